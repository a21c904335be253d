// Checkpoints of state that is too large for the manifest, on real workers.
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { Context, session, sliding, tumbling } from 'threadfold';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { testFolder } from './support/context.js';
import { runThrough } from './support/streams.js';

const contexts = [1, 2, 3].map((workers) => new Context({ workers }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));
const root = testFolder();
const newFolder = () => mkdtempSync(join(root, 'case-'));
const range = (length, from = 0) => Array.from({ length }, (_, n) => from + n);
const stateFiles = (dir) => readdirSync(join(dir, 'keyed-state')).map((name) => join(dir, 'keyed-state', name));
const stateBytes = (dir) => stateFiles(dir).reduce((total, path) => total + statSync(path).size, 0);

/** Its elements are `[key, amount]`, and an amount of 0 deletes the key. The padding makes a few keys a large state. */
const balances = (input, options) =>
  input
    .keyBy(([key]) => key)
    .process(
      {
        onElement([key, amount], context) {
          const total = (context.state?.total ?? 0) + amount;
          context.state = amount === 0 ? undefined : { total, padding: `${key}`.padEnd(300, '.') };
          context.emit(total);
        },
      },
      options,
    );

function balancesOf(elements) {
  const totals = new Map();
  return elements.map(([key, amount]) => {
    const total = (totals.get(key) ?? 0) + amount;
    totals.set(key, amount === 0 ? 0 : total);
    return total;
  });
}

const KEYS = 4000;
const everyKey = (amount, keys = KEYS) => range(keys).map((key) => [key, amount]);

