import { ownFunctions } from '@threadfold/closure';
import type { Aggregator } from '../types.ts';

/** Aggregators that never change a value they have kept, which spares copying each one. */
export const carefulAggregators = new WeakSet<object>();
/** Those whose result does not depend on the order of the values, apart from rounding. */
export const commutingAggregators = new WeakSet<object>();

export function careful<T, A, R>(layout: Layout, aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  carefulAggregators.add(aggregator);
  for (const method of Object.values(aggregator)) ownFunctions.add(method);
  return withLayout(layout, aggregator);
}

export function commuting<T, A, R>(layout: Layout, aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  commutingAggregators.add(aggregator);
  return careful(layout, aggregator);
}

/** What an accumulator holds: the kind of a ready aggregator, or the parts of `all`. Stream checkpoints store it. */
type Layout = string | [name: string, part: Layout][];

const layouts = new WeakMap<object, Layout>();

export const layoutOf = (aggregator: object): Layout => layouts.get(aggregator) ?? 'custom';

export function withLayout<Given extends object>(layout: Layout, aggregator: Given): Given {
  layouts.set(aggregator, layout);
  return aggregator;
}
