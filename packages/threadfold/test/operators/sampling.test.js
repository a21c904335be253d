import { expect, test } from 'vitest';
import { agreement, keys, sequence } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const numbers = sc.range(0, 20_000, 1, 4);
const halves = numbers.keyBy((n) => (n % 2 ? 'odd' : 'even'));

/** Within five standard deviations of a count with this mean. */
const expectAbout = (count, mean) => expect(Math.abs(count - mean)).toBeLessThan(5 * Math.sqrt(mean));

test('a sample of everything is everything', () =>
  agrees(
    keys,
    (rdd) => rdd.sample(false, 1),
    (all) => all,
  ));
test('a sample of nothing is empty', () =>
  agrees(
    keys,
    (rdd) => rdd.sample(true, 0),
    () => [],
  ));
test('randomSplit deals out each record once', () =>
  agrees.inAnyOrder(
    keys,
    (rdd) => sc.union(rdd.randomSplit([1, 0, 2])),
    (all) => all,
  ));
test('takeSample of more than there is gives all', () =>
  agrees.inAnyOrder(
    keys,
    (rdd) => rdd.takeSample(false, 99),
    (all) => all,
  ));

test.each([
  ['sample', (seed) => numbers.sample(false, 0.01, seed).collect()],
  ['sample with replacement', (seed) => numbers.sample(true, 0.01, seed).collect()],
  ['sampleByKey', (seed) => halves.sampleByKey(false, { odd: 0.01, even: 0.02 }, seed).collect()],
  ['randomSplit', (seed) => numbers.randomSplit([1, 99], seed)[0].collect()],
  ['takeSample', (seed) => numbers.takeSample(false, 20, seed)],
])('%s repeats for the same seed, and only for that', async (_, draw) => {
  const first = await draw(0);
  expect(await draw(0)).toEqual(first);
  expect(await draw(1)).not.toEqual(first);
});

test('a sample without a seed is the same at each action', async () => {
  const sample = numbers.sample(false, 0.01);
  expect(await sample.collect()).toEqual(await sample.collect());
});

test('samples have about the size that their fractions say', async () => {
  expectAbout(await numbers.sample(false, 0.1, 1).count(), 2000);
  expectAbout(await numbers.sample(true, 2.5, 1).count(), 50_000);
  expectAbout(await sc.range(0, 10).sample(true, 1000, 1).count(), 10_000);
  expectAbout(await numbers.randomSplit([1, 3], 1)[0].count(), 5000);
  const counts = await halves.sampleByKey(true, new Map(Object.entries({ odd: 0.1, even: 2 })), 1).countByKey();
  expectAbout(counts.get('odd'), 1000);
  expectAbout(counts.get('even'), 20_000);
});

test('partitions draw independently', async () => {
  const parts = await numbers
    .sample(false, 0.01, 1)
    .map((n) => n % 5000)
    .glom()
    .collect();
  expect(new Set(parts.map(String)).size).toBe(4);
});

test('a sample of a sample with another seed thins it again', async () => {
  expectAbout(await numbers.sample(false, 0.5, 1).sample(false, 0.5, 2).count(), 5000);
});

test('takeSample draws distinct records evenly from uneven partitions, in random order', async () => {
  const sample = await sc.union([sc.range(0, 1000, 1, 3), sc.range(1000, 10_000, 1, 1)]).takeSample(false, 2000, 1);
  expect(new Set(sample).size).toBe(2000);
  expectAbout(sample.filter((n) => n < 1000).length, 200);
  expectAbout(sequence(1, 2000).filter((n) => sample[n] > sample[n - 1]).length, 1000);
});
