// Moves a join down a chain of inner joins, to the smaller table that its key comes from.
//
//   join on nation                    6M rows             join on supplier             6M rows
//     join on supplier                6M rows               lineitem
//       lineitem                                   ->       join on nation            10K rows
//       supplier                                              supplier
//     nation                                                  nation
//
// Inner joins are associative, so both plans give the same records. They come in other partitions and another order, so
// the planner applies this rule only where neither is observed. The steps between the joins then no longer see the
// records that the moved join drops, so they must have no effect and be unable to throw.
//
// The key and value that the moved join finds travel beside each record, up to where that join was written.
import type { Origin, Step } from '@threadfold/engine';
import {
  apply,
  array,
  type Expr,
  freeParametersOf,
  get,
  isOneOf,
  isPrimitive,
  type Lambda,
  lambdaOf,
  optionsOf,
  pairTypesOf,
  parameter,
  simplify,
  substitute,
  type Type,
  TypeScope,
} from '@threadfold/ir';
import { lambdaOver, PAIR_KEY } from '../analysis/conditions.ts';
import { givesPairs, inferCall, partsOf, typeOf } from '../analysis/record-types.ts';
import { allHavePurity, nodesOfStage } from '../analysis/stage.ts';
import { callOf, needsPairs, projectionOf } from '../analysis/steps.ts';
import { estimateOf, rowsOf } from '../estimates.ts';
import { generate } from '../functions.ts';
import { type JoinOperator, type PlanNode, stepOf } from '../node.ts';

/** A move adds stages and widens the rows in between, so the join's input must become this many times smaller. */
const MIN_REDUCTION = 3;
const MAX_PATH_LENGTH = 64;

/** Whether a node must be computed as it is, because its records are or will be stored. */
type IsMaterialized = (node: PlanNode) => boolean;

/** Makes new nodes. Unlike other rules, this one needs new exchanges, which only the caller can store. */
export interface PlanBuilder {
  step(input: PlanNode, step: Step & { origin: Origin }): PlanNode;
  /** An inner join that shuffles both inputs, and takes the place of the user's join `written`. */
  join(inputs: PlanNode[], partitions: number, written: PlanNode, isMoved: boolean): PlanNode;
}

export interface JoinMove {
  join: PlanNode;
  /** The side of `join` that has the chain of joins. */
  side: number;
  /** The other input. The caller samples it, because duplicate keys would multiply the rows early and undo the gain. */
  dimension: PlanNode;
  /** The steps and joins that the join moves past, from the top down. At a join, `side` is the input that it moves into. */
  path: { node: PlanNode; side: number }[];
  /** The node that is joined instead, and the function that gives the join key of its records. */
  target: PlanNode;
  key: Lambda;
}

const unshuffledInputsOf = (join: PlanNode) => join.inputs.map((exchange) => exchange.inputs[0]);

/** The move that makes an input of the join smallest, if any makes it much smaller. */
export function findJoinMove(join: PlanNode, isMaterialized: IsMaterialized): JoinMove | undefined {
  if (!mayRebuild(join, isMaterialized) || (join.operator as JoinOperator).isMoved) return undefined;
  const inputs = unshuffledInputsOf(join);
  for (const side of [0, 1]) {
    if (!isValidKey(partsOf(typeOf(inputs[1 - side]))[0])) continue;
    let best: JoinMove | undefined;
    let rowsToBeat = rowsOf(estimateOf(inputs[side])) / MIN_REDUCTION;
    for (const place of candidateTargets(inputs[side], isMaterialized)) {
      const rows = rowsOf(estimateOf(place.target));
      if (rows >= rowsToBeat) continue;
      best = { join, side, dimension: inputs[1 - side], ...place };
      rowsToBeat = rows;
    }
    if (best) return best;
  }
  return undefined;
}

/**
 * True for an inner join that shuffles both inputs itself, and has stored neither. The inputs must be pure, because the
 * new plan and a later action on the user's join would each compute them.
 */
function mayRebuild(join: PlanNode, isMaterialized: IsMaterialized): boolean {
  const { operator, inputs } = join;
  const isOwnHashExchange = (input: PlanNode) =>
    input.operator.kind === 'exchange' && input.operator.distribution === 'hash' && !isMaterialized(input);
  return (
    operator.kind === 'join' &&
    operator.type === 'inner' &&
    operator.ownsExchange.every(Boolean) &&
    inputs.every(isOwnHashExchange) &&
    unshuffledInputsOf(join).every(
      (input) => givesPairs(input) && allHavePurity(nodesOfStage(input, isMaterialized), 'pure'),
    )
  );
}

/** Traces the join key from `top` towards the sources. Yields each input of a lower join from which alone it can be computed. */
function* candidateTargets(
  top: PlanNode,
  isMaterialized: IsMaterialized,
): Generator<Pick<JoinMove, 'path' | 'target' | 'key'>> {
  const path: JoinMove['path'] = [];
  let [node, key] = [top, PAIR_KEY];
  while (path.length < MAX_PATH_LENGTH && !isMaterialized(node)) {
    const isJoin = mayRebuild(node, isMaterialized);
    const keys = isJoin ? [0, 1].map((side) => keyBeforeJoin(key, node, side)) : [keyBeforeStep(key, node)];
    const side = keys.findIndex((each) => each !== undefined);
    if (side < 0) return;
    path.push({ node, side });
    [node, key] = [isJoin ? unshuffledInputsOf(node)[side] : node.inputs[0], keys[side] as Lambda];
    // The key is now also computed for records that have no partner, and must not fail on those.
    const { type, mayThrow } = inferCall(key, typeOf(node));
    if (isJoin && !mayThrow && isValidKey(type)) yield { path: [...path], target: node, key };
  }
}

