import {
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Context, TaskError, ThreadfoldError } from 'threadfold';
import { describe, expect, onTestFinished, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const folder = testFolder();
const sc = testContext({ memory: '64m' });
let made = 0;

/** A function that is true the first time that any thread calls it. */
function fuse() {
  const path = join(folder, `fuse-${made++}`);
  writeFileSync(path, '');
  return () => {
    try {
      unlinkSync(path);
      return true;
    } catch {
      return false;
    }
  };
}

function onDisk(options) {
  const tmpDir = join(folder, `context-${made++}`);
  const context = new Context({ workers: 2, memory: '1m', tmpDir, ...options });
  onTestFinished(() => context.stop());
  const files = (pattern) =>
    (existsSync(tmpDir) ? readdirSync(tmpDir, { recursive: true }) : [])
      .filter((name) => pattern.test(name))
      .map((name) => join(tmpDir, name));
  return { context, tmpDir, files };
}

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
    const blows = fuse();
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
  const blows = fuse();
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
  const blows = fuse();
  expect(await cached.map((n) => (blows() ? process.exit(1) : n)).count()).toBe(1000);
  expect(sc.lastJob.stages).toMatchObject([{ tasks: 4, failedAttempts: 1 }]);
});

const damages = {
  deleted: (path) => rmSync(path),
  'cut short': (path) => truncateSync(path, 10),
  'changed in one bit'(path) {
    const bytes = readFileSync(path);
    bytes[bytes.length >> 1] ^= 4;
    writeFileSync(path, bytes);
  },
};

describe.each(Object.entries(damages))('a file that is %s', (_, damage) => {
  test.each([
    ['shuffle', (rdd) => rdd.repartition(4)],
    ['cache', (rdd) => rdd.persist('DISK_ONLY')],
  ])('is computed again, and no other part of its %s', async (_, store) => {
    const { context, files } = onDisk({ maxTaskAttempts: 1 });
    const seen = context.accumulator(0);
    const stored = store(context.range(0, 400_000, 1, 4).map((n) => seen.add(1) ?? n));
    const expected = await stored.sum();
    damage(files(/-blocks$/)[0]);
    expect(await stored.sum()).toBe(expected);
    expect(context.lastJob.stages.filter(({ name }) => !name.startsWith('sum')).map(({ tasks }) => tasks)).toEqual([1]);
    expect(seen.value).toBe(400_000);
  });

  test('while it is a spill makes its task start again', async () => {
    const { context, tmpDir } = onDisk({ maxTaskAttempts: 1 });
    const blows = fuse();
    const keys = context.range(0, 300_000, 1, 1).filter((n) => {
      if (n < 299_999 || !blows()) return true;
      for (const name of readdirSync(tmpDir, { recursive: true }))
        if (name.includes('spill')) damage(join(tmpDir, name));
      return true;
    });
    expect(await keys.distinct().count()).toBe(300_000);
    expect(context.lastJob.stages[0].failedAttempts).toBe(1);
  });
});

test('lost shuffle data that comes out differently fails the job instead of giving a mixture', async () => {
  const { context, files } = onDisk();
  const random = context
    .range(0, 400_000, 1, 2)
    .keyBy(() => Math.random())
    .partitionBy(8);
  await random.count();
  rmSync(files(/-blocks$/)[0]);
  await expect(random.count()).rejects.toMatchObject({ code: 'NOT_REPEATABLE' });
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

test('temporary files are private, and go when the context stops', async () => {
  const { context, tmpDir, files } = onDisk();
  const kept = context.range(0, 400_000).repartition(2);
  await kept.count();
  expect(files(/./).map((path) => statSync(path).mode & 0o077)).toEqual([0, 0, 0]);
  await context.stop();
  expect(readdirSync(tmpDir)).toEqual([]);
  await expect(kept.count()).rejects.toMatchObject({ code: 'CONTEXT_STOPPED' });
});

test('a temporary folder that cannot be made names itself and the option', async () => {
  const file = join(folder, 'a-file');
  writeFileSync(file, '');
  const { context } = onDisk({ tmpDir: file });
  const job = context.range(0, 400_000).distinct().count();
  await expect(job).rejects.toMatchObject({
    code: 'TMP_DIR_UNUSABLE',
    message: expect.stringMatching(/a-file.*tmpDir/),
  });
});
