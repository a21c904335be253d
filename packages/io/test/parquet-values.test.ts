import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copied } from './duckdb.ts';
import { failure, fileOf, fixture, read } from './support.ts';

const odd = (name, options) => read('parquet', fixture(`odd/${name}.parquet`), options);
const valuesOf = async (select, options, heard = []) =>
  (await read('parquet', await copied(select, 'format parquet'), options, [], { heard })).map(({ v }) => v);

test('decimals that are long whole numbers are an error, or exact', async () => {
  const ids = ['123456789012345678', '123456789012345679'];
  expect(await failure(odd('decimal-ids'))).toMatch(/^AMBIGUOUS_DATA.*123456789012345678.*decimals: 'string'/);
  expect((await odd('decimal-ids', { decimals: 'string' })).flatMap(Object.values)).toEqual(ids);
  expect((await odd('decimal-ids', { decimals: 'bigint' })).flatMap(Object.values)).toEqual(ids.map(BigInt));
  expect((await odd('decimal-ids', { decimals: 'number' })).flatMap(Object.values)).toEqual(ids.map(Number));
});

test.each(['9, 2', '18, 2', '38, 2'])(
  'decimal(%s) is exact as text and as a scaled BigInt, also when nested',
  async (type) => {
    const select = `select {list: [n::decimal(${type})]} as v from (values ('-0.05'), ('1234567.80'), (null)) t(n)`;
    const listed = async (decimals) => (await valuesOf(select, { decimals })).flatMap(({ list }) => list);
    expect(await listed('string')).toEqual(['-0.05', '1234567.80', null]);
    expect(await listed('bigint')).toEqual([-5n, 123456780n, null]);
    expect(await listed(undefined)).toEqual([-0.05, 1234567.8, null]);
  },
);

test.each(['%s', '[%s]'])(
  'a short value in a long decimal, as %s, is its nearest number, and a long one warns',
  async (form) => {
    const texts = Array.from({ length: 500 }, (_, n) => `${n % 2 ? '-' : ''}${n * 982_451_653}.${n % 100}`);
    const select = (cells) =>
      `select ${form.replace('%s', 'n::decimal(38, 18)')} as v from unnest(['${cells.join("','")}']) t(n)`;
    const heard = [];
    expect((await valuesOf(select(texts), {}, heard)).flat()).toEqual(texts.map(Number));
    expect(heard).toEqual([]);
    await valuesOf(select(['0.123456789012345678']), { decimals: 'number' }, heard);
    expect(heard).toEqual([]);
    await valuesOf(select(['0.123456789012345678']), {}, heard);
    expect(heard[0]).toMatch(/column "v".*rounded.*decimals/);
  },
);

test('a JSON column follows the rule of JSON files', async () => {
  expect(await failure(odd('json-column'))).toMatch(/^AMBIGUOUS_DATA.*bigIntegers/);
  expect(await odd('json-column', { bigIntegers: 'bigint' })).toEqual([{ v: { id: 1234567890123456789n } }]);
});

test('a map keeps every entry, whatever its keys', async () => {
  expect(await odd('map-ts')).toEqual([{ m: { '2024-01-31T09:30:15.250Z': 1, '2024-01-31T09:30:15.350Z': 2 } }]);
  expect(Object.entries((await odd('map-proto'))[0].m)).toEqual([
    ['__proto__', 2],
    ['the', 3],
  ]);
  expect(await valuesOf('select [map {{a: 1}: [1], {a: 2}: null}, null, map {}] as v')).toEqual([
    [{ '{"a":1}': [1], '{"a":2}': null }, null, {}],
  ]);
});

test('unsigned integers and enums are read as such', async () => {
  expect((await odd('duckdb-v2-uint32')).flatMap(Object.values)).toContain(4_000_000_000);
  const bytes = readFileSync(await copied("select 'red' as v", 'format parquet'));
  // In the footer, the column's name is followed by its converted type: UTF8 is 0, and ENUM is 4, written as 8.
  const at = bytes.indexOf(Buffer.from([1, 118, 0x25, 0]));
  expect(at).toBeGreaterThan(0);
  bytes[at + 3] = 8;
  expect(await read('parquet', fileOf(bytes))).toEqual([{ v: 'red' }]);
});

test('a column that cannot be read is named', async () => {
  expect(await failure(odd('interval'))).toMatch(/^UNSUPPORTED_FORMAT.*column "\w+": the type INTERVAL.*columns/);
});

const ROWS = Array.from({ length: 500 }, (_, n) => ({ n, words: [`word ${n % 7}`] }));

test('LZ4 is read', async () => {
  expect(await read('parquet', fixture('made/lz4.parquet'))).toEqual(ROWS);
});

test.each([
  ['a flat', Buffer.from(Int32Array.of(300, 301).buffer)],
  ['a nested', 'word 3'],
])('a page of %s column must pass its checksum', async (_, content) => {
  const bytes = readFileSync(fixture('made/checksums.parquet'));
  expect(await read('parquet', fileOf(bytes))).toEqual(ROWS);
  bytes[bytes.indexOf(content)] ^= 1;
  expect(await failure(read('parquet', fileOf(bytes)))).toMatch(/^CORRUPT_FILE.*checksum/);
});

test('times of day count ticks from midnight', async () => {
  expect(await valuesOf("select time '00:00:01.5' as v")).toEqual([1_500_000n]);
});
