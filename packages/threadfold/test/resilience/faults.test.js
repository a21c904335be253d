import { readFileSync } from 'node:fs';
import { TaskError, ThreadfoldError } from 'threadfold';
import { describe, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { fuse } from '../support/fuse.js';

const folder = testFolder();
const sc = testContext({ memory: '64m' });

const faults = {
  throws() {
    throw Object.assign(new RangeError('out of reach'), { code: 'E_MINE' });
  },
  exits: () => process.exit(3),
  'runs out of heap'() {
    for (const kept = []; ; ) kept.push(new Array(10_000).fill(kept.length));
  },
  'throws from a timer': () => new Promise(() => setTimeout(() => JSON.parse('{'))),
};

describe.each([
  ['throws', 'TASK_FAILED'],
  ['exits', 'WORKER_EXITED'],
  ['runs out of heap', 'WORKER_OUT_OF_MEMORY'],
  ['throws from a timer', 'WORKER_CRASHED'],
])('a task that %s', (name, code) => {
  const fault = faults[name];

  test('once is retried, and counted once', async () => {
    const blows = fuse(folder);
    const seen = sc.accumulator(0);
    const numbers = sc.range(0, 100, 1, 4).mapAsync(async (n) => {
      seen.add(1);
      if (n === 60 && blows()) await fault();
      return [n % 3, String(n)];
    });
    const text = (await numbers.reduceByKey((a, b) => `${a} ${b}`).lookup(0))[0];
    expect(text).toBe(Array.from({ length: 34 }, (_, n) => 3 * n).join(' '));
    expect([seen.value, sc.lastJob.stages[0].failedAttempts]).toEqual([100, 1]);
  });

  test('every time fails the job by name, and the next job runs', async () => {
    const job = sc.range(0, 2, 1, 2).foreach((n) => n === 1 && fault());
    await expect(job).rejects.toMatchObject({ code, partition: 1, attempts: 3 });
    expect(await sc.range(0, 10).sum()).toBe(45);
  });
});

test("a user's error arrives with its message, code, partition and line", async () => {
  const error = await sc
    .range(0, 2, 1, 2)
    .map((n) => n === 1 && faults.throws())
    .count()
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TaskError);
  expect(error).toBeInstanceOf(ThreadfoldError);
  expect(error.cause).toBeInstanceOf(RangeError);
  expect(error.cause).toMatchObject({ message: 'out of reach', code: 'E_MINE' });
  expect(error.message).toMatch(/RangeError \[E_MINE\]: out of reach.*faults\.test\.js:\d+.*partition 1/s);
  expect(readFileSync(error.site.file, 'utf8').split('\n')[error.site.line - 1]).toContain('out of reach');
});

test('a million rows repartitioned twice are all there after a worker is lost', async () => {
  const blows = fuse(folder);
  const rows = sc
    .range(0, 1e6, 1, 4)
    .repartition(5)
    .map((n) => (n === 777_777 && blows() ? process.exit(1) : n))
    .repartition(3);
  expect([await rows.count(), await rows.distinct().count()]).toEqual([1e6, 1e6]);
});

test('a dead worker takes no cached or shuffled data with it', async () => {
  const cached = sc.range(0, 1000, 1, 4).distinct().cache();
  await cached.count();
  const blows = fuse(folder);
  expect(await cached.map((n) => (blows() ? process.exit(1) : n)).count()).toBe(1000);
  expect(sc.lastJob.stages).toMatchObject([{ tasks: 4, failedAttempts: 1 }]);
});

test('a function that catches a failure of its input cannot hide it', async () => {
  const failing = sc.range(0, 10_000, 1, 1).map((n) => (n < 9000 ? n : faults.throws()));
  const swallowing = failing.mapPartitions(function* (records) {
    try {
      yield* records;
    } catch {}
  });
  await expect(swallowing.count()).rejects.toThrow('out of reach');
});
