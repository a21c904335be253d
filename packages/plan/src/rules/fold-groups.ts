// Rewrites a `groupBy` whose groups are only reduced into a hash aggregate, so that the groups are never built. A _fold_ is
// one such pass over a group, as `reduce`, `length` or a `for...of` sum is.
//
//   mapValues rows.reduce((s, r) => s + r.price, 0) / rows.length          map [key, state[0] / state[1]]
//     group                                                         ->       aggregate [state[0] + r.price, state[1] + 1]
//       exchange                                                               exchange
//
// The aggregation runs after the shuffle and sees each key's values in the group's order, so it rounds the same. If no
// fold depends on that order (see analysis/partial-aggregates.ts), each task also aggregates before the shuffle. A
// distinct count may need no Set: an earlier step flags the first occurrence of each key and value, and the aggregation
// sums those flags (see analysis/distinct-counts.ts).
//
// The rule matches across consecutive RDD maps and filters. It does not apply if the group is used in any other way, as in
// `rows.sort(...)`, or if one fold needs the result of another, as a variance does.
//
// A generated step _speculates_ if it may throw. The stage is then run again without the rule, which gives the user's error.
import type { ColumnSchema } from '@threadfold/codec';
import type { Reduction, Step } from '@threadfold/engine';
import {
  array,
  binary,
  type Expr,
  get,
  lambda,
  parameter,
  sequence,
  simplify,
  substitute,
  TypeScope,
} from '@threadfold/ir';
import { checkedForPairs } from '../analysis/conditions.ts';
import { withDistinctFlags } from '../analysis/distinct-counts.ts';
import { foldedGroupAt } from '../analysis/folded-groups.ts';
import type { Fold } from '../analysis/folds.ts';
import { comparesObjects, dependsOnIdentity } from '../analysis/identity.ts';
import { checkMagnitude, magnitudeOf, type PartialAggregate, partialOf } from '../analysis/partial-aggregates.ts';
import { inferCall, inferReduction, partsOf, typeOf } from '../analysis/record-types.ts';
import { nodesOfStage } from '../analysis/stage.ts';
import { callOf } from '../analysis/steps.ts';
import { variantOf } from '../analysis/variants.ts';
import { columnsReadBy } from '../estimates.ts';
import { fingerprintOf, generate } from '../functions.ts';
import { above, type PlanNode, stepOf, withChanges } from '../node.ts';
import { inputOf, type Rule, type RuleContext } from '../rule.ts';

const MAX_GROUPS_FOR_DISTINCT_COUNT = 1 << 17;

/** The accumulator of an aggregation, as functions of an item and of the accumulator so far. */
interface Aggregation {
  create(item: Expr): Expr;
  add(state: Expr, item: Expr): Expr;
}

export const foldGroups: Rule = {
  name: 'fold-groups',
  apply(node, context, root) {
    const found = foldedGroupAt(node, context);
    // If the input matches too, this node no longer uses the group. The rewrite happens at the lowest match.
    if (!found || foldedGroupAt(node.inputs[0], context)) return undefined;
    const { group, folds, key, over: resultFrom } = found;
    const consumers = nodesOfStage(root, (each) => each === group || context.isBarrier(each));
    if (dependsOnIdentity(folds, partsOf(typeOf(group.inputs[0]))[1], consumers)) return undefined;
    const flagged = context.maySpeculate ? withDistinctFlags(group, folds) : undefined;
    if (!flagged && hasManySets(folds, group)) return undefined;
    const { aggregated, assertExact } = preAggregated(group, folds, context) ?? {
      aggregated: aggregate(flagged?.input ?? group.inputs[0], group, combineFolds(flagged?.folds ?? folds)),
    };
    const pair = parameter('pair');
    const scope = TypeScope.of([[pair, typeOf(aggregated)]]);
    // The assertion adds a slot to the accumulator, which is then an array even for a single fold.
    const layout = { isArray: assertExact !== undefined, countsFlags: flagged !== undefined };
    const { record, test: having } = resultFrom(get(pair, 1), layout);
    const checked = (expr: Expr) => sequence(assertExact ? [assertExact(get(pair, 1))] : [], expr);
    const fnOf = (expr: Expr) => lambda([pair], simplify(substitute(expr, new Map([[key, get(pair, 0)]])), scope));
    const added = (input: PlanNode, kind: 'filter' | 'map', expr: Expr) => {
      const fn = fnOf(expr);
      const speculates = inferCall(fn, typeOf(input)).mayThrow;
      const step: Step = { kind, fn: generate(fn), origin: node.origin };
      return above(input, { kind: 'step', step, isPushed: true, speculates }, node);
    };
    const result = having
      ? added(added(aggregated, 'filter', checked(having)), 'map', record)
      : added(aggregated, 'map', checked(record));
    const own = nodesOfStage(result, (each) => each === group.inputs[0]);
    const speculates = own.some(({ operator }) => operator.kind === 'step' && operator.speculates);
    return speculates && !context.maySpeculate ? undefined : result;
  },
};

