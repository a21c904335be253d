import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failsWith, plus } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = testFolder();

test('a broadcast is a snapshot that tasks read, also after unpersist', async () => {
  const table = new Map([[1, 'one']]);
  const shared = sc.broadcast(table);
  table.set(1, 'changed');
  const names = sc.parallelize([1, 2]).map((n) => shared.value.get(n));
  expect(await names.collect()).toEqual(['one', undefined]);
  shared.unpersist();
  expect(await names.collect()).toEqual(['one', undefined]);
});

test('a broadcast reaches reducers and partitioners, and may hold another', async () => {
  const inner = sc.broadcast(2);
  const outer = sc.broadcast({ inner });
  const partitioner = { numPartitions: 2, getPartition: (key) => key % outer.value.inner.value };
  const capped = sc
    .range(0, 8)
    .map((n) => [n % 2, 1])
    .reduceByKey((a, b) => Math.min(a + b, inner.value), partitioner);
  expect(await capped.glom().collect()).toEqual([[[0, 2]], [[1, 2]]]);
});

test('an accumulator counts its zero once, and adds up over jobs and the driver', async () => {
  const total = sc.accumulator(100n);
  total.add(1n);
  for (let job = 0; job < 2; job++) await sc.range(0, 5, 1, 4).foreach((n) => total.add(BigInt(n)));
  expect(total.value).toBe(121n);
});

test('an accumulator merges in partition order, and may mutate', async () => {
  const zero = [];
  const seen = sc.accumulator(zero, (a, b) => a.push(...b) && a);
  await sc.range(0, 6, 1, 5).foreach((n) => seen.add([n]));
  expect([seen.value, zero]).toEqual([[0, 1, 2, 3, 4, 5], []]);
});

test('an accumulator counts a retried partition once', async () => {
  const seen = sc.accumulator(0);
  const failed = join(folder, 'failed');
  const flaky = sc.range(0, 10, 1, 2).map((n) => {
    seen.add(1);
    if (n !== 8 || existsSync(failed)) return [n % 2, n];
    writeFileSync(failed, '');
    throw new Error('once');
  });
  expect(await flaky.reduceByKey(plus).values().sum()).toBe(45);
  expect([seen.value, sc.lastJob.stages[0].failedAttempts]).toEqual([10, 1]);
});

test.each([
  ['sortBy', (rdd) => rdd.sortBy((n) => n).count()],
  ['zipWithIndex', (rdd) => rdd.zipWithIndex().count()],
  ['takeSample', (rdd) => rdd.takeSample(false, 1)],
  ['histogram', (rdd) => rdd.histogram(2)],
])('an accumulator does not count the look ahead of %s', async (_, action) => {
  const seen = sc.accumulator(0);
  await action(sc.range(0, 10, 1, 3).map((n) => seen.add(1) ?? n));
  expect(seen.value).toBe(10);
});

test('a task cannot read an accumulator', async () => {
  const total = sc.accumulator(0);
  await failsWith('ACCUMULATOR_READ_IN_TASK', /driver/, () =>
    sc
      .range(3)
      .map(() => total.value)
      .count(),
  );
});

test.each([[1], [1, 2]])('an accumulator without a merge refuses text', async (...numbers) => {
  const total = sc.accumulator(0);
  await failsWith('NOT_A_NUMBER', /merge function/, () => sc.parallelize(numbers, 1).foreach((n) => total.add(`${n}`)));
});
