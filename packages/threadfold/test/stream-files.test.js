import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { csvSource, fileSink, jsonLinesSource, lineSource } from 'threadfold';
import { expect, test, vi } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const folder = testFolder();
const never = new AbortController().signal;

function file(content) {
  const path = join(mkdtempSync(join(folder, 'case-')), 'data');
  writeFileSync(path, content);
  return path;
}

const many = (line) => Array.from({ length: 12_000 }, (_, n) => line(n)).join('\r\n');
const columns = { id: 'number', note: 'string' };
const FORMATS = [
  ['textFile', lineSource, `\ufeff${many((n) => (n % 9 ? `línea número ${n} 🙂` : ''))}`, {}],
  ['jsonFile', jsonLinesSource, many((n) => (n % 9 ? JSON.stringify({ n, text: 'é\n 🙂' }) : ' ')), {}],
  ['csvFile', csvSource, `\ufeff"id";note\r\n${many((n) => `${n},5;"a\r\n""b""\n;é ${n}"`)}`, { columns }],
];

test.each(FORMATS)(
  'a source reads what %s reads, from the start or any position',
  async (method, source, text, options) => {
    const path = file(text);
    const expected = await sc[method](path, options).collect();
    expect(await sc.stream(source(path, options)).collect()).toEqual(expected);

    let count = 0;
    let positions = 0;
    for await (const { records, position } of source(path, options).read(undefined, never)) {
      count += records.length;
      positions++;
      const rest = [];
      for await (const batch of source(path, options).read(position, never)) rest.push(batch.records);
      expect(rest.flat()).toEqual(expected.slice(count));
    }
    expect(positions).toBeGreaterThan(2);
  },
);

test('empty files and a lone header give nothing', async () => {
  for (const source of [lineSource(file('')), csvSource(file('')), csvSource(file('a,b')), csvSource(file('\n\n'))]) {
    expect(await sc.stream(source).collect()).toEqual([]);
  }
});

test('a followed file gives each record once it is whole', async () => {
  const path = file('id,no');
  const rows = sc.stream(csvSource(path, { columns, follow: true })).iterate();
  const first = rows.next();
  appendFileSync(path, 'te\n1,one\n2,"tw');
  expect((await first).value).toEqual({ id: 1, note: 'one' });
  appendFileSync(path, 'o\nlines"\n3');
  expect((await rows.next()).value).toEqual({ id: 2, note: 'two\nlines' });
  writeFileSync(path, '');
  await expect(rows.next()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test('a position in one file is refused in another', async () => {
  const { value } = await lineSource(file('a\nb\n')).read(undefined, never).next();
  const other = lineSource(file('x\ny\nz\n')).read(value.position, never);
  await expect(other.next()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test('a bad record fails the stream by line after the good ones before it, or is skipped and counted', async () => {
  const path = file('id,note\n1,a\noops,b\n3,c\n');
  const written = [];
  const failing = sc.stream(csvSource(path, { columns })).sinkTo({ write: (rows) => written.push(...rows) });
  await expect(failing).rejects.toMatchObject({
    code: 'BAD_RECORD',
    message: expect.stringMatching(/line 3, column "id"/),
  });
  expect(written).toEqual([{ id: 1, note: 'a' }]);

  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const skipping = sc.stream(csvSource(path, { columns, onBadRecord: 'skip' }));
  expect((await skipping.collect()).map(({ id }) => id)).toEqual([1, 3]);
  expect([skipping.metrics.droppedRecords, warn.mock.calls.length]).toEqual([1, 1]);
  warn.mockRestore();
});

test.each([
  ['FILE_NOT_FOUND', () => lineSource(join(folder, 'missing'))],
  ['READ_FAILED', () => lineSource('/dev/null', { follow: true })],
  ['UNSUPPORTED_FORMAT', () => lineSource(file(gzipSync('a\n')), { follow: true })],
  ['UNCLOSED_QUOTE', () => csvSource(file('a,b\n1,2\n3,"4\n5,6\n'))],
  ['RECORD_TOO_LARGE', () => lineSource(file('x'.repeat(300_000)), { maxRecordSize: 100 })],
  ['BAD_RECORD', () => jsonLinesSource(file('1\n{\n'))],
])('a file that cannot be read gives %s', async (code, source) => {
  await expect(sc.stream(source()).collect()).rejects.toMatchObject({ code });
});

test('the file sink writes a line for each result, and replaces a file only when told to', async () => {
  const path = join(folder, 'new', 'out');
  await sc.stream([{ n: 1n }, 'a\nb']).sinkTo(fileSink(path));
  await expect(sc.stream([2]).sinkTo(fileSink(path))).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
  expect(readFileSync(path, 'utf8')).toBe('{"n":1}\n"a\\nb"\n');
  await sc.stream(['x']).sinkTo(fileSink(path, { format: 'text', overwrite: true }));
  expect(readFileSync(path, 'utf8')).toBe('x\n');
});

test('the file sink finishes a commit that was cut short, and drops what was never prepared', () => {
  const path = file('');
  const crashed = fileSink(path);
  crashed.open({ restored: undefined, checkpointed: true });
  crashed.write([1]);
  crashed.commit(crashed.prepare());
  crashed.write([22, 33]);
  const restored = crashed.prepare();
  expect(readFileSync(path, 'utf8')).toBe('1\n');
  crashed.close();
  appendFileSync(path, '2');

  for (let restart = 0; restart < 2; restart++) {
    const sink = fileSink(path);
    sink.open({ restored, checkpointed: true });
    sink.write([4]);
    sink.close();
    expect(readFileSync(path, 'utf8')).toBe('1\n22\n33\n');
  }
  appendFileSync(path, 'edited\n');
  expect(() => fileSink(path).open({ restored, checkpointed: true })).toThrow(/checkpoint expects 8/);
});

test('after retention has removed files that were read, a stream on their folder goes on', async () => {
  const logs = mkdtempSync(join(folder, 'logs'));
  const write = (...days) => {
    for (const day of days) writeFileSync(join(logs, `${day}.log`), `"${day}"\n`);
  };
  const read = async (position) => {
    const batches = [];
    for await (const batch of jsonLinesSource(logs).read(position, never)) batches.push(batch);
    return [batches.flatMap(({ records }) => records), batches.at(-1)?.position];
  };
  write('b', 'c', 'd');
  const [, position] = await read();
  write('e');
  rmSync(join(logs, 'b.log'));
  expect((await read(position))[0]).toEqual(['e']);
  for (const day of ['c', 'd']) rmSync(join(logs, `${day}.log`));
  expect((await read(position))[0]).toEqual(['e']);
  write('a', 'aa', 'ab');
  await expect(read(position)).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test.skipIf(process.env.THREADFOLD_MASTER)(
  'metrics show how far a file source is behind, and that a slow sink holds it back',
  async () => {
    const path = file('0123456789\n'.repeat(3_000_000));
    const lines = sc.stream(lineSource(path)).map((line) => line.length);
    let stalled;
    await lines.sinkTo({
      async write() {
        stalled ??= await vi.waitUntil(() => lines.metrics.backpressure > 0.9 && lines.metrics, { timeout: 30_000 });
      },
    });
    expect(stalled.lag[path]).toBeGreaterThan(1_000_000);
    expect(lines.metrics).toMatchObject({ lag: { [path]: 0 }, backpressure: 0 });
  },
);
