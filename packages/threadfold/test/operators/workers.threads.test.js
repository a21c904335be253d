import { threadId } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext({ master: 'local[2]' });

test('each worker has one copy of a broadcast, over all tasks and jobs', async () => {
  const shared = sc.broadcast({ table: new Float64Array(100_000) });
  const copies = sc.range(0, 20, 1, 20).map(() => {
    globalThis.copiesSeen ??= new Set();
    return globalThis.copiesSeen.add(shared.value).size;
  });
  expect([await copies.max(), await copies.max()]).toEqual([1, 1]);
});

test('tasks run on worker threads, no more than were asked for', async () => {
  const threads = await sc
    .range(0, 20, 1, 20)
    .mapAsync(async () => (await import('node:worker_threads')).threadId)
    .distinct()
    .collect();
  expect(threads).not.toContain(threadId);
  expect(threads.length).toBeLessThanOrEqual(2);
});

test('an estimate whose time is up comes from the partitions that ended', async () => {
  const stuck = sc
    .range(0, 1000, 1, 10)
    .mapAsync((n) => (n < 900 ? n % 7 : new Promise((resolve) => setTimeout(resolve, 1e6))));
  await sc.range(0, 2).count();
  const estimate = await stuck.sumApprox(3000);
  expect(estimate.confidence).toBe(0.95);
  expect(estimate.low).toBeLessThan(2997);
  expect(estimate.high).toBeGreaterThan(2997);
  expect(await stuck.coalesce(1).countApprox(0)).toMatchObject({ low: 0, high: Infinity });
});
