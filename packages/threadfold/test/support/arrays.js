import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';

const numRuns = Number(process.env.PROPERTY_RUNS ?? 12);

export const integers = fc.integer({ min: -9, max: 9 });
export const letters = fc.constantFrom('a', 'b', 'c', 'd', '', 'é');
/** Few enough that they repeat, and of kinds that a careless table would confuse. */
export const keys = fc.constantFrom(0, 1, -1, 2.5, '1', 'a', 1n, null, undefined, [1, 'a'], { id: 1 }, new Date(1));
export const pairsOf = (key, value) => fc.tuple(key, value);

export const sequence = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);
export const textOf = (value) => inspect(value, { depth: 9, breakLength: Infinity, maxArrayLength: null });
export const plus = (a, b) => a + b;

/** In an order of no meaning, for results whose order is not promised. */
export const unordered = (records) =>
  [...records]
    .map((record) => [textOf(record), record])
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([, record]) => record);

/** `[key, values]` for each key, compared by content. */
export function grouped(pairs) {
  const groups = new Map();
  for (const [key, value] of pairs) {
    if (!groups.has(textOf(key))) groups.set(textOf(key), [key, []]);
    groups.get(textOf(key))[1].push(value);
  }
  return [...groups.values()];
}

/** An RDD with exactly these partitions. Records made in the loop take another path than stored ones do. */
export function rddOf(sc, partitions, inLoop = false) {
  if (inLoop && partitions.length > 0)
    return sc.parallelize(partitions, partitions.length).flatMap((list) => [...list]);
  return sc.union(partitions.map((records) => sc.parallelize(records, 1)));
}

function inputsOf(record) {
  const partition = fc.oneof({ arbitrary: fc.constant([]), weight: 1 }, { arbitrary: fc.array(record), weight: 3 });
  return fc.record({ partitions: fc.array(partition, { minLength: 1, maxLength: 4 }), inLoop: fc.boolean() });
}

/**
 * Gives `agrees(record, onRdd, onArray)`, which checks that an operator does to RDDs, however they are partitioned,
 * what `onArray` does to arrays. `onRdd` gets as many RDDs as it has parameters, and gives an RDD or a promise.
 * `onArray` gets their records, and then their partitions. `agrees.inAnyOrder` ignores the order of the result.
 */
export function agreement(sc) {
  const check = (arrange) => (record, onRdd, onArray) => {
    const inputs = sequence(0, onRdd.length).map(() => inputsOf(record));
    const property = fc.asyncProperty(...inputs, async (...given) => {
      const made = onRdd(...given.map(({ partitions, inLoop }) => rddOf(sc, partitions, inLoop)));
      const actual = await (made.collect ? made.collect() : made);
      const layouts = given.map(({ partitions }) => partitions);
      expect(arrange(actual)).toStrictEqual(arrange(onArray(...layouts.map((layout) => layout.flat()), ...layouts)));
    });
    const examples = [[], [[], []]].map((partitions) => inputs.map(() => ({ partitions, inLoop: false })));
    return fc.assert(property, { numRuns: numRuns + examples.length, examples });
  };
  return Object.assign(
    check((result) => result),
    { inAnyOrder: check(unordered) },
  );
}

/** Passes if the function throws, or its promise rejects, with this code and a message that matches. */
export async function failsWith(code, message, attempt) {
  const error = await (async () => attempt())().then(
    () => expect.unreachable(`expected ${code}`),
    (thrown) => thrown,
  );
  expect(error.message).toMatch(message);
  expect(error.code).toBe(code);
  return error;
}

/** How many of the last job's stages wrote a shuffle. */
export const shufflesOf = (sc) => sc.lastJob.stages.filter((stage) => stage.shuffleRecords > 0).length;
export const tasksOf = (sc) => sc.lastJob.stages.reduce((total, stage) => total + stage.tasks, 0);

export function exactQuantile(sorted, fraction) {
  const rank = fraction * (sorted.length - 1);
  return sorted[Math.floor(rank)] + (sorted[Math.ceil(rank)] - sorted[Math.floor(rank)]) * (rank % 1);
}
