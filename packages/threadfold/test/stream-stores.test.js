// Every keyed operator on both state stores, through restarts that change the store and the number of workers. The budget is
// so small that the disk store empties its cache many times within one batch, and while one window fires.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { aggregators, Context, countWindow, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { testFolder } from './support/context.js';
import { hasRocksDb, runThrough, STORES } from './support/streams.js';

const [root, tmpDir] = [testFolder(), testFolder()];
const contexts = [1, 2, 3].map((workers) => new Context({ workers, memory: '1m', tmpDir, checkReducers: 'off' }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));
const newFolder = () => mkdtempSync(join(root, 'case-'));
const range = (length) => Array.from({ length }, (_, n) => n);

const batches = range(6).map((batch) =>
  range(2500).map((row) => {
    const n = 2500 * batch + row;
    const random = Math.imul(n ^ (n >> 3), 0x9e3779b1) >>> 8;
    return {
      n,
      key: n % 4 === 0 ? random % 5 : random % 3000,
      time: (n >> 3) - 900 - (n % 97 === 0 ? 400 : random % 23),
    };
  }),
);

const KEYS = [
  (e) => e.key,
  (e) => `${e.key}`.padEnd(e.key % 50 === 0 ? 400 : 0, '\ud800'),
  // The order of an object's properties does not count.
  (e) => (e.n % 2 === 0 ? { a: e.key >> 3, b: [e.key % 8] } : { b: [e.key % 8], a: e.key >> 3 }),
  (e) => [e.key / 4 - 300, `${e.key}`, BigInt(e.key), null, Number.NaN, new Date(e.key)][e.key % 6],
];
const plus = (a, b) => ({ ...b, n: (3 * a.n + b.n) % 1_000_003 });
const late = { allowedLateness: 100, onLate() {} };
const idsOf = ({ value, ...rest }) => ({ ...rest, ids: value.map(({ n }) => n) });
const OPERATORS = {
  'a rolling reduce': (keyed) => keyed.reduce(plus),
  'a rolling mean with a ttl': (keyed) =>
    keyed.aggregate(
      aggregators.mean((e) => e.n / 7),
      { ttl: 300 },
    ),
  'tumbling windows': (keyed) =>
    keyed.window(tumbling(700), { onLate() {} }).aggregate(aggregators.sum((e) => e.n / 7)),
  'sliding windows': (keyed) => keyed.window(sliding(500, 200), late).reduce(plus),
  "a window's process": (keyed) => keyed.window(sliding(600, 300), late).process((_, all) => [all.map(({ n }) => n)]),
  sessions: (keyed) => keyed.window(session(150), late).reduce(plus),
  'count windows': (keyed) => keyed.window(countWindow(4, { slide: 3, flush: true })).reduce(plus),
  'process with timers': (keyed) =>
    keyed.process({
      onElement({ n }, context) {
        context.state ??= new Map();
        context.state.set(n % 3, n);
        context.setTimer(context.time + 100 * (n % 5));
        if (n % 7 === 0) context.deleteTimer(context.time + 100);
      },
      onTimer(time, context) {
        context.emit([time, ...(context.state ?? [])]);
        if (time % 3 === 0) context.state = undefined;
      },
    }),
  'an interval join': (keyed, other) => keyed.intervalJoin(other, { before: 40, after: 20, onLate() {} }).map(idsOf),
  'a window join': (keyed, other) => keyed.windowJoin(other, tumbling(120), { onLate() {} }).map(idsOf),
};

describe.each(Object.keys(OPERATORS))('%s', (name) => {
  test('gives what one thread gives, whatever the store and the workers of each run', async () => {
    const run = fc.record({ sc: fc.constantFrom(...contexts), state: fc.constantFrom(...STORES.toReversed()) });
    const property = fc.asyncProperty(fc.constantFrom(...KEYS), fc.tuple(run, run, run), async (keyOf, runs) => {
      const build = (input) => {
        const keyed = (stream, bound) => stream.withEventTime((e) => e.time, { maxOutOfOrder: bound }).keyBy(keyOf);
        // Its watermark is behind, so that the first input's elements wait in each checkpoint.
        const other = keyed(
          input.filter(({ n }) => n % 5 === 1),
          200,
        );
        return OPERATORS[name](keyed(input, 20), other);
      };
      const harness = await streamHarness(build);
      for (const batch of batches) harness.push(...batch);
      harness.end();
      const [dir, results] = [newFolder(), []];
      for (const [n, { sc, state }] of runs.entries())
        results.push(await runThrough(sc, build, batches.slice(0, 2 * n + 2), dir, { state, ends: n === 2 }));
      expect(results.flat()).toEqual(harness.output());
    });
    await fc.assert(property, { numRuns: Number(process.env.STREAM_GRAPHS ?? 2), endOnFailure: true });
  });
});

