import fc from 'fast-check';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext({ checkReducers: 'off' });
const numRuns = Number(process.env.PROPERTY_RUNS ?? 25);

const shapes = [
  (n) => n,
  (n) => -n - 0.5,
  (n) => n * 2 ** 33,
  (n) => `k${n}`,
  (n) => `ключ ${n} with a long tail`,
  (n) => [n, 'x'],
  (n) => BigInt(n),
  (n) => (n % 2 ? null : -0),
];
/** Long runs of like values, so that a fast path is well under way when the shape changes. */
const runs = fc.array(
  fc.tuple(fc.nat(shapes.length - 1), fc.constantFrom(1, 70, 600, 9000), fc.constantFrom(1, 7, 5000)),
  { minLength: 1, maxLength: 4 },
);
const expand = ([shape, length, distinct]) => Array.from({ length }, (_, i) => shapes[shape]((i * 31) % distinct));
const label = (key) => `${typeof key} ${key}`;

test('keyed operations agree with a Map when keys and values change shape within a partition', async () => {
  const property = fc.asyncProperty(runs, runs, async (keyRuns, valueRuns) => {
    const values = valueRuns.flatMap(expand);
    const pairs = keyRuns.flatMap(expand).map((key, i) => [key, values[i % values.length]]);
    const groups = new Map(pairs.map(([key]) => [label(key), []]));
    for (const [key, value] of pairs) groups.get(label(key)).push(value);
    const byLabel = async (rdd) => new Map((await rdd.collect()).map(([key, value]) => [label(key), value]));
    const rdd = sc.parallelize(pairs, 2);
    expect(await byLabel(rdd.groupByKey())).toEqual(groups);
    expect(await byLabel(rdd.reduceByKey((_, b) => b))).toEqual(
      new Map([...groups].map(([key, all]) => [key, all.at(-1)])),
    );
  });
  await fc.assert(property, { numRuns });
});

test('a fold goes on rightly when its accumulator stops being a number', async () => {
  const values = [...Array(3000).fill(0.5), 'x', 1, 2];
  expect(await sc.parallelize(values, 1).reduce((a, b) => a + b)).toBe('1500x12');
});

test('a range gives the same numbers across the end of the 32-bit integers', async () => {
  const start = 2 ** 31 - 1000;
  expect(
    await sc
      .range(start, start + 2000, 1, 1)
      .map((n) => n - start)
      .collect(),
  ).toEqual([...Array(2000).keys()]);
});

test('splitting in the loop gives the pieces that split gives', async () => {
  const line = fc.string({
    unit: fc.constantFrom(
      'a',
      'b',
      ' ',
      ',',
      '\t',
      '\n',
      '\u00a0',
      '\0',
      '\u0161',
      'ÿ',
      '\v',
      '\x85',
      'aaaaaaaaaaa',
      '\ufeff',
      '😀',
      '\ud83d',
    ),
  });
  const splitters = [
    (text) => text.split(' '),
    (text) => text.split(', '),
    (text) => text.split('aa'),
    (text) => text.split('\ud83d'),
    (text) => text.split(/\s+/),
  ];
  const property = fc.asyncProperty(
    fc.array(line, { size: 'medium' }),
    fc.constantFrom(...splitters),
    async (lines, split) => {
      // The fast loop takes over only after the first records.
      const many = Array(20).fill(lines).flat();
      const words = sc.parallelize(many, 2).flatMap(split);
      const expected = many.flatMap(split);
      expect(await words.collect()).toEqual(expected);
      const counts = new Map();
      for (const word of expected) counts.set(word, (counts.get(word) ?? 0) + 1);
      expect(
        await words
          .map((word) => [word, 1])
          .reduceByKey((a, b) => a + b)
          .collectAsMap(),
      ).toEqual(counts);
    },
  );
  await fc.assert(property, { numRuns: 2 * numRuns });
});

test('a record that is not a string has its own split method called', async () => {
  const records = sc.range(0, 200, 1, 1).map((n) => (n < 199 ? 'a' : { split: (separator) => [`own${separator}`] }));
  expect((await records.flatMap((text) => text.split(' ')).collect()).slice(-2)).toEqual(['a', 'own ']);
});

test('accumulators packed as numbers are unpacked rightly when one stops fitting', async () => {
  const ways = [
    [(v) => ({ sum: v, count: 1 }), (c, v) => ({ sum: c.sum + v, count: c.count + 1 })],
    [(v) => ({ count: 1, sum: v }), (c, v) => ({ sum: c.sum + v, count: c.count + 1 })],
    [(v) => ({ sum: v, count: 1, first: v }), (c, v) => ({ sum: c.sum + v, count: c.count + 1 })],
    [(v) => [v, v], (c, v) => (c[1] > 5 ? [c[0], v] : [v, c[1] + v])],
    [(v) => [v], (c, v) => [c[0], v]],
    [(v) => v, (c, v) => c + v],
  ];
  const oddities = fc.array(fc.tuple(fc.nat(2999), fc.constantFrom('text', null, -0, NaN, 2 ** 60)), { maxLength: 2 });
  const property = fc.asyncProperty(
    fc.constantFrom(...ways),
    oddities,
    fc.constantFrom(7, 2000),
    async ([create, add], odd, keys) => {
      const pairs = Array.from({ length: 3000 }, (_, i) => [
        i % keys,
        new Map(odd).has(i) ? new Map(odd).get(i) : i / 4,
      ]);
      const expected = new Map();
      for (const [key, v] of pairs) expected.set(key, expected.has(key) ? add(expected.get(key), v) : create(v));
      const combined = await sc
        .parallelize(pairs, 1)
        .combineByKey(create, add, (a) => a)
        .collectAsMap();
      expect(combined).toEqual(expected);
      expect(Object.keys(combined.get(keys - 1))).toEqual(Object.keys(expected.get(keys - 1)));
    },
  );
  await fc.assert(property, { numRuns: 2 * numRuns });
});

test('a join gives each pairing once when one key has more of them than a batch holds', async () => {
  const left = sc.range(0, 90).map((n) => [n % 3, n]);
  const right = sc.range(0, 9000).map((n) => [1 + (n % 3), n]);
  const joined = left.fullOuterJoin(right);
  expect(await joined.distinct().countByKey()).toEqual(
    new Map([
      [0, 30],
      [1, 90_000],
      [2, 90_000],
      [3, 3000],
    ]),
  );
  expect((await joined.lookup(1)).slice(2999, 3001)).toEqual([
    [1, 8997],
    [4, 0],
  ]);
});

test('words are counted rightly past the table of short words, and when a step changes some of them', async () => {
  const words = sc
    .range(0, 140_000, 1, 1)
    .map((n) => `w${n % 70_000} W${n % 3} w${n % 2}`)
    .flatMap((line) => line.split(' '));
  const countsOf = async (pairs) => {
    const counts = await pairs.reduceByKey((a, b) => a + b).collectAsMap();
    return [counts.size, counts.get('w69999'), counts.get('w2'), counts.get('w0')];
  };
  const lower = (word) => word.toLowerCase();
  expect(await countsOf(words.filter((word) => word !== 'W1').map((word) => [word, 1]))).toEqual([
    70_002, 2, 2, 70_002,
  ]);
  expect(await countsOf(words.map((word) => [lower(word), 1]))).toEqual([70_000, 2, 46_668, 116_669]);
  expect(await countsOf(words.map(lower).map((word) => [word, 1]))).toEqual([70_000, 2, 46_668, 116_669]);
});
