import { expect, test } from 'vitest';
import { plus } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const pairs = sc.range(0, 10_000, 1, 4).map((n) => [n % 10, n]);

async function jobOf(rdd) {
  await rdd.count();
  return sc.lastJob;
}

test('lastJob tells what each stage read and shuffled', async () => {
  const job = await jobOf(pairs.reduceByKey(plus, 3));
  expect(job.stages).toMatchObject([
    {
      name: expect.stringMatching(/^reduceByKey at .*metrics\.test\.js/),
      tasks: 4,
      recordsRead: 10_000,
      shuffleRecords: 40,
    },
    { name: expect.stringMatching(/^count at /), tasks: 3, recordsRead: 40, shuffleRecords: 0, shuffleBytes: 0 },
  ]);
  expect(job).toMatchObject({ shuffleRecords: 40, shuffleBytes: job.stages[0].shuffleBytes, spillBytes: 0 });
  expect(job.durationMs).toBeGreaterThanOrEqual(job.stages[0].durationMs);
});

test('reductions combine before the shuffle, and groupByKey does not', async () => {
  const all = await jobOf(pairs.groupByKey());
  expect(all.shuffleRecords).toBe(10_000);
  for (const rdd of [
    pairs.foldByKey(0, plus),
    pairs.aggregateByKey(0, plus, plus),
    pairs.combineByKey(Number, plus, plus),
    pairs.keys().distinct(),
  ]) {
    const job = await jobOf(rdd);
    expect(job.shuffleRecords).toBe(40);
    expect(job.shuffleBytes).toBeGreaterThan(0);
    expect(job.shuffleBytes).toBeLessThan(all.shuffleBytes / 20);
  }
});

test('a cache is no shuffle', async () => {
  expect(await jobOf(pairs.filter(Boolean).cache())).toMatchObject({ shuffleRecords: 0, shuffleBytes: 0 });
});
