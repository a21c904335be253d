import { show, ThreadfoldError } from '@threadfold/codec';

/** A running count, mean and spread that can be merged. Deviations are summed, not squares, so nothing cancels. */
export interface Moments {
  count: number;
  sum: number;
  mean: number;
  squaredDeviations: number;
  min: number;
  max: number;
}

export interface Stats {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  variance: number;
  stdev: number;
  sampleVariance: number;
  sampleStdev: number;
}

export function notANumber(value: unknown, operator: string): ThreadfoldError {
  const fix =
    typeof value === 'bigint'
      ? 'Use fold(0n, (a, b) => a + b) for BigInts.'
      : "Convert it with map(Number), or give the column the type 'number'.";
  return new ThreadfoldError(
    'NOT_A_NUMBER',
    `${operator} needs numbers, but got the ${typeof value} ${show(value)}. ${fix}`,
  );
}

export function noMoments(): Moments {
  return { count: 0, sum: 0, mean: 0, squaredDeviations: 0, min: Infinity, max: -Infinity };
}

/** Welford's update. */
export function addToMoments(moments: Moments, value: number): Moments {
  const deviation = value - moments.mean;
  moments.count++;
  moments.sum += value;
  moments.mean += deviation / moments.count;
  moments.squaredDeviations += deviation * (value - moments.mean);
  moments.min = Math.min(moments.min, value);
  moments.max = Math.max(moments.max, value);
  return moments;
}

/** The pairwise form of Chan, Golub and LeVeque. */
export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const deviation = b.mean - a.mean;
  return {
    count,
    sum: a.sum + b.sum,
    mean: a.mean + (deviation * b.count) / count,
    squaredDeviations: a.squaredDeviations + b.squaredDeviations + (deviation * deviation * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

export function statsOf({ count, sum, mean, squaredDeviations, min, max }: Moments): Stats {
  const variance = squaredDeviations / count;
  const sampleVariance = count > 1 ? squaredDeviations / (count - 1) : Number.NaN;
  // The sum is the better source when it is exact, and after an infinity, which spoils the running mean.
  const average = count > 0 && (Number.isSafeInteger(sum) || !Number.isFinite(mean)) ? sum / count : mean;
  return {
    count,
    sum,
    mean: average,
    min,
    max,
    variance,
    stdev: Math.sqrt(variance),
    sampleVariance,
    sampleStdev: Math.sqrt(sampleVariance),
  };
}

/** The bucket of a value, or -1. Buckets are open to the right, except the last. */
function bucketOf(value: number, edges: number[]): number {
  if (!(value >= edges[0] && value <= edges[edges.length - 1])) return -1;
  let low = 0;
  for (let high = edges.length - 1; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (value >= edges[middle]) low = middle;
    else high = middle;
  }
  return low;
}

export const numeric = {
  number: (operator: string) => (value: unknown) => {
    if (typeof value !== 'number') throw notANumber(value, operator);
    return value;
  },
  addToMoments: () => addToMoments,
  addToHistogram: (edges: number[]) => (counts: number[], value: number) => {
    const bucket = bucketOf(value, edges);
    if (bucket >= 0) counts[bucket]++;
    return counts;
  },
};
