import {
  compareKeys,
  hashesOf,
  hashKey,
  type PairBatch,
  recordsOf,
  show,
  ThreadfoldError,
  valuesOf,
} from '@threadfold/codec';
import type { Placement } from '../plan.ts';
import type { TaskScope } from '../task/scope.ts';

// Scaling is quicker than a remainder.
const scaled = (hash: number, buckets: number) => ((hash >>> 0) * buckets * 2 ** -32) | 0;

export function hashBucket(key: unknown, buckets: number): number {
  return scaled(hashKey(key), buckets);
}

/** The first bucket whose bound the key does not pass. */
export function rangeBucket(key: unknown, bounds: readonly unknown[], ascending: boolean): number {
  let low = 0;
  for (let high = bounds.length; low < high; ) {
    const middle = (low + high) >> 1;
    const order = compareKeys(key, bounds[middle]);
    if (ascending ? order > 0 : order < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function checkedBucket(bucket: unknown, key: unknown, buckets: number): number {
  if (Number.isInteger(bucket) && (bucket as number) >= 0 && (bucket as number) < buckets) return bucket as number;
  throw new ThreadfoldError(
    'INVALID_PARTITION',
    `The partitioner put key ${show(key)} in partition ${show(bucket)}. It must return an integer from 0 to ${buckets - 1}.`,
  );
}

/** A function that gives the bucket of each pair in a batch. */
export function bucketFunction(
  placement: Exclude<Placement, { kind: 'spread' }>,
  scope: TaskScope,
): (batch: PairBatch) => Int32Array {
  const { buckets } = placement;
  const forAll = (fill: (keys: ArrayLike<unknown>, result: Int32Array) => void) => (batch: PairBatch) => {
    const result = new Int32Array(batch.length);
    fill(valuesOf(batch.keys, batch.length), result);
    return result;
  };
  switch (placement.kind) {
    case 'hash':
      return ({ keys, length }) => {
        const result = hashesOf(keys, length);
        for (let i = 0; i < length; i++) result[i] = scaled(result[i], buckets);
        return result;
      };
    case 'range': {
      const bounds = recordsOf(scope.codec.decode(placement.bounds));
      return forAll((keys, result) => {
        for (let i = 0; i < result.length; i++) result[i] = rangeBucket(keys[i], bounds, placement.ascending);
      });
    }
    case 'custom': {
      const getPartition = scope.functions.get(placement.fn);
      return forAll((keys, result) => {
        for (let i = 0; i < result.length; i++) result[i] = checkedBucket(getPartition(keys[i]), keys[i], buckets);
      });
    }
  }
}

export function checkedBucketCount(count: number): number {
  if (Number.isSafeInteger(count) && count >= 1) return count;
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `A partitioner's number of partitions must be a whole number of at least 1, but it is ${show(count)}.`,
  );
}
