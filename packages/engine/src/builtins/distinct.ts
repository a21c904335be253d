import { hashKey, keysEqual } from '@threadfold/codec';

/** A set whose members compare as keys do. It is plain data, so that it can cross a shuffle. */
export interface DistinctValues {
  values: Set<unknown>;
  objectsByHash: Map<number, unknown[]>;
}

export function addToDistinct(distinct: DistinctValues, value: unknown): DistinctValues {
  if (typeof value === 'object' && value !== null) {
    const hash = hashKey(value);
    const alike = distinct.objectsByHash.get(hash) ?? [];
    if (alike.some((other) => keysEqual(other, value))) return distinct;
    distinct.objectsByHash.set(hash, [...alike, value]);
  }
  distinct.values.add(value);
  return distinct;
}
