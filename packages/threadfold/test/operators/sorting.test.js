import fc from 'fast-check';
import { expect, test } from 'vitest';
import { agreement, integers, letters, pairsOf } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const pairs = pairsOf(integers, letters);

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : Number.isNaN(a) - Number.isNaN(b));
const sorted = (all, keyOf, sign = 1) => all.toSorted((a, b) => sign * compare(keyOf(a), keyOf(b)));
const key = (pair) => pair[0];
const orNothing = (promise) => promise.catch((error) => expect(error.code).toBe('EMPTY_RDD') && undefined);

test('sortByKey is stable', () =>
  agrees(
    pairs,
    (rdd) => rdd.sortByKey(),
    (all) => sorted(all, key),
  ));
test('sortByKey is stable descending too', () =>
  agrees(
    pairs,
    (rdd) => rdd.sortByKey(false, 3),
    (all) => sorted(all, key, -1),
  ));
test('sortBy sorts by the function', () =>
  agrees(
    integers,
    (rdd) => rdd.sortBy(Math.abs),
    (all) => sorted(all, Math.abs),
  ));
test('sortBy an array sorts by each field in turn', () =>
  agrees(
    pairs,
    (rdd) => rdd.sortBy(([n, s]) => [s, -n]),
    (all) => sorted(sorted(all, key, -1), (pair) => pair[1]),
  ));
test('repartitionAndSortWithinPartitions sorts each partition', () =>
  agrees(
    pairs,
    (rdd) => rdd.repartitionAndSortWithinPartitions(2, Math.abs, false).glom(),
    (all) => [0, 1].map((index) => sorted(all, key, -1).filter(([n]) => Math.abs(n) % 2 === index)),
  ));
test.each([0, 1, 3])('top(%i) gives the largest', (n) =>
  agrees(
    pairs,
    (rdd) => rdd.top(n, key),
    (all) => sorted(all, key, -1).slice(0, n),
  ),
);
test('takeOrdered gives the smallest', () =>
  agrees(
    pairs,
    (rdd) => rdd.takeOrdered(4, key),
    (all) => sorted(all, key).slice(0, 4),
  ));
test('min gives the first smallest', () =>
  agrees(
    pairs,
    (rdd) => orNothing(rdd.min(key)),
    (all) => sorted(all, key)[0],
  ));
test('max gives the first largest', () =>
  agrees(
    pairs,
    (rdd) => orNothing(rdd.max(key)),
    (all) => sorted(all, key, -1)[0],
  ));

test('values of all kinds have one order', async () => {
  const numbers = [-Infinity, -5n, -1.5, 0, 2, 10, 2 ** 53, 2n ** 53n + 1n, Infinity, Number.NaN];
  const strings = ['', '10', '2', 'Z', 'a', 'é', '😀', '\uffff'];
  const lists = [[], [1], [1, 'a'], [2], ['a']];
  const order = [
    undefined,
    null,
    false,
    true,
    ...numbers,
    ...strings,
    new Date(-1),
    new Date(5),
    Uint8Array.of(1),
    ...lists,
  ];
  const rdd = sc.parallelize([...order.slice(9), ...order.slice(0, 9)].reverse(), 3);
  expect(await rdd.sortBy((value) => value).collect()).toEqual(order);
  expect(await rdd.takeOrdered(99)).toEqual(order);
  expect(await rdd.top(99)).toEqual(order.toReversed());
});

const unit = fc.constantFrom('a', 'b', '\0', '\ud83d', '\uffff');
// Above 256 keys of one type, a partition is sorted by radix instead of by comparison.
const manyKeys = {
  'small integers': fc.integer({ min: -50, max: 50 }),
  '32-bit integers': fc.integer(),
  'any doubles': fc.oneof(fc.double(), fc.constantFrom(0, -0, Number.NaN, Infinity, -Infinity)),
  'doubles that differ in their last bits': fc.integer({ min: -900, max: 900 }).map((n) => Math.sign(n) + n * 2 ** -52),
  'short strings': fc.string({ unit, maxLength: 4 }),
  'strings with a long common start': fc.string({ unit, maxLength: 5 }).map((end) => `/a/long/path/${end}`),
};
test.each(Object.keys(manyKeys))('thousands of %s sort stably in both directions', async (name) => {
  const records = fc.sample(manyKeys[name], 4000).map((each, position) => [each, position]);
  const rdd = sc.parallelize(records, 3);
  expect(await rdd.sortByKey(true, 2).collect()).toEqual(sorted(records, key));
  expect(await rdd.sortByKey(false, 1).collect()).toEqual(sorted(records, key, -1));
});

test('a sort gives partitions of about equal size, however uneven its input', async () => {
  const skewed = sc.range(0, 100_000, 1, 4).filter((n) => n < 25_000 || n % 25 === 0);
  const sizes = await skewed
    .sortBy((n) => -n)
    .glom()
    .map((part) => part.length)
    .collect();
  expect(sizes).toHaveLength(4);
  for (const size of sizes) expect(Math.abs(size - 7000)).toBeLessThan(1000);
});