test('changes and deletions survive any series of restarts, each with its own number of workers', async () => {
  const batch = fc
    .record({ from: fc.nat(KEYS - 1), length: fc.constantFrom(1, 30, 700, KEYS), amount: fc.nat(2) })
    .map(({ from, length, amount }) => range(length, from).map((key) => [key % KEYS, amount]));
  const run = fc.record({ sc: fc.nat(2), batches: fc.array(batch, { minLength: 1, maxLength: 6 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(run, { minLength: 3, maxLength: 5 }), async (runs) => {
      const [dir, batches, results] = [newFolder(), [everyKey(1)], []];
      for (const { sc, batches: more } of [...runs, { sc: 1, batches: [everyKey(1)] }]) {
        batches.push(...more);
        results.push(await runThrough(contexts[sc], balances, batches, dir));
      }
      expect(results.flat()).toEqual(balancesOf(batches.flat()));
    }),
    { numRuns: 8 },
  );
});

test.each([
  ['a rolling reduce with a ttl', (keyed, plus) => keyed.reduce(plus, { ttl: 3 })],
  ['tumbling windows', (keyed, plus) => keyed.window(tumbling(4)).reduce(plus)],
  ['windows that take late elements', (keyed, plus) => keyed.window(tumbling(2), { allowedLateness: 2 }).reduce(plus)],
  ['sliding windows', (keyed, plus) => keyed.window(sliding(6, 2)).reduce(plus)],
  ['sessions', (keyed, plus) => keyed.window(session(3)).reduce(plus)],
  ['an interval join', (keyed) => keyed.intervalJoin(keyed, { before: 2 })],
])('the state of %s is restored from files', async (_, operator) => {
  const batches = range(12).map((time) =>
    range(time % 4 === 0 ? KEYS : 150, time * 37).map((key) => ({
      key,
      time: time - (key % 2),
      n: 1,
      padding: `${key}`.padEnd(300, '.'),
    })),
  );
  const build = (input) =>
    operator(
      input.withEventTime(({ time }) => time, { maxOutOfOrder: 1 }).keyBy(({ key }) => key),
      (a, b) => ({ ...a, n: a.n + b.n }),
    ).map(({ value, ...rest }) => JSON.stringify([rest, value.n ?? value.map(({ time }) => time)]));
  const [dir, results] = [newFolder(), []];
  for (const [n, length] of [3, 6, 7, 10].entries()) {
    results.push(await runThrough(contexts[n % 3], build, batches.slice(0, length), dir));
    if (n === 0) expect(stateFiles(dir).length).toBeGreaterThan(0);
  }
  results.push(await runThrough(contexts[1], build, batches, dir, { ends: true }));
  expect(results.flat()).toEqual(await build(contexts[0].stream(batches.flat())).collect());
});

test('a checkpoint writes little more than what has changed, and old files are removed', async () => {
  const [dir, keys, written] = [newFolder(), 40_000, []];
  const batches = [everyKey(1, keys)];
  await runThrough(contexts[1], balances, batches, dir);
  const whole = stateBytes(dir);
  batches.push(...range(120).map((n) => range(keys / 100, (n % 7) * 500).map((key) => [key, 1])));
  await runThrough(contexts[1], balances, batches, dir, {
    onCheckpoint: ({ lastCheckpoint }) => written.push(lastCheckpoint.bytes),
  });
  expect(written).toHaveLength(120);
  expect(Math.max(...written)).toBeLessThan(0.05 * whole);
  expect(stateBytes(dir)).toBeLessThan(3 * whole);
  batches.push(everyKey(1, keys));
  expect(await runThrough(contexts[2], balances, batches, dir)).toEqual(balancesOf(batches.flat()).slice(-keys));
});

test('files do not pile up if every run ends before its compaction does', async () => {
  const [dir, batches] = [newFolder(), [everyKey(1)]];
  await runThrough(contexts[0], balances, batches, dir);
  const whole = stateBytes(dir);
  for (let run = 0; run < 15; run++) {
    batches.push(everyKey(1, KEYS / 5));
    await runThrough(contexts[0], balances, batches, dir);
    expect(stateBytes(dir)).toBeLessThan(5 * whole);
  }
  batches.push(everyKey(1));
  expect(await runThrough(contexts[0], balances, batches, dir)).toEqual(balancesOf(batches.flat()).slice(-KEYS));
});

test('several unnamed operators that are all edited get their state in order, with a warning', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const twice = (plus) => (input) =>
    input
      .keyBy(() => 0)
      .reduce(plus)
      .map(({ value }) => value)
      .keyBy(() => 1)
      .reduce(plus);
  const dir = newFolder();
  await runThrough(
    contexts[0],
    twice((a, b) => a + b),
    [[1, 2]],
    dir,
  );
  const results = await runThrough(
    contexts[0],
    twice((a, b) => b + a),
    [[1, 2], [4]],
    dir,
  );
  expect([results, warn.mock.calls.join()]).toEqual([
    [{ key: 1, value: 11 }],
    expect.stringContaining('by their order'),
  ]);
});

test('state in files is migrated once, also for keys that no element touches', async () => {
  const [dir, batches] = [newFolder(), [everyKey(1)]];
  const inCents = (input) => balances(input, { version: 2, migrate: (old) => ({ ...old, total: 100 * old.total }) });
  await runThrough(contexts[1], balances, batches, dir);
  batches.push([[0, 5]]);
  expect(await runThrough(contexts[2], inCents, batches, dir)).toEqual([105]);
  batches.push(everyKey(1));
  expect(await runThrough(contexts[0], inCents, batches, dir)).toEqual([106, ...Array(KEYS - 1).fill(101)]);
});

test('a state file that is missing, cut short or altered is refused by name', async () => {
  const [dir, batches] = [newFolder(), [everyKey(1)]];
  await runThrough(contexts[1], balances, batches, dir);
  const [path] = stateFiles(dir);
  const good = readFileSync(path);
  const resume = () => runThrough(contexts[1], balances, [...batches, [[7, 1]]], dir);
  for (const bytes of [undefined, good.subarray(0, -1), good.map((byte, at) => (at === 5000 ? byte ^ 1 : byte))]) {
    if (bytes) writeFileSync(path, bytes);
    else rmSync(path);
    await expect(resume()).rejects.toMatchObject({
      code: 'CHECKPOINT_DAMAGED',
      message: expect.stringContaining(path.slice(-42)),
    });
  }
  writeFileSync(path, good);
  expect(await resume()).toEqual([2]);
});

test('a version 3 checkpoint with files of changes and deletions still resumes', async () => {
  const FIXTURE = fileURLToPath(new URL('fixtures/data/stream-state-files-v3', import.meta.url));
  const keys = [...range(800), 'text', 2n ** 70n, 0.5, null, true];
  const batches = [
    keys.map((key) => [key, 1]),
    [
      [3, 0],
      ['text', 4],
    ],
    [
      [5, 2],
      [0.5, 0],
    ],
  ];
  if (process.env.WRITE_CHECKPOINT_FIXTURE && !existsSync(FIXTURE))
    await runThrough(contexts[0], balances, batches, FIXTURE);
  const dir = newFolder();
  cpSync(FIXTURE, dir, { recursive: true });
  expect(stateFiles(dir)).toHaveLength(3);
  batches.push(batches[0]);
  expect(await runThrough(contexts[2], balances, batches, dir)).toEqual(balancesOf(batches.flat()).slice(-keys.length));
});

test('metrics give the state of each operator, and explain gives its id and threads', async () => {
  let stream;
  const build = (input) => (stream = balances(input, { id: 'balances' }));
  await runThrough(contexts[1], build, [everyKey(1)], newFolder());
  expect(stream.metrics.operators).toEqual([{ id: 'balances', keys: KEYS, bytes: expect.any(Number) }]);
  expect(stream.explain()).toMatch(/every worker +balances +process/);
});
