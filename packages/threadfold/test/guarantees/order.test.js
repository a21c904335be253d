import fc from 'fast-check';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();
const numRuns = Number(process.env.PROPERTY_RUNS ?? 30);

test('concatenation by key and as a whole gives the input order, however the data is partitioned', async () => {
  const pairs = fc.array(fc.tuple(fc.nat(3), fc.string({ minLength: 1, maxLength: 2 })), { size: 'medium' });
  const width = fc.integer({ min: 1, max: 7 });
  const property = fc.asyncProperty(pairs, width, width, async (data, before, after) => {
    const expected = new Map();
    for (const [key, text] of data) expected.set(key, (expected.get(key) ?? '') + text);
    const rdd = sc.parallelize(data, before);
    expect(await rdd.reduceByKey((a, b) => a + b, after).collectAsMap()).toEqual(expected);
    expect(
      await rdd
        .groupByKey(after)
        .mapValues((texts) => texts.join(''))
        .collectAsMap(),
    ).toEqual(expected);
    expect(await rdd.values().fold('', (a, b) => a + b)).toBe(data.map(([, text]) => text).join(''));
  });
  await fc.assert(property, { numRuns });
});

test('results merge in partition order even when the first partition finishes last', async () => {
  const slowFirst = sc.range(0, 6, 1, 6).mapAsync(async (n) => {
    await new Promise((resolve) => setTimeout(resolve, n === 0 ? 200 : 0));
    return ['key', String(n)];
  });
  expect(await slowFirst.reduceByKey((a, b) => a + b).collect()).toEqual([['key', '012345']]);
  expect(await slowFirst.values().reduce((a, b) => a + b)).toBe('012345');
});

test('keep-latest gives the last value across many blocks', async () => {
  const latest = sc
    .range(0, 100_000, 1, 3)
    .map((n) => [n % 3, n])
    .reduceByKey((_, b) => b);
  expect(await latest.collectAsMap()).toEqual(
    new Map([
      [0, 99_999],
      [1, 99_997],
      [2, 99_998],
    ]),
  );
});

test('empty partitions change no answer', async () => {
  const half = sc.range(0, 100, 1, 10).filter((n) => Math.floor(n / 10) % 2 === 1);
  const expected = Array.from({ length: 100 }, (_, n) => n).filter((n) => Math.floor(n / 10) % 2 === 1);
  expect(await half.collect()).toEqual(expected);
  expect([await half.first(), await half.reduce(Math.min), await half.count()]).toEqual([10, 10, 50]);
});