/** Several folds share an array as their accumulator. */
function combineFolds(folds: Pick<Fold, 'first' | 'next'>[]): Aggregation {
  if (folds.length === 1) return { create: folds[0].first, add: folds[0].next };
  return {
    create: (item) => array(folds.map((fold) => fold.first(item))),
    add: (state, item) => array(folds.map((fold, n) => fold.next(get(state, n), item))),
  };
}

function aggregate(
  input: PlanNode,
  group: PlanNode,
  { create, add }: Partial<Aggregation> & Pick<Aggregation, 'add'>,
  isPartial = false,
): PlanNode {
  const [item, state] = ['item', 'state'].map(parameter);
  const itemType = partsOf(typeOf(input))[1];
  const scope = TypeScope.of([[item, itemType]]);
  const reduction: Reduction = {
    create: create && generate(lambda([item], simplify(create(item), scope))),
    add: generate(lambda([state, item], simplify(add(state, item), scope))),
    mutates: 'none',
    isPartial,
    origin: group.origin,
  };
  const speculates = inferReduction(reduction, itemType).mayThrow;
  return above(input, { kind: 'step', step: { kind: 'combine', reduction }, speculates }, group);
}

/** Aggregates before the shuffle and merges after it. `assertExact` then tests that the sums of integers were exact. */
function preAggregated(
  group: PlanNode,
  folds: Fold[],
  context: RuleContext,
): { aggregated: PlanNode; assertExact?(state: Expr): Expr } | undefined {
  const exchange = inputOf(group, context);
  if (exchange?.operator.kind !== 'exchange' || exchange.operator.distribution !== 'hash') return undefined;
  const [item, state] = ['item', 'state'].map(parameter);
  const [, itemType] = partsOf(typeOf(exchange));
  const partials = folds.map((fold) => partialOf(fold, item, itemType));
  if (!partials.every((partial) => partial !== undefined)) return undefined;
  // `===` may be true of two objects before the shuffle, but never of their copies after it.
  if (partials.some(({ term }) => comparesObjects(term, item, itemType))) return undefined;
  // These terms are assumed to be integers. Their absolute values are summed too: below 2^53, every order of addition is exact.
  const integers = partials.flatMap((partial) => partial.integers);
  const [source] = exchange.inputs;
  if (integers.length > 0 && !isWorthSpeculating(integers, source, context)) return undefined;
  if (integers.length > 0) partials.push({ term: magnitudeOf(integers), merge: (a, b) => binary('+', a, b), integers });

  const termOf = ({ term }: PartialAggregate, value: Expr) => substitute(term, new Map([[item, value]]));
  const partial = combineFolds(
    partials.map((each) => ({
      first: (value) => termOf(each, value),
      next: (total, value) => each.merge(total, termOf(each, value)),
    })),
  );
  // A stored shuffle is reused by later jobs, so one of partial aggregates is stored as a variant with its own key.
  const change = fingerprintOf(lambda([state, item], partial.add(state, item)));
  const variant = variantOf(exchange, 'aggregated', change, context);
  if (!variant) return undefined;
  const local = aggregate(checkedForPairs(source, exchange), group, partial, true);
  const merge = (a: Expr, b: Expr) =>
    partials.length === 1
      ? partials[0].merge(a, b)
      : array(partials.map((each, n) => each.merge(get(a, n), get(b, n))));
  return {
    aggregated: aggregate(withChanges(variant, { inputs: [local] }), group, { add: merge }),
    assertExact: integers.length > 0 ? (total) => checkMagnitude(get(total, folds.length)) : undefined,
  };
}

/** If a term turns out not to be an integer, the stage runs again. That is cheap only if the stage has no join. */
function isWorthSpeculating(integers: Expr[], input: PlanNode, context: RuleContext): boolean {
  const isFractional = ({ min = 0, max = 0 }: ColumnSchema) => min % 1 !== 0 || max % 1 !== 0;
  const hasJoin = nodesOfStage(input, context.isBarrier).some(({ operator }) => operator.kind === 'join');
  return context.maySpeculate && !hasJoin && !columnsReadBy(array(integers), input).some(isFractional);
}

/** Very many small Sets that all stay alive cost more to garbage-collect than it costs to build the groups as columns. */
function hasManySets(folds: Fold[], group: PlanNode): boolean {
  let node = group;
  while (node.inputs.length === 1 && stepOf(node)?.kind !== 'keyBy') [node] = node.inputs;
  const step = stepOf(node);
  const key = step && folds.some(({ counted }) => counted) && callOf(step, parameter('record'));
  return (
    Boolean(key) &&
    columnsReadBy(key as Expr, node).some(({ distinct = 0 }) => distinct > MAX_GROUPS_FOR_DISTINCT_COUNT)
  );
}
