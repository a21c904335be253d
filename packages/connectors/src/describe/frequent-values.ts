// Counts the most frequent values in bounded memory, by the Space-Saving algorithm. Whenever too many values are tracked,
// the rarer half is dropped. A value that comes back has lost its earlier occurrences, which are at most `mostMissed`.

/** Up to this many distinct values, all counts are exact. */
const CAPACITY = 4096;

export type Counted = string | number | bigint | boolean;

/** Plain data, so that a task can return it. */
export interface FrequentValues {
  /** `missed` is what `mostMissed` was when the value was added, so that `count + missed` is an upper bound. */
  counters: Map<Counted, { count: number; missed: number }>;
  mostMissed: number;
}

export const noFrequentValues = (): FrequentValues => ({ counters: new Map(), mostMissed: 0 });

/** Gives false, and counts nothing, if the value is not tracked. */
export function increment({ counters }: FrequentValues, value: Counted, count: number): boolean {
  const counter = counters.get(value);
  if (counter) counter.count += count;
  return counter !== undefined;
}

export function track(values: FrequentValues, value: Counted, count: number): void {
  if (values.counters.set(value, { count, missed: values.mostMissed }).size > CAPACITY) dropRarerHalf(values);
}

function dropRarerHalf(values: FrequentValues): void {
  const bounds = new Float64Array(values.counters.size);
  let next = 0;
  for (const { count, missed } of values.counters.values()) bounds[next++] = count + missed;
  const median = bounds.sort()[bounds.length >> 1];
  const kept: FrequentValues['counters'] = new Map();
  for (const [value, counter] of values.counters) if (counter.count + counter.missed > median) kept.set(value, counter);
  [values.counters, values.mostMissed] = [kept, Math.max(values.mostMissed, median)];
}

/** Changes `a`. */
export function mergeFrequentValues(a: FrequentValues, b: FrequentValues): void {
  for (const [value, counter] of a.counters) if (!b.counters.has(value)) counter.missed += b.mostMissed;
  for (const [value, { count, missed }] of b.counters) {
    const own = a.counters.get(value) ?? { count: 0, missed: a.mostMissed };
    a.counters.set(value, { count: own.count + count, missed: own.missed + missed });
  }
  a.mostMissed += b.mostMissed;
  if (a.counters.size > CAPACITY) dropRarerHalf(a);
}

/** Only those that are surely more frequent than every value that was dropped. Among equals, the earlier comes first. */
export function mostFrequent(
  { counters, mostMissed }: FrequentValues,
  limit: number,
): { value: Counted; count: number }[] {
  return Array.from(counters, ([value, { count }]) => ({ value, count }))
    .filter(({ count }) => count > mostMissed)
    .sort((a, b) => b.count - a.count)
    .slice(0, limit);
}
