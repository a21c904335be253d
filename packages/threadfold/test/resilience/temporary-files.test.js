import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Context } from 'threadfold';
import { describe, expect, onTestFinished, test } from 'vitest';
import { testFolder } from '../support/context.js';
import { fuse } from '../support/fuse.js';

const folder = testFolder();
let made = 0;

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
    const blows = fuse(folder);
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
