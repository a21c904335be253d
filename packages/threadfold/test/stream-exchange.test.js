// Unions and joins in front of a keyed operator, `ordered: false`, and sinks that the workers write.
import { appendFileSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { aggregators, Context, perWorker, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { testFolder } from './support/context.js';

const sc = new Context({ workers: 3 });
afterAll(() => sc.stop());
const root = testFolder();
const newFolder = () => mkdtempSync(join(root, 'case-'));
const range = (length) => Array.from({ length }, (_, n) => n);
const sum = (a, b) => a + b;
const timed = (input) => input.withEventTime((n) => n);

test('the steps and keys after a union run on every worker', async () => {
  const worker = perWorker(() => Math.random());
  const threads = sc
    .stream(sc.range(300_000))
    .union(sc.stream(sc.range(300_000)))
    .map(() => worker.value)
    .keyBy((id) => id)
    .reduce((a) => a);
  expect(threads.explain()).toMatch(/every worker +send to the workers by key[\s\S]*merge the watermarks of union/);
  expect(new Set((await threads.collect()).map(({ key }) => key)).size).toBe(3);
});

test.each([
  ['a step', (merged) => merged.map((n) => n).keyBy((n) => n % 2)],
  ['another key', (merged) => merged.keyBy((n) => (n + 1) % 2)],
])("a union's waiting elements survive an upgrade that brings %s", async (_, keying) => {
  const job = (keyedOf) => (a, b) =>
    keyedOf(timed(a).union(timed(b)))
      .window(tumbling(10))
      .reduce(sum);
  const restored = async (before, after) => {
    const old = await streamHarness(job(before));
    old.inputs[1].push(1, 2, 3, 14);
    const harness = await streamHarness(job(after));
    await harness.restore(old.snapshot());
    harness.push(5);
    for (const input of harness.inputs) input.end();
    return harness
      .output()
      .map(({ value }) => value)
      .sort((a, b) => a - b);
  };
  const plain = (merged) => merged.keyBy((n) => n % 2);
  expect([await restored(plain, keying), await restored(keying, plain)]).toEqual(Array(2).fill([2, 9, 14]));
});

test("a union's waiting elements keep the columns that only their key is made from", async () => {
  const dir = newFolder();
  const run = (isFirst) => {
    const stopper = new AbortController();
    const silent = {
      async *read(_, signal) {
        if (!isFirst) return;
        await vi.waitUntil(() => totals.metrics.recordsIn > 0, { timeout: 20_000 });
        stopper.abort();
        await setTimeout(60_000, undefined, { signal });
      },
    };
    const [many, none] = [sc.stream(sc.range(90_000)), sc.stream(silent)].map((input) =>
      input.map((n) => ({ user: `u${n % 3}`, amount: 1, time: n })).withEventTime((e) => e.time),
    );
    const totals = many
      .union(none)
      .keyBy((e) => e.user)
      .window(tumbling('1h'))
      .aggregate(aggregators.sum((e) => e.amount));
    return totals.collect({ name: 'job', checkpoint: { dir }, stopSignal: stopper.signal });
  };
  expect(await run(true)).toEqual([]);
  expect((await run(false)).map(({ key, value }) => `${key} ${value}`)).toEqual(['u0 30000', 'u1 30000', 'u2 30000']);
});

test('a slow mapAsync pauses its source, even if a union is waiting for that', async () => {
  const source = timed(sc.stream(sc.range(1e9)));
  const counts = source
    .union(source.mapAsync((n) => new Promise((resolve) => globalThis.setTimeout(resolve, 200, n))))
    .keyBy((n) => n % 5)
    .window(tumbling(10))
    .aggregate(aggregators.count());
  const stopper = new AbortController();
  const running = counts.collect({ checkpoint: { dir: newFolder(), every: 2 }, stopSignal: stopper.signal });
  const afterCheckpoints = async (count) => {
    await vi.waitUntil(() => counts.metrics.checkpoints >= count, { timeout: 20_000 });
    return counts.metrics.recordsIn;
  };
  const early = await afterCheckpoints(15);
  expect((await afterCheckpoints(40)) - early).toBeLessThan(5000);
  await vi.waitUntil(() => counts.metrics.backpressure > 0.5, { timeout: 20_000 });
  stopper.abort();
  await running;
});

test('an input of a join that is far ahead is paused, so that checkpoints hold few of its elements', async () => {
  const [dir, stopper] = [newFolder(), new AbortController()];
  const behind = {
    async *read(position = 0, signal) {
      for (let n = position; n < 100; n++) yield setTimeout(5, { records: [n], position: n + 1 });
      stopper.abort();
      await setTimeout(60_000, undefined, { signal });
    },
  };
  const keyed = (input) => timed(input).keyBy((n) => n % 100);
  const ahead = sc.stream(sc.range(1e9)).map((n) => n + 1e6);
  const joined = keyed(ahead).intervalJoin(keyed(sc.stream(behind)), { after: 1 });
  await joined.collect({ checkpoint: { dir, every: 20 }, stopSignal: stopper.signal });
  expect(joined.metrics.checkpoints).toBeGreaterThan(2);
  expect(joined.metrics.recordsIn).toBeLessThan(10_000);
});

test('a join warns of keys that can never match', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const [left, right] = [Number, String].map((keyOf) => timed(sc.stream([7])).keyBy((n) => keyOf(n)));
  expect(await left.intervalJoin(right, { after: 1 }).collect()).toEqual([]);
  expect(warn.mock.calls.join()).toMatch(/intervalJoin.*can never match.*number, such as 7.*string, such as '7'/);
});

test("with ordered: false, each key's results keep their order", async () => {
  const totals = sc
    .stream(sc.range(200_000))
    .keyBy((n) => n % 11)
    .reduce(sum);
  const byKey = (results) => results.toSorted((a, b) => a.key - b.key);
  expect(byKey(await totals.collect({ ordered: false }))).toEqual(byKey(await totals.collect()));
});

/** Each writer fills a draft, and a commit renames the drafts. The first two attempts each lose a worker. */
function filesIn(folder) {
  const commit = (drafts = []) => {
    for (const draft of drafts.filter((name) => readdirSync(folder).includes(name)))
      renameSync(join(folder, draft), join(folder, draft.replace('draft', 'part')));
  };
  return {
    createWriter({ partition, attempt }) {
      let count = 0;
      const draft = () => `draft-${attempt}-${String(count).padStart(6, '0')}-${partition}`;
      return {
        async write(records) {
          appendFileSync(join(folder, draft()), records.map((record) => `${record}\n`).join(''));
          if (attempt < 2 && records.some((record) => record === 40_000 * (attempt + 1))) process.exit(1);
          await setTimeout(1);
        },
        prepare() {
          const name = draft();
          count++;
          return name;
        },
      };
    },
    open({ restored }) {
      commit(restored);
      for (const name of readdirSync(folder)) if (name.startsWith('draft')) rmSync(join(folder, name));
    },
    commit,
  };
}

const linesIn = (folder) =>
  readdirSync(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').trim().split('\n').map(Number));

test.each([
  ['a range', () => sc.stream(sc.range(120_000))],
  ['an array', () => sc.stream(range(120_000))],
  [
    'a keyed operator',
    () =>
      sc
        .stream(sc.range(120_000))
        .keyBy((n) => n % 50)
        .reduce((_, b) => b)
        .map(({ value }) => value),
  ],
])('the workers write the results of %s exactly once, through their deaths', async (name, build) => {
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  for (const ordered of [true, false]) {
    const folder = newFolder();
    const metrics = await build().sinkTo(filesIn(folder), { ordered, checkpoint: { dir: newFolder(), every: 5 } });
    const writers = new Set(readdirSync(folder).map((file) => file.split('-').at(-1)));
    expect(ordered ? linesIn(folder) : linesIn(folder).sort((a, b) => a - b)).toEqual(range(120_000));
    expect([metrics.recoveries, metrics.recordsOut, writers.size]).toEqual([
      2,
      120_000,
      ordered || name === 'an array' ? 1 : 3,
    ]);
  }
});

test('without checkpoints, a parallel sink is committed at the end, and its errors fail the stream', async () => {
  const folder = newFolder();
  await sc.stream(sc.range(30_000)).sinkTo(filesIn(folder), { ordered: false });
  expect([linesIn(folder).length, readdirSync(folder).filter((name) => name.startsWith('draft'))]).toEqual([
    30_000,
    [],
  ]);
  const failing = { createWriter: () => ({ write: () => Promise.reject(new Error('disk full')) }) };
  await expect(sc.stream([1]).sinkTo(failing)).rejects.toThrow(/disk full[\s\S]*sinkTo at/);
});

test.each([undefined, {}])('a createWriter that returns %j fails the stream', async (writer) => {
  await expect(sc.stream([1]).sinkTo({ createWriter: () => writer })).rejects.toThrow(/object with a write method/);
});

test('a parallel sink is not given what a sink of the other kind prepared', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const options = { name: 'job', checkpoint: { dir: newFolder() }, stopSignal: AbortSignal.abort() };
  const [numbers, open] = [sc.stream(sc.range(1e9)), vi.fn()];
  await numbers.sinkTo({ write() {}, prepare: () => ({ transaction: 1 }) }, options);
  await numbers.sinkTo({ createWriter: () => ({ write() {} }), open }, options);
  expect(open.mock.calls).toEqual([[{ restored: undefined, checkpointed: true }]]);
  expect(`${warn.mock.calls}`).toContain('a sink that this run does not have');
});
