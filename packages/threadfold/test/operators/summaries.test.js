import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { agreement, failsWith, grouped, integers, keys, pairsOf, plus, unordered } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const keyed = pairsOf(keys, integers);

test("distinctBy keeps each key's first record", () =>
  agrees.inAnyOrder(
    keyed,
    (rdd) => rdd.distinctBy(([key]) => key),
    (all) => grouped(all).map(([key, [first]]) => [key, first]),
  ));

test('distinctBy keeps the first of many numbers, also behind a join', async () => {
  const numbers = sc.range(0, 60_000, 1, 5);
  expect((await numbers.distinctBy((n) => n % 3).collect()).sort()).toEqual([0, 1, 2]);
  const joined = numbers
    .keyBy((n) => n % 7)
    .join(sc.range(0, 7).keyBy((n) => n))
    .map(([, [n]]) => n);
  const firsts = await joined.distinctBy((n) => n % 2).collect();
  const inOrder = await joined.collect();
  expect(firsts.sort()).toEqual([0, 1].map((parity) => inOrder.find((n) => n % 2 === parity)).sort());
});

test('countBy', () =>
  agrees(
    keyed,
    async (rdd) => unordered(await rdd.countBy(([key]) => key)),
    (all) => unordered(grouped(all).map(([key, values]) => [key, values.length])),
  ));

test('sum takes a function that picks the number', () =>
  agrees(
    fc.record({ n: integers }),
    (rdd) => rdd.sum((row) => row.n),
    (all) => all.map((row) => row.n).reduce(plus, 0),
  ));

test.each(['stats', 'mean', 'variance', 'stdev', 'sampleVariance', 'sampleStdev'])('so does %s', async (name) => {
  const rows = sc.parallelize([1, 2, 6].map((n) => ({ n })));
  expect(await rows[name](({ n }) => n)).toEqual(await sc.parallelize([1, 2, 6])[name]());
  await expect(rows[name](({ n }) => n, { signal: AbortSignal.abort('no') })).rejects.toBe('no');
  await failsWith('INVALID_ARGUMENT', /a function, such as/, () => rows[name]('n'));
});

test('so does histogram', async () => {
  expect(await sc.parallelize(['a', 'bb', 'ccc']).histogram(2, (word) => word.length)).toEqual({
    edges: [1, 2, 3],
    counts: [1, 2],
  });
});

async function shown(rdd, ...args) {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  await rdd.show(...args);
  const [[, text]] = log.mock.calls;
  log.mockRestore();
  return text.split('\n');
}

test('show lines up the columns of all its records', async () => {
  const rows = [{ city: '東京', people: 14n, at: new Date(0) }, { city: 'a\n\x1b[2J', people: null, tags: ['x'] }, {}];
  expect(await shown(sc.parallelize(rows), 2)).toEqual([
    '| city         | people | at                       | tags    |',
    '| ------------ | ------ | ------------------------ | ------- |',
    '| 東京         |    14n | 1970-01-01T00:00:00.000Z |         |',
    "| a\\n\\u001b[2J |   null |                          | [ 'x' ] |",
    '(the first 2 records)',
  ]);
});

test('show takes pairs, plain values and none, cuts long cells, and stops early', async () => {
  expect(await shown(sc.parallelize([['abcdefgh', 1]]), 5, { width: 4 })).toEqual([
    '| 0    | 1 |',
    '| ---- | - |',
    '| abc… | 1 |',
  ]);
  expect(await shown(sc.range(0, 1e14))).toHaveLength(23);
  expect(await shown(sc.emptyRDD())).toEqual(['(no records)']);
});