test.each(STORES)('state in %s is migrated, and survives the deaths of workers', async (state) => {
  const counts = (options, step) => (input) =>
    input
      .keyBy(({ key }) => key)
      .reduce(
        {
          open({ attempt }) {
            this.diesAt = 7000 + 3000 * attempt;
          },
          reduce(a, b) {
            if (b.n >= this.diesAt && b.n < 13_000) process.exit(1);
            return { ...b, count: (a.count ?? step) + step };
          },
        },
        options,
      );
  const dir = newFolder();
  await runThrough(contexts[1], counts({}, 1), batches.slice(0, 2), dir, { state });
  const upgraded = counts({ version: 2, migrate: (old) => ({ ...old, count: 10 * (old.count ?? 1) }) }, 10);
  const results = await runThrough(contexts[2], upgraded, batches, dir, { state, ends: true });
  const seen = new Map();
  const expected = batches.flat().map(({ key }) => seen.set(key, (seen.get(key) ?? 0) + 10).get(key));
  expect(results.map(({ value }) => value.count ?? 10)).toEqual(expected.slice(5000));
});

test.runIf(hasRocksDb)(
  'the disk store compacts its checkpoints, reports its size, and leaves no temporary files',
  async () => {
    const [dir, sizes] = [newFolder(), []];
    const everyKey = range(2000).map((key) => ({ key, text: `${key}`.padEnd(200) }));
    const latest = (input) => input.keyBy(({ key }) => key).reduce((_, b) => b, { id: 'latest' });
    await runThrough(contexts[1], latest, Array(30).fill(everyKey), dir, {
      state: 'disk',
      onCheckpoint: ({ operators }) => sizes.push([readdirSync(join(dir, 'keyed-state')).length, operators[0]]),
    });
    expect(Math.max(...sizes.map(([files]) => files))).toBeLessThan(15);
    expect(sizes.at(-1)[1]).toMatchObject({ id: 'latest', keys: 2000, diskBytes: expect.any(Number) });
    expect(readdirSync(tmpDir).flatMap((name) => readdirSync(join(tmpDir, name)))).toEqual([]);
  },
);

test.runIf(hasRocksDb)('a key that is larger than the cache is not read again for each element', async () => {
  const sizes = contexts[0]
    .stream(contexts[0].range(200_000))
    .map((n) => ({ n, text: `x${n}` }))
    .withEventTime(({ n }) => n)
    .keyBy(() => 'hot')
    .window(tumbling('1h'))
    .process((_, values) => [values.length]);
  expect(await sizes.collect({ state: 'disk' })).toEqual([200_000]);
});

test.each([6, 30_000])('a getResult may refill one object, in %i results', async (length) => {
  const keyed = contexts[1]
    .stream(range(length))
    .withEventTime((n) => n)
    .keyBy((n) => n % 3);
  const latest = {
    result: { n: 0 },
    createAccumulator: () => 0,
    add: (n) => n,
    getResult(n) {
      this.result.n = n;
      return this.result;
    },
  };
  for (const grouped of [keyed, keyed.window(tumbling(3))])
    expect((await grouped.aggregate(latest).collect()).map(({ value }) => value.n)).toEqual(range(length));
});

test.skipIf(hasRocksDb)("state: 'disk' says which Node it needs", async () => {
  await expect(contexts[0].stream([1]).collect({ state: 'disk' })).rejects.toMatchObject({
    code: 'UNSUPPORTED_RUNTIME',
    message: expect.stringContaining('Node 22.18'),
  });
});

test('an unknown store is refused', async () => {
  await expect(contexts[0].stream([1]).collect({ state: 'rocksdb' })).rejects.toThrow(/'memory' or 'disk'/);
});

test('state that outgrows its memory fails once, and names its operator', async () => {
  const sc = new Context({ workers: 1, memory: '8m' });
  onTestFinished(() => sc.stop());
  const totals = sc
    .stream(sc.range(50_000_000))
    .keyBy((n) => n)
    .aggregate(aggregators.stats(), { id: 'by number' })
    .filter(() => false);
  await expect(totals.collect({ checkpoint: { dir: newFolder(), every: 200 } })).rejects.toMatchObject({
    code: 'STATE_TOO_LARGE',
    message: expect.stringMatching(/"by number".*state: 'disk'/),
  });
  expect(totals.metrics.recoveries).toBe(0);
});

test.each(['n', '({ n, text: String(n) })'])(
  "a window's elements that outgrow the heap end only the stream: %s",
  (element) => {
    const program = `import { Context, tumbling } from '${new URL('../../../dist/index.js', import.meta.url)}';
    const sc = new Context({ workers: 1, memory: '256m' });
    const all = sc.stream(sc.range(2e9)).map((n) => ${element}).withEventTime(() => 0).keyBy(() => 0).window(tumbling(10));
    await all.process((_, values) => [values.length]).collect().catch(({ code }) => console.log(code));`;
    expect(`${execFileSync(process.execPath, ['--input-type=module', '-e', program])}`).toBe('STATE_TOO_LARGE\n');
  },
);
