import { Context } from 'threadfold';
import { expect, onTestFinished, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();

function forever() {
  for (;;);
}

function nextEvent(context, type) {
  return new Promise((resolve) => {
    const off = context.on(type, (event) => resolve(off() ?? event));
  });
}

test('a signal stops an endless loop, and the context goes on', async () => {
  const controller = new AbortController();
  const started = nextEvent(sc, 'taskStart');
  const job = sc.range(0, 4, 1, 4).map(forever).distinct().count({ signal: controller.signal });
  await started;
  controller.abort();
  await expect(job).rejects.toMatchObject({ name: 'AbortError' });
  expect(await sc.range(0, 10).sum()).toBe(45);
});

test('a signal that has fired already runs nothing', async () => {
  await expect(sc.range(0, 1).foreach(forever, { signal: AbortSignal.abort(new Error('no need')) })).rejects.toThrow(
    'no need',
  );
});

test("a final failure cancels the job's other tasks, also those of another stage", async () => {
  const endless = sc.range(0, 1, 1, 1).keyBy(forever);
  const failing = sc.range(0, 1, 1, 1).keyBy(() => JSON.parse('{'));
  await expect(endless.join(failing).count()).rejects.toThrow(/SyntaxError/);
  expect(await sc.range(0, 10).sum()).toBe(45);
});

test('stopping the context cancels its jobs', async () => {
  const own = new Context({ workers: 1 });
  const job = own
    .range(0, 1)
    .foreach(forever)
    .catch((error) => error.code);
  await own.stop();
  expect(await job).toBe('CONTEXT_STOPPED');
});

test('two jobs that need one shuffle compute it once', async () => {
  const seen = sc.accumulator(0);
  const shared = sc
    .range(0, 100, 1, 4)
    .map((n) => seen.add(1) ?? n)
    .repartition(2);
  let tasks = 0;
  onTestFinished(sc.on('taskStart', () => tasks++));
  expect(await Promise.all([shared.count(), shared.sum()])).toEqual([100, 4950]);
  expect([seen.value, tasks]).toEqual([100, 4 + 2 + 2]);
});

test('cancelling the job that computes a shuffle leaves another that waits for it unharmed', async () => {
  const controller = new AbortController();
  const shared = sc.range(0, 100, 1, 8).repartition(2);
  const started = nextEvent(sc, 'taskStart');
  const jobs = [shared.count({ signal: controller.signal }), shared.sum()];
  await started;
  controller.abort();
  expect(await Promise.allSettled(jobs)).toMatchObject([{ status: 'rejected' }, { value: 4950 }]);
});

test('a short job gets the next free worker instead of waiting behind a long one', async () => {
  const order = [];
  const started = nextEvent(sc, 'taskStart');
  const long = sc.range(0, 200, 1, 200).count();
  const { jobId } = await started;
  onTestFinished(sc.on('taskStart', (event) => order.push(event.jobId === jobId ? 'long' : 'short')));
  await Promise.all([long, sc.range(0, 1, 1, 1).count()]);
  expect(order.indexOf('short')).toBeLessThan(3);
});

test('unpersisting an RDD while a job reads it changes no answer', async () => {
  const cached = sc.range(0, 400_000, 1, 8).cache();
  const expected = await cached.sum();
  const started = nextEvent(sc, 'taskStart');
  const reading = cached.sum();
  await started;
  cached.unpersist();
  await sc
    .range(0, 400_000)
    .map(() => -1)
    .cache()
    .count();
  expect(await reading).toBe(expected);
});
