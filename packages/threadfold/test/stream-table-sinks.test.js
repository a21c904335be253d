import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Context, deltaSink, parquetSink } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';
import { testFolder } from './support/context.js';
import { testTableSink } from './support/table-sinks.js';

const sc = new Context({ workers: 2 });
afterAll(() => sc.stop());
const root = testFolder();
const newPath = () => join(mkdtempSync(join(root, 'case-')), 'out');
const readParquet = async (context, [path]) => context.parquetFile(path).collect();
const readDelta = async (context, [path]) => context.deltaTable(path).collect();
const SINKS = [
  ['parquetSink', parquetSink, readParquet],
  ['deltaSink', deltaSink, readDelta],
];

testTableSink(sc, 'parquetSink', {
  sink: 'parquetSink',
  newTable: () => [newPath(), { partitionBy: ['day'] }],
  read: readParquet,
});
testTableSink(sc, 'deltaSink', {
  sink: 'deltaSink',
  newTable: () => [newPath(), { partitionBy: ['day'] }],
  read: readDelta,
});

/** Commits each batch before it gives the next. `between` is awaited after each commit. */
function writeInTurn(batches, sink, between = () => {}) {
  let committed = () => {};
  const source = {
    async *read(position = 0) {
      for (let at = position; at < batches.length; at++) {
        const done = new Promise((resolve) => (committed = (reached) => reached > at && resolve()));
        yield { records: batches[at], position: at + 1 };
        await done;
        await between(at);
      }
    },
    commit: (position) => committed(position),
  };
  return sc.stream(source).sinkTo(sink, { checkpoint: { dir: newPath(), every: 2 } });
}

const actionsIn = (table) =>
  readdirSync(join(table, '_delta_log'))
    .filter((name) => name.endsWith('.json'))
    .flatMap((name) =>
      readFileSync(join(table, '_delta_log', name), 'utf8')
        .trim()
        .split('\n')
        .map(JSON.parse),
    );

test.each(SINKS)(
  '%s gives the files of one commit the same columns, and leaves nothing staged',
  async (_, sink, read) => {
    const path = newPath();
    const rows = [
      { day: 'a', n: 1, note: null },
      { day: 'b', n: 2, note: 'x', price: '1.50' },
    ];
    await sc.stream(rows).sinkTo(sink(path, { partitionBy: ['day'], types: { n: 'int32', price: 'decimal(5,2)' } }));
    expect(readdirSync(path).filter((name) => name !== '_delta_log')).toEqual(['day=a', 'day=b']);
    expect(await sc.parquetFile(join(path, 'day=a', readdirSync(join(path, 'day=a'))[0])).first()).toEqual({
      n: 1,
      note: null,
      price: null,
    });
    expect((await read(sc, [path])).map(({ day, n, note }) => `${day} ${n} ${note}`).sort()).toEqual([
      'a 1 null',
      'b 2 x',
    ]);
  },
);

test.each(SINKS)('%s fails before its checkpoint when a column changes its type', async (_, sink, read) => {
  const path = newPath();
  await expect(writeInTurn([[{ n: 1 }], [{ n: 'one' }]], sink(path))).rejects.toThrow(/\bn\b/);
  expect(await read(sc, [path])).toEqual([{ n: 1 }]);
  expect(readdirSync(path).filter((name) => name.startsWith('_threadfold'))).toEqual([]);
});

test.each(SINKS)('%s writes more rows than it buffers', async (_, sink) => {
  const path = newPath();
  const rows = sc.stream(sc.range(120_000)).map((n) => ({ n, text: `${n}`.padEnd(1000) }));
  await rows.sinkTo(sink(path), { checkpoint: { dir: newPath(), every: 50 } });
  const saved = sink === deltaSink ? sc.deltaTable(path) : sc.parquetFile(path);
  expect(
    await saved
      .filter(({ n, text }) => Number(text) === n)
      .map(({ n }) => n)
      .sum(),
  ).toBe((119_999 * 120_000) / 2);
});

test('each Delta commit has the next transaction version, beside another writer and across log checkpoints', async () => {
  const path = newPath();
  const batches = Array.from({ length: 8 }, (_, n) => [{ n }]);
  await writeInTurn(batches, deltaSink(path), (n) => sc.parallelize([{ n: 100 + n }]).saveAsDeltaTable(path));
  const transactions = actionsIn(path).flatMap(({ txn }) => txn ?? []);
  expect(transactions.map(({ version }) => version)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(new Set(transactions.map(({ appId }) => appId)).size).toBe(1);
  expect(actionsIn(path).filter(({ metaData }) => metaData)).toHaveLength(1);
  expect(await sc.deltaTable(path).count()).toBe(16);
});

test('a Delta sink adds a column only with mergeSchema', async () => {
  const [path, batches] = [newPath(), [[{ a: 1 }], [{ a: 2, b: 'x' }]]];
  await expect(writeInTurn(batches, deltaSink(newPath()))).rejects.toThrow(/has no column 'b'/);
  await writeInTurn(batches, deltaSink(path, { mergeSchema: true }));
  expect(
    await sc
      .deltaTable(path)
      .sortBy(({ a }) => a)
      .collect(),
  ).toEqual([
    { a: 1, b: null },
    { a: 2, b: 'x' },
  ]);
});

test('a Delta table that has been removed under a checkpoint is not filled with missing files', async () => {
  const [path, options] = [newPath(), { name: 'job', checkpoint: { dir: newPath() } }];
  await sc.stream([{ n: 1 }]).sinkTo(deltaSink(path), options);
  rmSync(path, { recursive: true });
  await expect(sc.stream([{ n: 1 }]).sinkTo(deltaSink(path), options)).rejects.toMatchObject({
    code: 'OUTPUT_CHANGED',
  });
});

test('a folder of another layout, and unknown options, are refused', async () => {
  const path = newPath();
  mkdirSync(path);
  writeFileSync(join(path, 'old.csv'), 'n\n1\n');
  await expect(sc.stream([{ n: 1 }]).sinkTo(parquetSink(path))).rejects.toThrow(/another format/);
  expect(() => parquetSink(path, { overwrite: true })).toThrow(/overwrite/);
  expect(() => deltaSink(path, { mode: 'replace' })).toThrow(/mode/);
});

test('parquetSink warns of a column in partitionBy that no row has', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  await sc.stream([{ day: 'monday', n: 1 }]).sinkTo(parquetSink(newPath(), { partitionBy: ['day', 'mnoth'] }));
  const warnings = warn.mock.calls.map(([, text]) => text);
  warn.mockRestore();
  expect(warnings).toEqual([expect.stringContaining("had a value for 'mnoth'")]);
});
