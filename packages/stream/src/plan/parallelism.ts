// Which operators of a stream can run on several threads at once.
import type { Windows } from '../windows.ts';
import type { Job } from './job.ts';
import { isElementStep, keyStepsOf, type NodeOf, type StreamNode } from './nodes.ts';
import type { AggregatorLayout, Timing } from './vertex.ts';

/** Whether it must see every element in turn, on one thread. */
export function isSerial(node: StreamNode): boolean {
  if (node.is('keyed')) return keyStepsOf(node).some(isSerial);
  const { operator } = node;
  if (operator.kind === 'step' && operator.step.kind === 'mapAsync') return true;
  return operator.code?.mayKeepState === true || (operator.kind === 'eventTime' && keepsClock(operator.timing));
}

const keepsClock = ({ idleAfter, maxJump }: Timing) => idleAfter < Infinity || maxJump < Infinity;

/** Workers cost a copy of each element that they hand back, so they must have something to do. */
export function needsWorkers({ keyed, sources, nodes, hasWriters }: Job): boolean {
  const isFrom = (from: string) => sources.some(({ operator }) => operator.reading.from === from);
  const steps = nodes.filter(isElementStep);
  return (
    keyed.length > 0 ||
    hasWriters ||
    isFrom('partitions') ||
    (isFrom('worker') && steps.length > 0 && !steps.some(isSerial))
  );
}

/**
 * The unions, and the steps after them, that move below a keyed operator's exchange, so that no thread sees all elements:
 *
 *   reduce                   reduce
 *     exchange                 union of runs
 *       keyBy, filter    =>      exchange, keyBy, filter, a
 *         union                  exchange, keyBy, filter, b
 *           a, b
 *
 * That is right if nothing else reads them, and the steps treat each element by itself. A checkpoint must hold a union's
 * waiting elements as they came, because the steps may be edited. So if it can have any, no step may lie in between.
 */
export function pushedBelowExchange(job: Job, isCheckpointed: boolean): Set<StreamNode> {
  const pushed = new Set<StreamNode>();
  const push = (node: StreamNode, hasSteps: boolean): boolean => {
    if (job.consumersOf(node).length > 1) return false;
    if (node.is('union')) {
      if (hasSteps && isCheckpointed && job.isByWatermark(node)) return false;
      for (const input of node.inputs) push(input, hasSteps);
    } else if (!isElementStep(node) || isSerial(node) || !push(node.inputs[0], true)) return false;
    pushed.add(node);
    return true;
  };
  for (const keyBy of job.keyed.flatMap(keyStepsOf))
    if (!isSerial(keyBy) && !keyBy.operator.code.mayMutate) push(keyBy.inputs[0], false);
  return pushed;
}

/** The ready aggregators whose `merge` gives exactly what adding the elements one by one would. Sums may round differently. */
const EXACTLY_MERGED = /^(count|minBy|maxBy|topK\(\d+\)|distinctSet)$/;

/** The operator's windows, if its elements may be combined before the exchange. Late elements are then not passed on singly. */
export function combinableWindowsOf({
  operator,
  hasEventTime,
}: NodeOf<'keyed'>): (Windows & { kind: 'sliding' }) | undefined {
  const { windows, lateness, layout } = operator.plan;
  const isExact = (part: AggregatorLayout): boolean =>
    typeof part === 'string' ? EXACTLY_MERGED.test(part) : part.every(([, each]) => isExact(each));
  const keepsLate = lateness > 0 || operator.onLate !== undefined;
  // With gaps between the windows, the elements of one gap need not all be late together.
  const hasSlices = windows?.kind === 'sliding' && windows.size >= windows.slide;
  return hasSlices && hasEventTime && !keepsLate && layout && isExact(layout) && !operator.code?.isVolatile
    ? windows
    : undefined;
}
