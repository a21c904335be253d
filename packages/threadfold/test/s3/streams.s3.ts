import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { S3 } from '@aws-sdk/client-s3';
import { Context, csvSource, fileSink, jsonLinesSource } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';
import { runThrough } from '../support/streams.js';
import { testTableSink } from '../support/table-sinks.js';
import { useEndpoint } from './environment.js';
import { startS3 } from './servers.js';

const { endpoint, stop } = await startS3();
useEndpoint(endpoint);

const Bucket = 'events';
const s3 = new S3({ endpoint, region: 'us-east-1', forcePathStyle: true, requestChecksumCalculation: 'WHEN_REQUIRED' });
await s3.createBucket({ Bucket });
const put = (Key, Body) => s3.putObject({ Bucket, Key, Body });
const sc = new Context({ workers: 2 });
const folder = mkdtempSync(join(tmpdir(), 'threadfold-'));
afterAll(async () => {
  await sc.stop();
  stop();
  rmSync(folder, { recursive: true });
});

const rows = Array.from({ length: 60_000 }, (_, n) => ({ n, text: `é${n}`.padEnd(100) }));
const linesOf = (some) => some.map((row) => `${JSON.stringify(row)}\n`).join('');
const numbers = rows.map(({ n }) => n);

test('a stream reads the objects of a folder in name order, compressed or not', async () => {
  await put('mixed/b.jsonl.gz', gzipSync(linesOf(rows.slice(40_000))));
  await put('mixed/a.jsonl', linesOf(rows.slice(0, 40_000)));
  await put('mixed/_SUCCESS', '');
  const events = sc.stream(jsonLinesSource('s3://events/mixed'));
  expect(await events.map(({ n }) => n).collect()).toEqual(numbers);
  await put('table.csv', 'n,text\n1,"a\nb"\n');
  expect(await sc.stream(csvSource('s3://events/table.csv')).collect()).toEqual([{ n: '1', text: 'a\nb' }]);
});

/** Copies an object's numbers to a file, and may fail once a checkpoint holds some of them. */
function copy(name, { fails }) {
  const sink = fileSink(join(folder, `${name}.jsonl`));
  const failing = {
    open: (state) => sink.open(state),
    prepare: () => sink.prepare(),
    close: () => sink.close(),
    async write(records) {
      await setTimeout(20);
      return sink.write(records);
    },
    async commit(prepared) {
      await sink.commit(prepared);
      if (written(name).length > 0) throw new Error('Cut short');
    },
  };
  return sc
    .stream(jsonLinesSource(`s3://events/${name}.jsonl`))
    .map(({ n }) => n)
    .sinkTo(fails ? failing : sink, { name, checkpoint: { dir: join(folder, name), every: 1 } });
}
const written = (name) =>
  readFileSync(join(folder, `${name}.jsonl`), 'utf8')
    .match(/\d+/g)
    ?.map(Number) ?? [];

test('a stream goes on from its checkpoint in the middle of an object', async () => {
  await put('resumed.jsonl', linesOf(rows));
  await expect(copy('resumed', { fails: true })).rejects.toThrow('Cut short');
  expect(written('resumed').length).toBeLessThan(rows.length);
  await copy('resumed', { fails: false });
  expect(written('resumed')).toEqual(numbers);
});

test('an object that was replaced since the checkpoint is refused', async () => {
  await put('replaced.jsonl', linesOf(rows));
  await expect(copy('replaced', { fails: true })).rejects.toThrow('Cut short');
  await put('replaced.jsonl', linesOf(rows.toReversed()));
  await expect(copy('replaced', { fails: false })).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

const counts = (input) =>
  input
    .keyBy(({ n }) => n)
    .reduce((a) => ({ ...a, count: (a.count ?? 1) + 1 }))
    .map(({ value }) => value.count ?? 1);
const stateFilesIn = async (folder) => (await s3.listObjectsV2({ Bucket, Prefix: `${folder}/keyed-state/` })).KeyCount;

test('checkpoints on S3 are restored by other workers, and old files are removed', async () => {
  const [dir, some, other] = ['s3://events/state', rows.slice(0, 10_000), new Context({ workers: 3 })];
  await runThrough(sc, counts, Array(8).fill(some), dir);
  expect(await stateFilesIn('state')).toBe(2);
  const results = await runThrough(other, counts, Array(9).fill(some), dir, { ends: true }).finally(() => other.stop());
  expect(results).toEqual(Array(10_000).fill(9));
  expect(await stateFilesIn('state')).toBe(3);
});

test('of two streams with one folder on S3, the second to write a checkpoint fails', async () => {
  const endless = {
    async *read(position = 0, signal) {
      for (let n = position; ; n++) yield setTimeout(5, { records: [rows[0]], position: n + 1 }, { signal });
    },
  };
  const stopper = new AbortController();
  const run = () =>
    counts(sc.stream(endless)).collect({
      stopSignal: stopper.signal,
      checkpoint: { dir: 's3://events/shared', every: 50 },
    });
  const runs = [run(), run()];
  await expect(Promise.race(runs)).rejects.toMatchObject({ code: 'CHECKPOINT_IN_USE' });
  stopper.abort();
  expect((await Promise.allSettled(runs)).map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test('a stream follows a prefix that starts empty, in any order of names and through a restart', async () => {
  const seen = [];
  const run = async (count, change) => {
    const stopper = new AbortController();
    const events = sc.stream(jsonLinesSource('s3://events/inbox', { follow: true }));
    const options = { name: 'job', checkpoint: { dir: join(folder, 'inbox') }, stopSignal: stopper.signal };
    const running = events.sinkTo({ write: (records) => void seen.push(...records) }, options);
    await change();
    await vi.waitUntil(() => seen.length >= count, { timeout: 20_000 });
    stopper.abort();
    await running;
  };
  await run(2, () => put('inbox/m.jsonl', '1\n2'));
  await run(4, () => Promise.all([put('inbox/a.jsonl.gz', gzipSync('3\n')), put('inbox/z.jsonl', '4\n')]));
  expect(seen.sort()).toEqual([1, 2, 3, 4]);
});

for (const [sink, method] of [
  ['parquetSink', 'parquetFile'],
  ['deltaSink', 'deltaTable'],
])
  testTableSink(sc, sink, {
    sink,
    newTable: () => [`s3://events/${crypto.randomUUID()}`, { partitionBy: ['day'] }],
    read: async (context, [path]) => context[method](path).collect(),
  });
