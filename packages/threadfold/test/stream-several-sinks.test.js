import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { aggregators, Context, deltaSink, fileSink, jsonLinesSource, parquetSink, tumbling } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';
import { testFolder } from './support/context.js';

const sc = new Context({ workers: 3, maxTaskAttempts: 10 });
afterAll(() => sc.stop());
const root = testFolder();
const newPath = () => join(mkdtempSync(join(root, 'case-')), 'out');
const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
const range = (length) => Array.from({ length }, (_, n) => n);
const linesOf = (path) => readFileSync(path, 'utf8').trim().split('\n').map(JSON.parse);
const sorted = (rows) => rows.map(({ n }) => n).sort((a, b) => a - b);
const gathering = (seen) => ({ write: (records) => void seen.push(...records) });

const LENGTH = 60_000;
const INPUTS = {
  'a range': () => sc.stream(sc.range(LENGTH)),
  'an array': () => sc.stream(range(LENGTH)),
  'a file': () => {
    const path = newPath();
    writeFileSync(path, range(LENGTH).join('\n'));
    return sc.stream(jsonLinesSource(path));
  },
};

test.each(Object.keys(INPUTS))(
  '%s is read once for five sinks, each exactly once through the deaths of workers',
  async (name) => {
    const events = INPUTS[name]()
      .map((n) => ({ n }))
      .withEventTime(({ n }) => n);
    const latest = events
      .keyBy(({ n }) => n % 7)
      .reduce({
        open({ attempt }) {
          this.last = attempt < 3 ? 15_000 * (attempt + 1) : Infinity;
        },
        reduce(_, b) {
          if (b.n > this.last) process.exit(1);
          return b;
        },
      })
      .map(({ value }) => value);
    const counts = latest
      .keyBy(({ n }) => n % 2)
      .window(tumbling(1000))
      .aggregate(aggregators.count());
    const paths = range(5).map(newPath);
    const metrics = await sc.runStreams(
      [
        [events, parquetSink(paths[0])],
        [latest, deltaSink(paths[1])],
        [latest, fileSink(paths[2])],
        [counts, parquetSink(paths[3])],
        [sc.stream(['alone']), fileSink(paths[4])],
      ],
      { checkpoint: { dir: newPath(), every: 5 } },
    );
    expect(metrics).toMatchObject({ recoveries: 3, recordsIn: LENGTH + 1, recordsOut: 3 * LENGTH + 121 });
    expect(counts.metrics.recordsIn).toBe(LENGTH + 1);
    expect(sorted(await sc.parquetFile(paths[0]).collect())).toEqual(range(LENGTH));
    expect(sorted(await sc.deltaTable(paths[1]).collect())).toEqual(range(LENGTH));
    expect(linesOf(paths[2]).map(({ n }) => n)).toEqual(range(LENGTH));
    expect((await sc.parquetFile(paths[3]).collect()).map(({ value }) => value)).toEqual(Array(120).fill(500));
    expect(linesOf(paths[4])).toEqual(['alone']);
  },
);

test('a sink that changes its records does not change those of another', async () => {
  const [events, seen] = [sc.stream([{ n: 1 }, { n: 2 }]), []];
  const mutating = { write: (records) => void records.map((record) => Object.assign(record, { n: 0 })) };
  await sc.runStreams([
    [events, mutating],
    [events, gathering(seen)],
    [events, { ...mutating }],
  ]);
  expect(seen).toEqual([{ n: 1 }, { n: 2 }]);
});

test('sinks may be added, reordered and removed between runs', async () => {
  const [dir, first, second] = range(3).map(newPath);
  const run = (length, sinks) => {
    const stopper = new AbortController();
    const numbers = sc.stream({
      async *read(position = 0, signal) {
        yield { records: range(length).slice(position), position: length };
        stopper.abort();
        await new Promise((resolve) => signal.addEventListener('abort', resolve));
      },
    });
    const options = { name: 'job', checkpoint: { dir }, stopSignal: stopper.signal };
    return sinks.length > 1
      ? sc.runStreams(
          sinks.map((path) => [numbers, fileSink(path)]),
          options,
        )
      : numbers.sinkTo(fileSink(sinks[0]), options);
  };
  warn.mockClear();
  await run(2, [first]);
  await run(4, [second, first]);
  await run(5, [first, second]);
  expect(warn.mock.calls).toEqual([]);
  await run(6, [second]);
  expect([linesOf(first), linesOf(second)]).toEqual([range(5), [2, 3, 4, 5]]);
  expect(`${warn.mock.calls}`).toContain(`does not have, ${first}`);
});

test('one failing sink ends the run, and all are closed', async () => {
  const [numbers, close] = [sc.stream(sc.range(1e9)), vi.fn()];
  const failing = { write: () => Promise.reject(new Error('disk full')), close };
  await expect(
    sc.runStreams([
      [numbers, { write() {}, close }],
      [numbers, failing],
    ]),
  ).rejects.toThrow('disk full');
  expect(close).toHaveBeenCalledTimes(2);
});

test('wrong pairs are refused', async () => {
  const [numbers, sink, path] = [sc.stream([1]), gathering([]), newPath()];
  await expect(sc.runStreams([numbers, sink])).rejects.toThrow(/a list of pairs/);
  await expect(
    sc.runStreams([
      [numbers, sink],
      [numbers, sink],
    ]),
  ).rejects.toThrow(/given twice/);
  await expect(
    sc.runStreams([
      [numbers, parquetSink(path)],
      [numbers, parquetSink(path)],
    ]),
  ).rejects.toThrow(/two sinks are named/);
});

test('a sink whose cost is in each call gets large batches, in order', async () => {
  const [seen, lengths] = [[], []];
  const write = (records) => {
    seen.push(...records);
    lengths.push(records.length);
    return setTimeout(120);
  };
  await sc
    .stream(sc.range(12_000))
    .keyBy((n) => n % 9)
    .reduce((_, b) => b)
    .map(({ value }) => value)
    .sinkTo({ write });
  expect(seen).toEqual(range(12_000));
  expect(lengths.length).toBeLessThan(60);
});
