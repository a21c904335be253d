export { checkedForPairs, conditionKey, mayThrow, mustBeEnforced, PAIR_KEY } from './analysis/conditions.ts';
export { orderInsensitiveGroupsIn } from './analysis/folded-groups.ts';
export { mistakesIn } from './analysis/likely-mistakes.ts';
export { MAX_TYPE_DEPTH, typeOf } from './analysis/record-types.ts';
export { hasManyPartitions, withFewerPartitions } from './analysis/small-partitions.ts';
export { hasOpaqueSteps, maySplit } from './analysis/splitting.ts';
export { allHavePurity, nodesOfStage, stepsOf, usesPositions } from './analysis/stage.ts';
export { describeForUser, describePlan, describePredicate, isNoOp } from './describe.ts';
export { estimateOf, rowsOf, workOf } from './estimates.ts';
export type { Extension } from './extension.ts';
export { closuresIn, generate, registerClosure } from './functions.ts';
export * from './node.ts';
export { optimize } from './optimizer.ts';
export { isOnlyFolded, whyNotFolded, whyNotPushed } from './reasons.ts';
export { requiredColumns } from './required-columns.ts';
export {
  EVERYTHING,
  IN_ANY_ORDER,
  isOrderInsensitive,
  mergeRequirements,
  type Requirement,
  requirementOfInput,
} from './requirements.ts';
export type { RuleContext } from './rule.ts';
export { keyColumnsOf } from './rules/push-into-scan.ts';
export { applyJoinMove, findJoinMove, type JoinMove, type PlanBuilder } from './rules/reorder-joins.ts';
export { sortBelow } from './rules/top-k.ts';