function keyBeforeStep(key: Lambda, node: PlanNode): Lambda | undefined {
  const step = stepOf(node);
  if (!step) return undefined;
  const type = typeOf(node.inputs[0]);
  if (needsPairs(step) && !pairTypesOf(type)) return undefined;
  const fn = lambdaOver(type, (record) => (step.kind === 'filter' ? callOf : projectionOf)(step, record));
  if (!fn || inferCall(fn, type).mayThrow) return undefined;
  return step.kind === 'filter' ? key : lambdaOver(type, (record) => apply(key, [apply(fn, [record])]));
}

function keyBeforeJoin(key: Lambda, join: PlanNode, side: number): Lambda | undefined {
  const [joinKey, left, right] = ['key', 'left', 'right'].map(parameter);
  const [keyType, values] = partsOf(typeOf(join));
  const [leftType, rightType] = partsOf(values);
  const scope = TypeScope.of([
    [joinKey, keyType],
    [left, leftType],
    [right, rightType],
  ]);
  const expr = simplify(apply(key, [array([joinKey, array([left, right])])]), scope);
  const [own, used] = [side === 0 ? left : right, freeParametersOf(expr)];
  if (used.size !== 1 || !used.has(own)) return undefined;
  return lambdaOf('r', (pair) => substitute(expr, new Map([[own, get(pair, 1)]])));
}

const isValidKey = (type: Type): boolean =>
  optionsOf(type).every((option) =>
    option.kind === 'tuple' ? option.items.every(isValidKey) : isPrimitive(option) || isOneOf(option, 'date', 'json'),
  );

/** A record of the user's plan, with the key and the value that the moved join has found for it. */
interface Matched {
  record: Expr;
  match: [key: Expr, value: Expr];
}

/** The plan that replaces `move.join`. The user's maps between two joins become one generated map. */
export function applyJoinMove(move: JoinMove, builder: PlanBuilder): PlanNode {
  const { join, side, path, target, key, dimension } = move;
  const generated = (kind: 'map' | 'filter', input: PlanNode, { origin }: PlanNode, body: (record: Expr) => Expr) => {
    const fn = lambdaOf('r', (record) => simplify(body(record), TypeScope.of([[record, typeOf(input)]])));
    return builder.step(input, { kind, fn: generate(fn), origin });
  };

  const keyed = generated('map', target, join, (record) => array([apply(key, [record]), record]));
  const partitions = Math.min(join.partitions, Math.max(target.partitions, dimension.partitions));
  // `plan` grows from the bottom up, and `unpack` takes one of its records apart.
  let plan = builder.join(placed(keyed, dimension, side), partitions, join, true);
  let unpack = (pair: Expr): Matched => ({
    record: valueOn(side, pair),
    match: [get(pair, 0), valueOn(1 - side, pair)],
  });

  const topJoin = path.find(({ node }) => node.operator.kind === 'join')?.node;
  for (const { node, side: entered } of path.toReversed()) {
    const [step, before] = [stepOf(node), unpack];
    if (step?.kind === 'filter') {
      plan = generated('filter', plan, node, (r) => callOf(step, before(r).record) as Expr);
    } else if (step) {
      unpack = (r) => afterStep(step, before(r));
    } else {
      const pairs = generated('map', plan, join, (r) => packedForJoin(before(r)));
      const inputs = placed(pairs, unshuffledInputsOf(node)[1 - entered], entered);
      const isMoved = (node.operator as JoinOperator).isMoved === true;
      plan = builder.join(inputs, (node === topJoin ? join : node).partitions, node, isMoved);
      unpack = (r) => unpackedAfterJoin(r, entered);
    }
  }

  return generated('map', plan, join, (r) => {
    const { record, match } = unpack(r);
    return array([match[0], array(placed(get(record, 1), match[1], side))]);
  });
}

/** The two sides of a join, with `own` on the given side. */
const placed = <T>(own: T, other: T, side: number): T[] => (side === 0 ? [own, other] : [other, own]);

/** One side's value in a joined pair, `[key, [left, right]]`. */
const valueOn = (side: number, pair: Expr) => get(get(pair, 1), side);

function afterStep(step: Step, { record, match }: Matched): Matched {
  return { record: projectionOf(step, record) as Expr, match };
}

/** The pair `[key, value]` enters a join as `[key, [value, ...match]]`. */
function packedForJoin({ record, match }: Matched): Expr {
  return array([get(record, 0), array([get(record, 1), ...match])]);
}

function unpackedAfterJoin(pair: Expr, side: number): Matched {
  const packed = valueOn(side, pair);
  const values = placed(get(packed, 0), valueOn(1 - side, pair), side);
  return { record: array([get(pair, 0), array(values)]), match: [get(packed, 1), get(packed, 2)] };
}
