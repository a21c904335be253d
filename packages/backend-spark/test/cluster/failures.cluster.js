import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ThreadfoldError } from 'threadfold';
import { expect, test, vi } from 'vitest';
import { failsWith, plus, sequence } from '../../../threadfold/test/support/arrays.js';
import { testContext, testFolder } from './context.js';
import { PATIENTLY, stillRunning } from './support.js';

const sc = testContext();
const folder = testFolder();
const linesOf = (file) => readFileSync(file, 'utf8').trim().split('\n');

/** True for the first caller only, in whichever process. */
function isFirst(marker) {
  try {
    writeFileSync(marker, '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

/** The records, with the executor of each task that computes them written to a log. An executor is Node's parent. */
const logged = (rdd, log) => rdd.mapPartitions((records) => appendFileSync(log, `${process.ppid}\n`) ?? records);

async function killExecutorsIn(log) {
  const executors = stillRunning(linesOf(log).map(Number));
  for (const pid of executors) process.kill(pid, 'SIGKILL');
  await vi.waitFor(() => expect(stillRunning(executors)).toEqual([]), PATIENTLY);
}

test('an executor that is killed in mid-shuffle changes neither the rows, their order nor an accumulator', async () => {
  const log = join(folder, 'writers');
  const seen = sc.accumulator(0);
  const rows = sc.range(0, 1e6, 1, 8).map((n) => seen.add(1) ?? n);
  const groups = logged(rows, log)
    .keyBy((n) => n % 1000)
    .groupByKey(6)
    .mapPartitionsWithIndex(function* (partition, records) {
      for (const record of records) {
        if (partition === 2 && isFirst(`${log}-killed`)) process.kill(Number(linesOf(log)[0]), 'SIGKILL');
        yield record;
      }
    })
    .repartition(5);
  const intact = groups.filter(([key, all]) => all.length === 1000 && all.every((n, at) => n === at * 1000 + key));
  expect(await intact.keys().sortBy(Number).collect()).toEqual(sequence(0, 1000));
  expect(linesOf(log).length, 'Spark computed the lost blocks again').toBeGreaterThan(8);
  expect(seen.value).toBe(1e6);
});

test('a long lineage of shuffles and caches survives the loss of every executor', async () => {
  const log = join(folder, 'rounds');
  let rdd = sc.range(0, 4, 1, 2).map((n) => [n, n]);
  for (let round = 0; round < 10; round++) {
    rdd = logged(rdd.map(([key, n]) => [(key + 1) % 4, n + 1]).reduceByKey(plus), log).cache();
  }
  const before = await rdd.collectAsMap();
  await killExecutorsIn(log);
  expect(await rdd.collectAsMap()).toEqual(before);
  expect(before.get(2)).toBe(10);
  expect(linesOf(log).length).toBeGreaterThanOrEqual(40);
});

test('lost shuffle data that comes out differently fails the job by name', async () => {
  const log = join(folder, 'random');
  const random = logged(sc.range(0, 100_000, 1, 2), log)
    .keyBy(() => Math.random())
    .partitionBy(8);
  expect(await random.count()).toBe(100_000);
  await killExecutorsIn(log);
  await failsWith('NOT_REPEATABLE', /deterministic/, () => random.count());
  expect(await random.count()).toBe(100_000);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['exits', () => process.exit(1)],
])('a task that %s once is retried, and counts once', async (name, fail) => {
  const seen = sc.accumulator(0);
  const flaky = sc.range(0, 100, 1, 2).map((n) => {
    seen.add(1);
    if (n === 75 && isFirst(join(folder, name))) fail();
    return [n % 2, n];
  });
  expect(await flaky.reduceByKey(plus).values().sum()).toBe(4950);
  expect([seen.value, sc.lastJob.stages[0].failedAttempts, sc.lastJob.stages[0].tasks]).toEqual([100, 1, 2]);
});

test.each([
  ['TASK_FAILED', /^SyntaxError: [^\n]*\n +thrown at .*failures\.cluster\.js/, 3, () => JSON.parse('{')],
  ['WORKER_EXITED', /code 7.*process\.exit/, 3, () => process.exit(7)],
  ['WORKER_CRASHED', /uncaught/, 3, () => new Promise(() => setTimeout(() => JSON.parse('{')))],
  ['REFUSED', /^No\./, 1, () => Promise.reject(new ThreadfoldError('REFUSED', 'No.'))],
])('%s comes with no Java trace, after the right number of attempts', async (code, message, attempts, fail) => {
  const log = join(folder, code);
  const error = await failsWith(code, message, () => logged(sc.range(0, 1, 1, 1), log).foreach(fail));
  expect(error.message).not.toMatch(/org\.apache|java\.|threadfold details/);
  expect([error.attempts, linesOf(log).length, sc.lastJob.stages[0].failedAttempts]).toEqual(Array(3).fill(attempts));
  expect(await sc.range(0, 4).sum()).toBe(6);
});

test('cancelling ends a task that spins, and the next job runs', async () => {
  const log = join(folder, 'spinning');
  const controller = new AbortController();
  const spinning = sc.range(0, 1, 1, 1).keyBy(() => {
    writeFileSync(log, `${process.pid}\n`);
    for (;;);
  });
  const count = spinning.groupByKey().count({ signal: controller.signal });
  await vi.waitFor(() => expect(Number(linesOf(log))).toBeGreaterThan(0), PATIENTLY);
  controller.abort(new Error('enough'));
  await expect(count).rejects.toThrow('enough');
  expect(stillRunning([Number(linesOf(log))])).toEqual([]);
  expect(await sc.range(0, 4).sum()).toBe(6);
});

test('a save that fails leaves no folder', async () => {
  const target = join(folder, 'output');
  const broken = sc.range(0, 100, 1, 4).map((n) => (n === 99 ? JSON.parse('{') : n));
  await failsWith('TASK_FAILED', /SyntaxError/, () => broken.saveAsTextFile(target));
  expect(existsSync(target)).toBe(false);
});
