// Decides whether idle workers may compute splits of a stage's partitions (see engine/src/task/splits/offer.ts). A split's
// lambdas run on another thread, and its records are copied on the way there and back. Neither may be observable.
import { isElementStep, type Reduction, type Step } from '@threadfold/engine';
import { exactLambda, isStateless } from '../functions.ts';
import type { PlanNode } from '../node.ts';
import { nodesOfStage, stepsOf, usesPositions } from './stage.ts';

/** These may spill, and so they have to accept copies of their input anyway. */
const ACCEPTS_COPIES = new Set<Step['kind']>([
  'combine',
  'count',
  'sort',
  'topK',
  'topKPerKey',
  'markDistinct',
  'keyFilter',
]);

/** `nodes` are all that the stage's tasks compute. */
export function maySplit(nodes: ReadonlySet<PlanNode>): boolean {
  return [...nodes].every(
    (node) =>
      !usesPositions(node) &&
      node.operator.kind !== 'cartesian' &&
      stepsOf(node).every(allowsSplits) &&
      !followsOpaqueSteps(node, nodes),
  );
}

/** Whether a lambda that is not fully understood may make a record slow. */
export function hasOpaqueSteps(nodes: Iterable<PlanNode>): boolean {
  return [...nodes].flatMap(stepsOf).some((step) => isElementStep(step) && 'fn' in step && !exactLambda(step.fn));
}

function allowsSplits(step: Step): boolean {
  if (isElementStep(step)) return !('fn' in step) || (!step.skips && isStateless(step.fn));
  return step.kind === 'fold' ? acceptsCopies(step.reduction) : ACCEPTS_COPIES.has(step.kind);
}

/** A reducer without a zero is given copies when partitions are merged. Another might collect records by identity. */
function acceptsCopies({ zero, create, add, commutes }: Reduction): boolean {
  return (!zero && !create) || (commutes?.numbers ?? 0) > 0 || (add.kind === 'builtin' && add.refs.length === 0);
}

const isConcatenation = ({ operator: { kind } }: PlanNode) => kind === 'union' || kind === 'coalesce';

/**
 * The steps before and after a union run in separate loops, so a split would copy the records between them. An opaque
 * lambda may have given those what a copy loses, such as a property that is not enumerable.
 */
function followsOpaqueSteps(node: PlanNode, nodes: ReadonlySet<PlanNode>): boolean {
  if (!stepsOf(node).some((step) => isElementStep(step) && 'fn' in step) || !isConcatenation(node.inputs[0]))
    return false;
  return hasOpaqueSteps(nodesOfStage(node.inputs[0], (each) => !nodes.has(each)));
}
