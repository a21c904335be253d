import { compareKeys, hashKey, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import type { Placement } from '../plan.ts';
import type { TaskScope } from '../task/scope.ts';

export function hashBucket(key: unknown, buckets: number): number {
  // Thirty bits are always a small integer to V8, which keeps the remainder an integer operation.
  return (hashKey(key) >>> 2) % buckets;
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

export function bucketFunction(
  placement: Exclude<Placement, { kind: 'spread' }>,
  scope: TaskScope,
): (key: unknown) => number {
  const { buckets } = placement;
  switch (placement.kind) {
    case 'hash':
      return (key) => hashBucket(key, buckets);
    case 'range': {
      const bounds = recordsOf(scope.codec.decode(placement.bounds));
      return (key) => rangeBucket(key, bounds, placement.ascending);
    }
    case 'custom': {
      const getPartition = scope.functions.get(placement.fn);
      return (key) => checkedBucket(getPartition(key), key, buckets);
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
