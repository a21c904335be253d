// Streams as micro-batches, through the loss of tasks, executors and the driver. Each is compared with a run on threads.
import { appendFileSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { aggregators, deltaSink, parquetSink, tumbling } from 'threadfold';
import { expect, test, vi } from 'vitest';
import { sequence } from '../../../threadfold/test/support/arrays.js';
import { testContext, testFolder } from './context.js';
import { PATIENTLY, stillRunning } from './support.js';

const sc = testContext();
const root = testFolder();
const newFolder = () => mkdtempSync(join(root, 'case-'));
const BATCH = 3000;
const events = sequence(0, 8 * BATCH).map((n) => ({ n, key: n % 211, time: n - ((n * 13) % 60) }));

/** Gives `BATCH` events to each micro-batch. `between` is awaited after each commit, with the number of events so far. */
function paced({ end = events.length, between = () => {} } = {}) {
  let committed = 0;
  return {
    async *read(position = 0, signal) {
      for (let at = position; at < end; at += BATCH) {
        yield { records: events.slice(at, at + BATCH), position: at + BATCH };
        while (committed <= at) await setTimeout(2, undefined, { signal });
        await between(at + BATCH);
      }
      if (end < events.length) await setTimeout(60_000, undefined, { signal });
    },
    commit: (position) => (committed = position),
  };
}

const keyed = (input) => input.withEventTime((event) => event.time, { maxOutOfOrder: 30 }).keyBy((event) => event.key);
const JOBS = {
  'windows of windows': (input) =>
    keyed(input)
      .window(tumbling(400))
      .aggregate(aggregators.sum((event) => event.n))
      .keyBy(({ value }) => value % 5)
      .window(tumbling(4000))
      .aggregate(aggregators.count()),
  'a join, whose inputs wait for each other': (input) =>
    keyed(input.filter((event) => event.n % 7 === 0))
      .intervalJoin(keyed(input), { after: 300 })
      .map(({ value: [a, b] }) => `${a.n} ${b.n}`),
};
const checkpointIn = (dir = newFolder()) => ({ name: 'job', checkpoint: { dir, every: 1 } });
const onThreads = (job) => job(sc.stream(events)).collect({ runOn: 'threads' });

function isFirst(marker) {
  try {
    writeFileSync(marker, '', { flag: 'wx' });
    return true;
  } catch {
    return false;
  }
}

/** A running count for each key. `onOpen` and `onEvent` run on the executors. */
const counting = (onOpen, onEvent) => (input) =>
  input
    .keyBy((event) => event.key)
    .process({
      open: ({ partition }) => onOpen(partition),
      onElement(event, context) {
        context.state = (context.state ?? 0) + 1;
        onEvent(event);
        context.emit([event.n, context.state]);
      },
    });
const COUNTS = events.map(({ n }) => [n, Math.floor(n / 211) + 1]);

test.each(Object.keys(JOBS))('%s: results, their order and late elements are those of threads', async (name) => {
  const [local, remote] = [JOBS[name](sc.stream(events)), JOBS[name](sc.stream(paced()))];
  expect(await remote.collect(checkpointIn())).toEqual(await local.collect({ runOn: 'threads' }));
  expect(local.metrics.lateRecords).toBeGreaterThan(0);
  expect(remote.metrics).toMatchObject({
    lateRecords: local.metrics.lateRecords,
    recordsIn: events.length,
  });
  // The state stays in memory, except that a subtask moves once if the second executor starts late.
  expect(remote.metrics.recoveries).toBeLessThan(2);
  expect(remote.metrics.checkpoints).toBeGreaterThan(8);
});

test.each(Object.keys(JOBS))('%s: one checkpoint moves from threads to the cluster and back', async (name) => {
  const [options, results] = [checkpointIn(), []];
  for (const [runOn, end] of [
    ['threads', 2 * BATCH],
    ['cluster', 5 * BATCH],
    ['threads', events.length],
  ]) {
    const stopper = new AbortController();
    const source = paced({ end, between: (count) => count === end && end < events.length && stopper.abort() });
    results.push(...(await JOBS[name](sc.stream(source)).collect({ ...options, runOn, stopSignal: stopper.signal })));
  }
  expect(results).toEqual(await onThreads(JOBS[name]));
});

test('a task that dies after it has changed its state is retried from the committed state', async () => {
  const marker = join(newFolder(), 'died');
  const job = counting(
    () => {},
    ({ n }) => n === 4 * BATCH - 1 && isFirst(marker) && process.exit(1),
  );
  const counts = job(sc.stream(paced()));
  expect(await counts.collect(checkpointIn())).toEqual(COUNTS);
  expect(counts.metrics.recoveries).toBeGreaterThan(0);
});

test("when an executor is lost between batches, only its subtask's state is loaded again", async () => {
  const log = join(newFolder(), 'opened');
  const opened = () =>
    readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(' ').map(Number));
  let before;
  async function between(count) {
    if (count !== 4 * BATCH) return;
    before = opened();
    const [, executor] = before.findLast(([subtask]) => subtask === 1);
    process.kill(executor, 'SIGKILL');
    await vi.waitFor(() => expect(stillRunning([executor])).toEqual([]), PATIENTLY);
  }
  const job = counting(
    (subtask) => appendFileSync(log, `${subtask} ${process.ppid}\n`),
    () => {},
  );
  expect(await job(sc.stream(paced({ between }))).collect(checkpointIn())).toEqual(COUNTS);
  const survived = new Map(before).get(0) !== new Map(before).get(1);
  expect(
    new Set(
      opened()
        .slice(before.length)
        .map(([subtask]) => subtask),
    ),
  ).toEqual(new Set(survived ? [1] : [0, 1]));
});

