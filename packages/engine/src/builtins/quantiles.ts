// A histogram whose bins are the numbers that agree in all but their last bits. It starts with a bin for each value, and
// ignores one more bit whenever it has too many. So it depends only on which values it has seen, never on their order.

const MOST_BINS = 4096;
const MOST_PENDING = 4096;
const [LEAST, GREATEST, COUNT, BIN] = [0, 1, 2, 3];

/** Plain data, so that it can cross a shuffle. */
export interface Quantiles {
  /** Values that are not in a bin yet. */
  pending: number[];
  /** For each bin in rising order: its least value, its greatest, and how many it has. */
  bins: number[];
  ignoredBits: number;
  hasNaN: boolean;
}

export function noQuantiles(): Quantiles {
  return { pending: [], bins: [], ignoredBits: 0, hasNaN: false };
}

export function addToQuantiles(sketch: Quantiles, value: number): Quantiles {
  if (Number.isNaN(value)) sketch.hasNaN = true;
  // Adding zero makes one value of both zeros.
  else if (sketch.pending.push(value + 0) >= MOST_PENDING) takeBins(sketch, binsOf(sketch.pending.splice(0)));
  return sketch;
}

/** Changes `a`, and leaves `b` as it is. */
export function mergeQuantiles(a: Quantiles, b: Quantiles): Quantiles {
  a.hasNaN ||= b.hasNaN;
  a.ignoredBits = Math.max(a.ignoredBits, b.ignoredBits);
  if (b.bins.length > 0) takeBins(a, b.bins);
  for (const value of b.pending) addToQuantiles(a, value);
  return a;
}

export function quantilesOf(given: Quantiles, fractions: readonly number[]): number[] {
  const sketch = { ...given };
  takeBins(sketch, binsOf(given.pending));
  const { bins } = sketch;
  let total = 0;
  for (let at = 0; at < bins.length; at += BIN) total += bins[at + COUNT];
  return fractions.map((fraction) => {
    if (total === 0 || given.hasNaN) return Number.NaN;
    const rank = fraction * (total - 1);
    return between(valueAt(bins, Math.floor(rank)), valueAt(bins, Math.ceil(rank)), rank % 1);
  });
}

/** About how many values lie in each of so many equal buckets, from the least finite value to the greatest. */
export function histogramOf(given: Quantiles, buckets: number): number[] {
  const sketch = { ...given };
  takeBins(sketch, binsOf(given.pending));
  const bins = Array.from({ length: sketch.bins.length / BIN }, (_, n) =>
    sketch.bins.slice(n * BIN, (n + 1) * BIN),
  ).filter((bin) => Number.isFinite(bin[LEAST]) && Number.isFinite(bin[GREATEST]));
  const counts: number[] = new Array(buckets).fill(0);
  // Halves are subtracted, because the whole range may be wider than the greatest number.
  const offsetOf = (value: number) => value / 2 - bins[0][LEAST] / 2;
  const width = bins.length > 0 ? offsetOf(bins[bins.length - 1][GREATEST]) / buckets : 0;
  for (const bin of bins)
    counts[Math.min(buckets - 1, Math.floor(offsetOf(between(bin[LEAST], bin[GREATEST], 0.5)) / width) || 0)] +=
      bin[COUNT];
  return counts;
}

function valueAt(bins: number[], rank: number): number {
  let [at, rest] = [0, rank];
  for (; rest >= bins[at + COUNT]; at += BIN) rest -= bins[at + COUNT];
  return between(bins[at + LEAST], bins[at + GREATEST], rest / Math.max(1, bins[at + COUNT] - 1));
}

function between(low: number, high: number, share: number): number {
  if (low === high || share === 1) return high;
  return Number.isFinite(high - low) ? low + (high - low) * share : low * (1 - share) + high * share;
}

function binsOf(values: number[]): number[] {
  const bins: number[] = [];
  for (const value of new Float64Array(values).sort()) bins.push(value, value, 1);
  return bins;
}

function takeBins(sketch: Quantiles, more: number[]): void {
  sketch.bins = merged(sketch.bins, more, sketch.ignoredBits);
  while (sketch.bins.length > MOST_BINS * BIN) sketch.bins = merged(sketch.bins, [], ++sketch.ignoredBits);
}

const float = new Float64Array(1);
const halves = new Int32Array(float.buffer);

function merged(a: number[], b: number[], ignoredBits: number): number[] {
  const [lowMask, highMask] = ignoredBits < 32 ? [-1 << ignoredBits, -1] : [0, -1 << (ignoredBits - 32)];
  const bins: number[] = [];
  let [low, high] = [0, 0];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const isFromA = j === b.length || (i < a.length && a[i] <= b[j]);
    const from = isFromA ? a : b;
    const at = isFromA ? i : j;
    if (isFromA) i += BIN;
    else j += BIN;
    float[0] = from[at];
    const last = bins.length - BIN;
    if (last >= 0 && (halves[0] & lowMask) === low && (halves[1] & highMask) === high) {
      bins[last + GREATEST] = Math.max(bins[last + GREATEST], from[at + GREATEST]);
      bins[last + COUNT] += from[at + COUNT];
    } else bins.push(from[at], from[at + GREATEST], from[at + COUNT]);
    low = halves[0] & lowMask;
    high = halves[1] & highMask;
  }
  return bins;
}
