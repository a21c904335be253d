import { readFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { aggregators, tumbling } from 'threadfold';
import { expect, test } from 'vitest';
import { exactQuantile, failsWith, sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const { all, count, countDistinct, mean, quantiles } = aggregators;
const FRACTIONS = [0, 0.001, 0.1, 0.5, 0.9, 0.99, 0.9999, 1];
const LENGTH = 100_000;
/** Evenly spread between 0 and 1, in no order. */
const uniform = (n) => (((n * 61_803) % LENGTH) + 0.5) / LENGTH;
const folded = (aggregator, values) =>
  values.reduce((sketch, value) => aggregator.add(value, sketch), aggregator.createAccumulator());

test.each([
  ['even values', (n) => uniform(n), 1 / 128],
  ['a long tail', (n) => uniform(n) ** -1.5, 1 / 128],
  ['both signs over many magnitudes', (n) => (n % 2 ? 1 : -1) * 2 ** (30 * uniform(n)), 1 / 64],
  ['times within a day, and some zeros', (n) => (n % 50 ? 1.7e12 + 864e5 * uniform(n) : 0), 1e-7],
  ['a few thousand prices', (n) => Math.round(4000 * uniform(n)) / 100, 0],
])('the quantiles of %s are within their bound, and the same in any partitions', async (_, valueAt, bound) => {
  const sorted = sequence(0, LENGTH)
    .map(valueAt)
    .sort((a, b) => a - b);
  const [one, many] = await Promise.all(
    [1, 7].map((partitions) => sc.range(0, LENGTH, 1, partitions).aggregate(quantiles(FRACTIONS, valueAt))),
  );
  expect(many).toEqual(one);
  expect([one[0], one.at(-1)]).toEqual([sorted[0], sorted.at(-1)]);
  for (const [n, fraction] of FRACTIONS.entries()) {
    const rank = fraction * (LENGTH - 1);
    const size = Math.max(Math.abs(sorted[Math.floor(rank)]), Math.abs(sorted[Math.ceil(rank)]));
    expect(Math.abs(one[n] - exactQuantile(sorted, fraction))).toBeLessThanOrEqual(bound * size);
  }
});

test('quantiles take infinities, give NaN after a NaN, and refuse what is no number', async () => {
  const of = (values) => sc.parallelize(values).aggregate(quantiles([0, 0.5, 1]));
  expect(await of([Infinity, 1, -Infinity])).toEqual([-Infinity, 1, Infinity]);
  expect(await of([1.5e308, -1.5e308])).toEqual([-1.5e308, 0, 1.5e308]);
  expect(await of([1, Number.NaN])).toEqual([Number.NaN, Number.NaN, Number.NaN]);
  await failsWith('NOT_A_NUMBER', /aggregators.quantiles needs numbers/, () => of([1, null]));
  for (const given of [0.5, [], [50], ['0.5']])
    await failsWith('INVALID_ARGUMENT', /fractions from 0 to 1/, () => quantiles(given));
});

test.each([
  ['numbers', (n) => n],
  ['strings', (n) => `user-${n}`],
  ['tuples', (n) => [n % 300, String(Math.floor(n / 300))]],
])('distinct %s are counted exactly up to 4,096, and then within three standard errors', async (_, keyOf) => {
  const counted = (distinct, partitions) =>
    sc.range(0, 2 * distinct, 1, partitions).aggregate(countDistinct((n) => keyOf(n % distinct)));
  expect(await counted(4096, 5)).toBe(4096);
  for (const distinct of [4097, 12_000, 45_000, 150_000]) {
    const estimate = await counted(distinct, 1);
    expect(Math.abs(estimate / distinct - 1)).toBeLessThan(0.025);
    if (distinct < 20_000) expect(await counted(distinct, 9)).toBe(estimate);
  }
});

test('values that only look alike are distinct, and equal keys are not', async () => {
  const alike = [
    1,
    '1',
    1n,
    true,
    'true',
    null,
    'null',
    undefined,
    [1],
    { 0: 1 },
    new Date(1),
    new Set([1]),
    [],
    {},
    '',
  ];
  expect(await sc.parallelize(alike).aggregate(countDistinct())).toBe(alike.length);
  const equal = [0, -0, { a: 1, b: 2 }, { b: 2, a: 1 }, Number.NaN, Number.NaN];
  expect(await sc.parallelize(equal).aggregate(countDistinct())).toBe(3);
});

test('both sketches stay within their documented size', () => {
  const values = sequence(0, 300_000).map((n) => Math.sqrt(n + 0.5));
  const { bins, pending } = folded(quantiles([0.5]), values);
  expect(8 * (bins.length + pending.length)).toBeLessThanOrEqual(128 << 10);
  expect(serialize(folded(countDistinct(), values)).length).toBeLessThan(17 << 10);
});

test('sketches that a stream checkpoint holds go on counting the same values', () => {
  const stored = deserialize(readFileSync(new URL('../fixtures/data/sketches-v1.bin', import.meta.url)));
  const mixed = (length) =>
    sequence(0, length).map((n) => [n + 0.5, `text ${n}`, [n, { at: new Date(n) }], BigInt(n)][n % 4]);
  const [distinct, median] = [countDistinct(), quantiles([0.5])];
  expect(distinct.getResult(distinct.merge(stored.few, folded(distinct, mixed(20))))).toBe(20);
  expect(distinct.merge(folded(distinct, mixed(5000)), stored.many)).toEqual(stored.many);
  expect(median.getResult(median.add(4, stored.quantiles))).toEqual([2.5]);
});

test('they work in windows', async () => {
  const windows = await sc
    .stream(sequence(0, 20))
    .withEventTime((n) => 100 * n)
    .keyBy(() => 'all')
    .window(tumbling('1s'))
    .aggregate(all({ n: count(), median: quantiles([0.5]), kinds: countDistinct((n) => n % 3) }))
    .collect();
  expect(windows.map(({ value }) => value)).toEqual(
    [4.5, 14.5].map((median) => ({ n: 10, median: [median], kinds: 3 })),
  );
});

test('all reads only the fields that its aggregators pick, in a compiled loop', async () => {
  const rows = sequence(0, 30_000).map((n) => ({ key: n % 3, a: n, b: 2, c: n % 10, d: 1, note: `${n} `.repeat(30) }));
  const summary = all({
    n: count(),
    a: mean((r) => r.a),
    b: aggregators.sum((r) => r.b),
    c: aggregators.stats((r) => r.c),
    d: aggregators.sum(({ d }) => d),
  });
  let compiled = 0;
  const off = sc.on('taskEnd', ({ counts }) => (compiled += counts.compiledRecords));
  const [[, first]] = await sc
    .parallelize(rows, 2)
    .keyBy((r) => r.key)
    .partitionBy(1)
    .aggregateByKey(summary)
    .collect();
  off();
  expect(first).toMatchObject({ n: 10_000, a: 14_998.5, b: 20_000, c: { max: 9 }, d: 10_000 });
  expect(sc.lastJob.shuffleBytes).toBeLessThan(40 * rows.length);
  expect(compiled).toBeGreaterThan(rows.length);
});

test('all refuses what is not aggregators by name', async () => {
  await failsWith('INVALID_ARGUMENT', /aggregators by name/, () => all([count()]));
  await failsWith('INVALID_ARGUMENT', /n must be an aggregator/, () => all({ n: count }));
});
