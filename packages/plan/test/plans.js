// Builds plans by hand and optimizes them, without a context or a job.
import { callSite, capture } from '@threadfold/closure';
import { DATE, JSON_MEMBER, NULL, NUMBER, STRING, structOf, unionOf } from '@threadfold/ir';
import { applyJoinMove, describePlan, findJoinMove, optimize, registerClosure, withInputs } from '@threadfold/plan';

const origin = { operator: 'test', site: undefined };

function refOf(fn) {
  const captured = capture(fn, { operator: 'test', site: callSite() });
  const ref = { kind: 'captured', payload: { id: captured.id }, stateless: true };
  registerClosure(ref, captured);
  return ref;
}

/** A plan node with methods named after those of an RDD. */
class Plan {
  original = this;
  origin = origin;

  constructor(operator, inputs = [], partitions = inputs[0]?.partitions ?? 4) {
    Object.assign(this, { operator, inputs, partitions });
  }

  step(kind, fn, more) {
    return new Plan({ kind: 'step', step: { kind, origin, ...(fn && { fn: refOf(fn) }), ...more } }, [this]);
  }

  map = (fn, more) => this.step('map', fn, more);
  filter = (fn) => this.step('filter', fn);
  keyBy = (fn) => this.step('keyBy', fn);
  mapValues = (fn) => this.step('mapValues', fn);
  exchange = (distribution = 'hash') => new Plan({ kind: 'exchange', distribution }, [this]);
  union = (other) => new Plan({ kind: 'union', isCoPartitioned: false }, [this, other], 8);
  groupBy = (fn) => new Plan({ kind: 'group', flat: true }, [this.keyBy(fn).exchange()]);
  reduceByKey = (fn) => this.exchange().step('combine', undefined, { reduction: { add: refOf(fn), origin } });
  sortBy = (fn) => this.keyBy(fn).exchange('sort').step('sort', undefined, { ascending: true }).step('values');
  take = (count) => new Plan({ kind: 'limit', count }, [this], 1);
  top = (count, key) =>
    this.step('fold', undefined, {
      reduction: { add: { kind: 'builtin', name: 'addToRanking', refs: [refOf(key)], args: [count, -1] }, origin },
    });
  cache = () => Object.assign(this, { isCached: true });
  inPartitions = (partitions) => Object.assign(this, { partitions });

  join(other, type = 'inner') {
    return new Plan({ kind: 'join', type, ownsExchange: [true, true] }, [this.exchange(), other.exchange()]);
  }
}

export function table(name, fields, more) {
  const relation = {
    name,
    rows: 1e6,
    type: structOf(Object.entries(fields)),
    isScan: false,
    isColumnar: false,
    ...more,
  };
  return new Plan({ kind: 'source', relation });
}

export const PARQUET = { isScan: true, isColumnar: true };
export const orders = (more) =>
  table('orders', { id: NUMBER, shop: NUMBER, price: NUMBER, day: DATE, note: unionOf(STRING, NULL) }, more);
export const shops = (more) => table('shops', { id: NUMBER, city: STRING, rate: NUMBER }, more);
export const events = () => table('events', {}, { type: JSON_MEMBER });
export const ordersWithShops = (type) =>
  orders()
    .keyBy((order) => order.shop)
    .join(
      shops().keyBy((shop) => shop.id),
      type,
    );

/** The plan after every stage of it has been optimized, as text. */
export function optimized(plan, settings) {
  const context = {
    isBarrier: (node) => node.isCached === true,
    mayVary: () => true,
    isAdaptive: () => false,
    maySpeculate: true,
    parallelism: 2,
    ...settings,
  };
  const belowExchanges = (node) => {
    if (node.isCached) return node;
    const startsStage = node.operator.kind === 'exchange' || node.operator.kind === 'topKFilter';
    return withInputs(node, node.inputs.map(startsStage ? stage : belowExchanges));
  };
  const stage = (root) => belowExchanges(optimize(root, context));
  return `\n${describePlan(stage(plan))}\n`;
}

/** The plan after its last join has been moved, as text. Undefined if the join stays where it is. */
export function reordered(join) {
  const move = findJoinMove(join, (node) => node.isCached === true);
  const builder = {
    step: (input, step) => new Plan({ kind: 'step', step }, [input]),
    join: ([left, right]) => left.join(right),
  };
  return move && `\n${describePlan(applyJoinMove(move, builder))}\n`;
}
