// Rewrites the joins of a stage whose order of records nothing depends on. A chain of inner joins may be reordered. And
// `subtractByKey`, which otherwise gives the pairs of each key together, runs as a plain anti join, which streams its left
// input and lets filters on values pass.
//
// Both may change how a later sum rounds, so they are decided before the rules run, and also with `optimize: false`.
import { nodesOfStage, type PlanNode, type Requirement, withChanges, withInputs } from '@threadfold/plan';
import { isAdaptive } from './join-strategy.ts';
import { isBarrier } from './rewriter.ts';

export interface UnorderedJoinContext {
  requirementOfInput(node: PlanNode, side: number, required: Requirement): Requirement;
  reordered(join: PlanNode, required: Requirement): Promise<PlanNode | undefined>;
}

const isJoin = ({ operator }: PlanNode) => operator.kind === 'join';

export async function withUnorderedJoins(
  root: PlanNode,
  ofRoot: Requirement,
  context: UnorderedJoinContext,
): Promise<PlanNode> {
  const visit = async (node: PlanNode, required: Requirement): Promise<PlanNode> => {
    const { operator } = node;
    if (isBarrier(node) || operator.kind === 'exchange') return node;
    if (operator.kind !== 'join' || !isAdaptive(node)) {
      const inputs: PlanNode[] = [];
      for (const [side, input] of node.inputs.entries())
        inputs.push(await visit(input, context.requirementOfInput(node, side, required)));
      return withInputs(node, inputs);
    }
    // The inputs of an adaptive join are planned later, each by itself.
    if (operator.type === 'anti' && required.observes !== 'order')
      return withChanges(node, { operator: { ...operator, keepsLeftOrder: true } });
    const mayReorder = required.observes === 'records' && node === node.original;
    const replacement = mayReorder ? await context.reordered(node, required) : undefined;
    return replacement ? visit(replacement, required) : node;
  };
  return nodesOfStage(root, isBarrier).some(isJoin) ? visit(root, ofRoot) : root;
}