test('an executor that is lost in mid-batch costs that batch, and tables get each row once', async () => {
  const [folder, marker] = [newFolder(), join(newFolder(), 'killed')];
  const job = counting(
    () => {},
    ({ n }) => n === 3 * BATCH - 1 && isFirst(marker) && process.kill(process.ppid, 'SIGKILL'),
  );
  const rows = job(sc.stream(paced())).map(([n, count]) => ({ n, count }));
  const [files, table, state] = ['files', 'table', 'state'].map((name) => join(folder, name));
  const metrics = await sc.runStreams(
    [
      [rows, parquetSink(files)],
      [rows, deltaSink(table)],
    ],
    checkpointIn(state),
  );
  expect(metrics.recoveries).toBeGreaterThan(0);
  for (const written of [sc.parquetFile(files), sc.deltaTable(table)])
    expect((await written.collect()).map(({ n, count }) => [n, count]).sort(([a], [b]) => a - b)).toEqual(COUNTS);
  expect(readdirSync(state)).toContain('next-batch');
});

test('the processes of a stream end with it, also when it fails', async () => {
  const log = join(newFolder(), 'processes');
  const job = counting(
    () => appendFileSync(log, `${process.pid}\n`),
    ({ n }) => {
      if (n === BATCH) throw new Error('No more.');
    },
  );
  await expect(job(sc.stream(paced())).collect(checkpointIn())).rejects.toThrow(
    /No more.*process at .*streams\.cluster\.js/s,
  );
  await vi.waitFor(
    () => expect(stillRunning(readFileSync(log, 'utf8').trim().split('\n').map(Number))).toEqual([]),
    PATIENTLY,
  );
});

test('a function that keeps state of its own is refused, with its line', async () => {
  const seen = new Set();
  await expect(
    sc
      .stream([1])
      .filter((n) => !seen.has(n) && seen.add(n))
      .collect(),
  ).rejects.toMatchObject({
    code: 'NOT_DISTRIBUTABLE',
    message: expect.stringMatching(/^filter at .*streams\.cluster\.js:\d+/),
  });
});

test("no two of a parallel sink's writers have the same partition and attempt", async () => {
  const parts = [];
  const createWriter = ({ partition, attempt }) => {
    const numbers = [];
    return {
      write: (records) => numbers.push(...records.map(({ n }) => n)),
      prepare: () => [`${partition} ${attempt}`, numbers],
    };
  };
  await sc.stream(paced()).sinkTo({ createWriter, commit: (prepared) => parts.push(...prepared) }, checkpointIn());
  expect([...new Map(parts).values()].flat()).toEqual(events.map(({ n }) => n));
});
