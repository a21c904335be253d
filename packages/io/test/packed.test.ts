import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { copied, literal, query } from './duckdb.ts';
import { failure, fileOf, fixture, read, save } from './support.ts';

const LINES = Array.from({ length: 60_000 }, (_, n) => `line ${n % 977} ${n % 5}`).join();

test.each(['zst', 'bz2', 'zip'])('a CSV file in %s is read as its content, whatever its name', async (ending) => {
  const rows = await read('csv', fileOf(readFileSync(fixture(`odd/orders.csv.${ending}`))));
  expect(rows).toEqual([
    { id: '1', total: '2.5' },
    { id: '2', total: '3' },
  ]);
});

test.each(['lines.zst', 'lines.bz2'])('%s is read through all of its frames and blocks', async (name) => {
  expect((await read('text', fixture(`made/${name}`), { minPartitions: 3 })).join()).toBe(LINES);
});

test.each(['shop.tar.gz', 'shop.tar.bz2', 'shop.zip', 'shop64.zip'])('%s is read as the folder in it', async (name) => {
  const path = fixture(`made/${name}`);
  expect(await read('csv', path)).toEqual([
    { id: '1', total: '10', note: null, year: '2023' },
    { id: '2', total: '20', note: 'x', year: '2024' },
  ]);
  expect((await read('wholeText', path))[0]).toEqual([`${path}/shop/year=2023/a.csv`, 'id,total\n1,10\n']);
  expect(await failure(read('csv', path, { columns: { id: 'boolean' } }))).toMatch(
    /year=2024\/long\w+\.csv\.gz, line 2/,
  );
});

test('a workbook is named, not read as an archive', async () => {
  expect(await failure(read('csv', fixture('made/book.xlsx')))).toMatch(/^UNSUPPORTED_FORMAT.*Excel/);
});

const TAR = gunzipSync(readFileSync(fixture('made/shop.tar.gz')));

test.each([
  ['a.zst', readFileSync(fixture('odd/orders.csv.zst'))],
  ['a.bz2', readFileSync(fixture('odd/orders.csv.bz2'))],
  ['a.zip', readFileSync(fixture('odd/orders.csv.zip'))],
  ['a.tar.gz', readFileSync(fixture('odd/logs.tar.gz'))],
])('%s fails wherever it is cut short', async (name, bytes) => {
  for (let length = 0; length < bytes.length; length++)
    expect(await failure(read('text', fileOf(bytes.subarray(0, length), name))), `at ${length}`).toMatch(
      /^CORRUPT_FILE/,
    );
});

test('a tar archive fails if it is cut short, also between its files, and joined ones are read whole', async () => {
  for (const length of [300, 512, 520, 1024, 1100])
    expect(await failure(read('text', fileOf(TAR.subarray(0, length))))).toMatch(/^CORRUPT_FILE/);
  expect(await read('text', fileOf(Buffer.concat([TAR, TAR])))).toHaveLength(8);
});

test.each(['made/lines.zst', 'made/lines.bz2', 'made/shop.zip'])(
  'a changed byte in %s never gives other lines',
  async (name) => {
    const bytes = readFileSync(fixture(name));
    const lines = (await read('text', fixture(name))).toSorted().join();
    for (let n = 1; n <= 12; n++) {
      const damaged = Buffer.from(bytes);
      damaged[20 + ((n * 7919) % (name.endsWith('zip') ? 400 : bytes.length - 20))] ^= 1 << (n % 8);
      const result = await read('text', fileOf(damaged)).catch((error) => error);
      if (result instanceof Error) expect(result.code).toMatch(/CORRUPT_FILE|BAD_ENCODING/);
      else expect(result.toSorted().join()).toBe(lines);
    }
  },
);

test('gzip members after padding are read, and other bytes after a member are an error', async () => {
  for (const padding of [1, 512, 16_384 - 22, 40_000])
    expect(
      await read(
        'text',
        fileOf(Buffer.concat([gzipSync('a\n'), Buffer.alloc(padding), gzipSync('b\n'), Buffer.alloc(3)])),
      ),
    ).toEqual(['a', 'b']);
  for (const rest of ['b\n', '\0more\n'])
    expect(await failure(read('text', fileOf(Buffer.concat([gzipSync('a\n'), Buffer.from(rest)]))))).toMatch(
      /^CORRUPT_FILE/,
    );
});

test('the record limit holds for what is unpacked', async () => {
  const folder = await save('text', [['x'.repeat(3 << 20)]], { compression: 'zstd' });
  expect(await failure(read('text', folder, { maxRecordSize: '1m' }))).toMatch(/^RECORD_TOO_LARGE/);
});

test('DuckDB reads the zstd that is saved, and its own is read', async () => {
  const rows = Array.from({ length: 60_000 }, (_, n) => ({ text: `row number ${(n * 7919) % 50_000} of many` }));
  for (const [format, glob] of [
    ['csv', '*.csv.zst'],
    ['parquet', '*.parquet'],
  ]) {
    const folder = await save(format, [rows], { compression: 'zstd' });
    expect(JSON.stringify(await query(`from ${literal(`${folder}/${glob}`)}`))).toBe(JSON.stringify(rows));
    expect(JSON.stringify(await read(format, folder))).toBe(JSON.stringify(rows));
  }
  const path = await copied(
    'select n || md5((n % 9000)::text) as t from range(200000) t(n)',
    'format csv, compression zstd',
  );
  const expected = await query(`from read_csv(${literal(path)}, compression = zstd, all_varchar = true)`);
  expect(JSON.stringify(await read('csv', path))).toBe(JSON.stringify(expected));
});

test('stray bytes can be replaced', async () => {
  const path = fileOf(Buffer.concat([Buffer.from('é '), Buffer.of(0xff), Buffer.from('\nok\n')]));
  expect(await failure(read('text', path))).toMatch(/^BAD_ENCODING.*onBadBytes/);
  expect(await read('text', path, { onBadBytes: 'replace' })).toEqual(['é \ufffd', 'ok']);
});
