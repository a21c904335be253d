import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();
const counts = (keys, partitions) =>
  sc
    .parallelize(keys, partitions)
    .map((key) => [key, 1])
    .reduceByKey((a, b) => a + b, 3)
    .collect();

test.each([
  [
    [1, 2],
    [1, 2],
  ],
  [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
  ],
  [new Date(5), new Date(5)],
  [new Uint8Array([1]), new Uint8Array([1])],
  [0, -0],
  [NaN, NaN],
  [2 ** 40, 2 ** 40],
  [10n ** 30n, 10n ** 30n],
])('%o and %o are one key, within a partition and across two', async (a, b) => {
  for (const partitions of [1, 2]) expect(await counts([a, b], partitions)).toEqual([[a, 2]]);
});

test('keys that an object would confuse stay apart', async () => {
  const keys = [1, '1', 1n, '__proto__', 'constructor', null, undefined];
  expect(new Map(await counts([...keys, ...keys], 3))).toEqual(new Map(keys.map((key) => [key, 2])));
});

test('a number is the same key whether it travels among integers or among fractions', async () => {
  const left = sc.parallelize(
    [
      [3, 'integers'],
      [4, ''],
    ],
    1,
  );
  const right = sc.parallelize(
    [
      [3, 'fractions'],
      [0.5, ''],
    ],
    1,
  );
  expect(await left.join(right, 5).collect()).toEqual([[3, ['integers', 'fractions']]]);
});

test('a function as a key fails by name', async () => {
  const job = sc
    .range(0, 2)
    .keyBy(() => Math.max)
    .groupByKey()
    .count();
  await expect(job).rejects.toMatchObject({ code: 'INVALID_KEY' });
});
