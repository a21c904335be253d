import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Context, jsonLinesSource, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { testFolder } from './support/context.js';

const root = testFolder();
const badRecordsPath = join(root, 'rejects');
const sc = new Context({ workers: 2, badRecordsPath });
afterAll(() => sc.stop());
const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
beforeEach(() => {
  warn.mockClear();
  rmSync(badRecordsPath, { recursive: true, force: true });
});
const range = (length) => Array.from({ length }, (_, n) => n);
const ascending = (a, b) => a - b;
const saved = () =>
  readdirSync(badRecordsPath)
    .filter((name) => !name.startsWith('.'))
    .flatMap((name) => readFileSync(join(badRecordsPath, name), 'utf8').trim().split('\n').map(JSON.parse));

const SKIP = { onError: 'skip' };
const checked = (e) => {
  if (e.n % 7 === 3) throw new Error(`bad ${e.n}`);
  return e.n;
};
const STEPS = {
  map: (input) => input.map(checked, SKIP),
  flatMap: (input) =>
    input.flatMap(function* (e) {
      yield e.n;
      checked(e);
    }, SKIP),
  mapAsync: (input) => input.mapAsync(async (e) => checked(e), SKIP),
  'map after a keyed operator': (input) =>
    input
      .keyBy((e) => e.n % 100)
      .reduce((_, b) => b)
      .map(({ value }) => value)
      .map(checked, SKIP),
};

test.each(Object.keys(STEPS))(
  '%s skips and saves each bad element once, through the deaths of workers',
  async (name) => {
    const attempts = mkdtempSync(join(root, 'attempts-'));
    const dying = {
      open({ attempt }) {
        this.last = attempt < 2 ? 15_000 * (attempt + 1) : Infinity;
      },
      reduce(a, b) {
        if (b > this.last) process.exit(1);
        return Math.max(a, b);
      },
    };
    const events = sc.stream(sc.range(40_000)).map((n) => ({ n, unread: `x${n}` }));
    const highest = STEPS[name](events.withEventTime((e) => e.n))
      .keyBy((n) => n % 2)
      .window(tumbling(1000))
      .reduce(dying);
    const metrics = await highest.sinkTo({ write() {} }, { checkpoint: { dir: attempts, every: 5 } });
    const bad = range(40_000).filter((n) => n % 7 === 3);
    expect(metrics).toMatchObject({ recoveries: 2, recordsOut: 80, lateRecords: 0, droppedRecords: bad.length });
    const lines = saved().sort((a, b) => a.record.n - b.record.n);
    expect(lines.map(({ record }) => record)).toEqual(bad.map((n) => ({ n, unread: `x${n}` })));
    expect(lines[0]).toMatchObject({ operator: name.split(' ')[0], reason: 'Error: bad 3' });
    expect(warn.mock.calls.filter((call) => `${call}`.includes(' skipped '))).toHaveLength(1);
  },
);

test.each(Object.keys(STEPS))('%s keeps the times of the other elements, in the harness', async (name) => {
  const harness = await streamHarness((input) =>
    STEPS[name](input.withEventTime((e) => e.n))
      .keyBy(() => 0)
      .window(tumbling(2))
      .process((_, values) => [values]),
  );
  await harness.push(...range(6).map((n) => ({ n })));
  await harness.end();
  expect(harness.output()).toEqual([[0, 1], [2], [4, 5]]);
  expect(harness.skipped()).toMatchObject([{ record: { n: 3 }, reason: 'Error: bad 3' }]);
});

test('a restart writes the skipped records of its checkpoint, if a crash has kept them from their file', async () => {
  const options = { name: 'job', checkpoint: { dir: mkdtempSync(join(root, 'case-')) } };
  const job = STEPS.map(sc.stream([{ n: 3 }, { n: 4 }]));
  await job.collect(options);
  rmSync(badRecordsPath, { recursive: true });
  await job.collect(options);
  expect(saved()).toMatchObject([{ record: { n: 3 } }]);
});

test('without checkpoints, what readers and functions skip is saved too', async () => {
  const folder = mkdtempSync(join(root, 'input-'));
  writeFileSync(join(folder, 'a.jsonl'), '{"n":1}\n{plain\n{"n":3}\n');
  writeFileSync(join(folder, 'b.jsonl.gz'), gzipSync('{"n":2}\n{packed\n'));
  const results = await STEPS.map(sc.stream(jsonLinesSource(folder, { onBadRecord: 'skip' }))).collect();
  expect(results.sort(ascending)).toEqual([1, 2]);
  expect(
    saved()
      .map(({ text, record }) => text ?? record.n)
      .sort(),
  ).toEqual([3, '{packed', '{plain']);
});

test("threadfold's own errors are not skipped, and a wrong option is named", async () => {
  await expect(
    sc
      .stream([1])
      .flatMap((n) => n + 1, SKIP)
      .collect(),
  ).rejects.toThrow(/iterable/);
  expect(() => sc.stream([1]).map(String, { onError: 'ignore' })).toThrow(/'skip' or 'fail'/);
});
