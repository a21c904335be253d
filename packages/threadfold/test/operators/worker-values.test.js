import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Context, perWorker } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = testFolder();
const linesOf = (file) => (existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : []);

test('a value is made once on each worker and kept between jobs, and the driver has its own', async () => {
  const cache = perWorker(() => ({ id: Math.random(), weak: new WeakMap() }));
  const ids = () => sc.range(0, 16, 1, 16).map(() => cache.value.id);
  const distinct = new Set([...(await ids().collect()), ...(await ids().collect())]);
  expect(distinct.size).toBeLessThanOrEqual(4);
  expect(distinct.has(cache.value.id)).toBe(false);
  expect(cache.value).toBe(cache.value);
});

test('a value may be asynchronous, and use another value and a broadcast', async () => {
  const step = sc.broadcast(10);
  const base = perWorker(() => 5);
  const later = perWorker(async () => base.value + step.value);
  expect(
    await sc
      .range(0, 2)
      .mapAsync(async (n) => n + (await later.value))
      .collect(),
  ).toEqual([15, 16]);
});

test('changing a value draws no warning and is seen by later tasks of that worker', async () => {
  const seen = perWorker(() => []);
  const most = await sc
    .range(0, 12, 1, 12)
    .map((n) => seen.value.push(n))
    .max();
  expect(most).toBeGreaterThanOrEqual(3);
});

test('a failure to make a value names its line', async () => {
  const broken = perWorker(() => {
    throw new Error('no model');
  });
  const error = await sc
    .range(0, 1)
    .map(() => broken.value)
    .count()
    .catch((thrown) => thrown);
  expect(error.message).toMatch(/no model\n {2}thrown at \S*worker-values.test.js:\d+/);
  expect(readFileSync(error.site.file, 'utf8').split('\n')[error.site.line - 1]).toContain('no model');
});

test('what is no function, and a misspelt option, are refused at once', () => {
  expect(() => perWorker(new Map())).toThrow(/perWorker at .* takes a function/);
  expect(() => perWorker(() => 1, { close() {} })).toThrow(/dispose/);
  expect(() => new Context({ setup: 'file.js' })).toThrow(/setup option must be a function/);
});

test('setup runs once on each worker, stop disposes of every value, and a failure there names its line', async () => {
  const [setUp, made, disposed] = ['set-up', 'made', 'disposed'].map((name) => join(folder, name));
  const setup = async () => {
    await null;
    process.env[`WORKER_${process.pid}`] = 'set up';
    appendFileSync(setUp, '.\n');
  };
  const note = (file, id) => appendFileSync(file, `${id}\n`) ?? id;
  const pool = perWorker(async () => note(made, Math.random()), { dispose: (id) => note(disposed, id) });
  const stuck = perWorker(() => 0, { dispose: () => Promise.reject(new Error('still busy')) });
  const own = new Context({ workers: 2, setup });
  const job = own
    .range(0, 16, 1, 16)
    .mapAsync(async () => (await pool.value) + stuck.value && process.env[`WORKER_${process.pid}`]);
  try {
    expect(new Set(await job.collect())).toEqual(new Set(['set up']));
    expect(linesOf(setUp).length).toBe(linesOf(made).length);
    expect(linesOf(disposed)).toEqual([]);
  } finally {
    await expect(own.stop()).rejects.toThrow(/still busy\n {2}thrown at \S*worker-values.test.js:\d+/);
  }
  expect(linesOf(disposed).sort()).toEqual(linesOf(made).sort());
});
