import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { failsWith, plus } from '../../../threadfold/test/support/arrays.js';
import { testContext } from './context.js';
import { freePort, PATIENTLY } from './support.js';

const port = await freePort();
const sc = testContext({
  appName: 'a name; with $(odd) "signs"',
  memory: '16m',
  conf: { 'spark.ui.enabled': 'true', 'spark.ui.port': String(port) },
});

async function sparkSays(path) {
  const get = async (url) => (await fetch(`http://127.0.0.1:${port}/api/v1/applications${url}`)).json();
  const [application] = await get('');
  return path ? get(`/${application.id}/${path}`) : application;
}

test("Spark's own UI shows the application's and the stages' names, and that it moved the shuffle", async () => {
  const sums = sc
    .range(0, 1000, 1, 4)
    .keyBy((n) => n % 7)
    .reduceByKey(plus, 3);
  await sums.count();
  const [write, read] = sc.lastJob.stages.map(({ name }) => name);
  expect(write).toMatch(/^reduceByKey at .*scheduling\.cluster\.js/);
  await vi.waitFor(async () => {
    const stages = await sparkSays('stages?status=complete');
    expect(stages).toContainEqual(expect.objectContaining({ name: write, numTasks: 4, shuffleWriteRecords: 12 }));
    expect(stages).toContainEqual(expect.objectContaining({ name: read, numTasks: 3, shuffleReadRecords: 12 }));
  }, PATIENTLY);
  expect((await sparkSays()).name).toBe(sc.appName);
});

test('a cache is held by Spark until unpersist', async () => {
  const cached = sc.range(0, 1000, 1, 3).cache();
  await cached.count();
  await vi.waitFor(
    async () => expect(await sparkSays('storage/rdd')).toMatchObject([{ numCachedPartitions: 3 }]),
    PATIENTLY,
  );
  cached.unpersist();
  await vi.waitFor(async () => expect(await sparkSays('storage/rdd')).toEqual([]), PATIENTLY);
});

test("the lineage that Spark walks for a job does not grow with a loop's rounds", async () => {
  let rdd = sc.range(0, 2, 1, 1).map((n) => [n, 0]);
  for (let round = 0; round < 40; round++) rdd = rdd.map(([key, n]) => [1 - key, n + 1]).reduceByKey(plus);
  expect(await rdd.values().sum()).toBe(80);
  const lengths = (await sparkSays('jobs')).map(({ stageIds }) => stageIds.length);
  expect(lengths.length).toBeGreaterThan(30);
  expect(Math.max(...lengths)).toBeLessThan(20);
});

test('Node processes serve task after task, and what a task prints disturbs nothing', async () => {
  const pids = sc.range(0, 20, 1, 20).map(() => console.log('\0\0\0\u0001noise'.repeat(20_000)) ?? process.pid);
  expect(new Set(await pids.collect()).size).toBeLessThanOrEqual(2);
});

test('groups and sorts spill under a small budget, in order, and leave no file', async () => {
  const numbers = sc.range(0, 2_000_001, 1, 4);
  const groups = numbers.keyBy((n) => n % 200_000).groupByKey(2);
  expect(await groups.filter(([key, all]) => all.every((n, at) => n === key + at * 200_000)).count()).toBe(200_000);
  expect(sc.lastJob.spillBytes).toBeGreaterThan(0);
  const descending = numbers.sortBy((n) => -n, true, 2).zipWithIndex();
  expect(await descending.filter(([n, at]) => n + at === 2e6).count()).toBe(2_000_001);
  const files = readdirSync(process.env.CLUSTER_FOLDER, { recursive: true });
  expect(files.some((path) => /scratch-[^/]*$/.test(path))).toBe(true);
  expect(files.filter((path) => /scratch-[^/]*\/./.test(path))).toEqual([]);
});

test('large slices, broadcasts and records arrive whole, while jobs run side by side', async () => {
  const numbers = Float64Array.from({ length: 3e6 }, (_, n) => n);
  const table = sc.broadcast(numbers);
  const long = sc.range(0, 2, 1, 2).map((n) => [n, 'é'.repeat(5e6)]);
  const results = await Promise.all([
    sc.parallelize(numbers, 2).sum(),
    sc
      .range(0, 3)
      .map((n) => table.value.at(-1 - n))
      .collect(),
    long
      .partitionBy(2)
      .values()
      .map((text) => text.length)
      .sum(),
  ]);
  expect(results).toEqual([4499998500000, [2999999, 2999998, 2999997], 1e7]);
});

test('a task that runs out of heap fails by name', () =>
  failsWith('WORKER_OUT_OF_MEMORY', /memory option/, () =>
    sc.range(0, 1, 1, 1).foreach(() => {
      for (const hoard = []; ; ) hoard.push(new Array(100_000).fill(0.5));
    }),
  ));

test('a checkpoint needs a shared folder', () =>
  failsWith('NO_CHECKPOINT_DIR', /setCheckpointDir/, () => sc.range(3).checkpoint()));
