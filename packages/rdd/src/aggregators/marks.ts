import { ownFunctions } from '@threadfold/closure';
import type { Aggregator } from '../types.ts';

/** Aggregators that never change a value they have kept, which spares copying each one. */
export const carefulAggregators = new WeakSet<object>();
/** Those whose result does not depend on the order of the values, apart from rounding. */
export const commutingAggregators = new WeakSet<object>();

export function careful<T, A, R>(aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  carefulAggregators.add(aggregator);
  for (const method of Object.values(aggregator)) ownFunctions.add(method);
  return aggregator;
}

export function commuting<T, A, R>(aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  commutingAggregators.add(aggregator);
  return careful(aggregator);
}
