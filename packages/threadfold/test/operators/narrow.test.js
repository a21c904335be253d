import { expect, test } from 'vitest';
import { agreement, integers, keys, letters, pairsOf, rddOf, sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const pairs = pairsOf(keys, integers);

const alike = (record, apply) => agrees(record, apply, apply);

test('map gives a result for each record', () => alike(integers, (all) => all.map((n) => ({ twice: 2 * n }))));
test('filter keeps what is truthy', () => alike(integers, (all) => all.filter((n) => n % 3)));
test('flatMap gives each item', () => alike(letters, (all) => all.flatMap((s) => (s ? [s, [s, s]] : []))));
test('a chain of steps is their composition', () =>
  alike(integers, (all) =>
    all
      .flatMap((n) => [n, n + 1])
      .filter((n) => n > 0)
      .map((n) => [n, `${n} x`])
      .flatMap(([, text]) => text.split(' ')),
  ));

test('flatMap takes any iterable', () =>
  agrees(
    integers,
    (rdd) =>
      rdd
        .flatMap((n) => new Set([n, 0]))
        .flatMap(function* (n) {
          yield* Int8Array.of(n, 1);
        }),
    (all) => all.flatMap((n) => [...new Set([n, 0])]).flatMap((n) => [n, 1]),
  ));

test('mapAsync keeps the order though later calls end first', () =>
  agrees(
    integers,
    (rdd) => rdd.mapAsync((n) => new Promise((resolve) => setTimeout(resolve, n > 0 ? 0 : 2, n + 1))),
    (all) => all.map((n) => n + 1),
  ));

test('mapAsync has as many calls in flight as it is allowed', async () => {
  const seen = sc
    .range(0, 1, 1, 1)
    .flatMap(() => Array(20).fill({ open: 0 }))
    .mapAsync(
      async (calls) => {
        const open = ++calls.open;
        await new Promise((resolve) => setTimeout(resolve, 1));
        calls.open--;
        return open;
      },
      { concurrency: 3 },
    );
  expect(await seen.max()).toBe(3);
});

test('mapPartitions sees each partition whole', () =>
  agrees(
    letters,
    (rdd) => rdd.mapPartitions((records) => [[...records].join('-')]),
    (_, parts) => parts.map((part) => part.join('-')),
  ));

test('mapPartitions may return a promise or an async generator', () =>
  agrees(
    integers,
    (rdd) =>
      rdd
        .mapPartitions(async (records) => [...records].reverse())
        .mapPartitions(async function* (records) {
          for (const n of records) yield await n;
        }),
    (_, parts) => parts.flatMap((part) => part.toReversed()),
  ));

test('mapPartitionsWithIndex gets the index first', () =>
  agrees(
    integers,
    (rdd) => rdd.mapPartitionsWithIndex((index, records) => [[index, [...records]]]),
    (_, parts) => [...parts.entries()],
  ));

test('glom gives the partitions', () =>
  agrees(
    keys,
    (rdd) => rdd.glom(),
    (_, parts) => parts,
  ));
test('keyBy puts the key first', () =>
  agrees(
    integers,
    (rdd) => rdd.keyBy(String),
    (all) => all.map((n) => [`${n}`, n]),
  ));
test('keys gives the keys', () =>
  agrees(
    pairs,
    (rdd) => rdd.keys(),
    (all) => all.map(([key]) => key),
  ));
test('values gives the values', () =>
  agrees(
    pairs,
    (rdd) => rdd.values(),
    (all) => all.map(([, value]) => value),
  ));
test('mapValues leaves the keys', () =>
  agrees(
    pairs,
    (rdd) => rdd.mapValues(Math.abs),
    (all) => all.map(([key, n]) => [key, Math.abs(n)]),
  ));
test('flatMapValues repeats the key', () =>
  agrees(
    pairs,
    (rdd) => rdd.flatMapValues((n) => (n > 0 ? [n, -n] : [])),
    (all) => all.flatMap(([key, n]) => (n > 0 ? [n, -n] : []).map((item) => [key, item])),
  ));

test('union puts one after the other', () =>
  agrees(
    keys,
    (a, b) => a.union(b, a),
    (a, b) => [...a, ...b, ...a],
  ));
test('cartesian gives every pairing', () =>
  agrees.inAnyOrder(
    integers,
    (a, b) => a.cartesian(b),
    (a, b) => a.flatMap((x) => b.map((y) => [x, y])),
  ));
test('zip pairs by position', () =>
  agrees(
    integers,
    (rdd) => rdd.zip(rdd.map(String)),
    (all) => all.map((n) => [n, `${n}`]),
  ));
test('zipWithIndex counts through the partitions', () =>
  agrees(
    keys,
    (rdd) => rdd.zipWithIndex(),
    (all) => all.map((key, n) => [key, n]),
  ));
test('zipWithUniqueId strides by the number of partitions', () =>
  agrees(
    letters,
    (rdd) => rdd.zipWithUniqueId(),
    (_, parts) => parts.flatMap((part, index) => part.map((letter, n) => [letter, n * parts.length + index])),
  ));
test('coalesce keeps the order', () =>
  agrees(
    keys,
    (rdd) => rdd.coalesce(2),
    (all) => all,
  ));
test('repartition keeps the records', () =>
  agrees.inAnyOrder(
    keys,
    (rdd) => rdd.repartition(3),
    (all) => all,
  ));

test('repartition evens out the partitions', async () => {
  const sizes = await rddOf(sc, [sequence(0, 100), [], [1]])
    .repartition(4)
    .glom()
    .map((part) => part.length)
    .collect();
  expect(sizes.toSorted()).toEqual([25, 25, 25, 26]);
});

test('zip lines up inputs whose batches differ in length', async () => {
  const numbers = sc.range(0, 50_000, 1, 1);
  const thinned = sc.range(0, 150_000, 1, 1).filter((n) => n % 3 === 0);
  expect(
    await numbers
      .zip(thinned)
      .filter(([n, triple]) => triple === 3 * n)
      .count(),
  ).toBe(50_000);
});

test('callbacks get only the documented arguments', async () => {
  expect(await sc.parallelize(['10', '10', '10'], 1).map(parseInt).collect()).toEqual([10, 10, 10]);
  expect(await sc.parallelize([3, 9, 4], 3).reduce(Math.max)).toBe(9);
  expect(await sc.parallelize([3, 9, 4], 1).fold(0, Math.max)).toBe(9);
});

test('parallelize takes any iterable, and a snapshot of it', async () => {
  const list = [{ n: 1 }];
  const floats = Float64Array.of(1.5, 2.5, 3.5);
  const rdds = [list, floats.subarray(1), new Set('ab'), new Map([[1, 2]])].map((data) => sc.parallelize(data));
  list[0].n = 2;
  floats.fill(0);
  expect(await sc.union(rdds).collect()).toEqual([{ n: 1 }, 2.5, 3.5, 'a', 'b', [1, 2]]);
});

test('range takes one bound, and fractional steps', async () => {
  expect(await sc.range(3).collect()).toEqual([0, 1, 2]);
  expect(await sc.range(0, 1, 0.25, 3).collect()).toEqual([0, 0.25, 0.5, 0.75]);
});

test('mapPartitions may take a header with next, and loop over the rest', () =>
  agrees(
    integers,
    (rdd) => rdd.mapPartitions((records) => records.next() && [...records]),
    (_, parts) => parts.flatMap((part) => part.slice(1)),
  ));
