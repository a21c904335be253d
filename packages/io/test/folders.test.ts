import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { copied } from './duckdb.ts';
import { failure, fixture, folderOf, read, save } from './support.ts';

const parquet = async (select) => readFileSync(await copied(select, 'format parquet'));
const parquetFolder = async (...selects) =>
  folderOf(
    Object.fromEntries(await Promise.all(selects.map(async (select, n) => [`${n}.parquet`, await parquet(select)]))),
  );

describe.each(['csv', 'json', 'parquet', 'object'])('key=value folders of %s', async (format) => {
  const content = {
    csv: 'id\na\n',
    json: '{"id":"a"}\n',
    parquet: await parquet("select 'a' as id"),
    object: readFileSync(join(await save('object', [[{ id: 'a' }]]), 'part-00000.tfo')),
  }[format];
  const folder = folderOf({
    '_year=2023/city=a%2Fb/part': content,
    '_year=2024/city=__HIVE_DEFAULT_PARTITION__/part': content,
    '_year=2025/part': content,
    '_temporary/part': content,
  });

  test('are columns', async () => {
    expect(await read(format, folder)).toEqual([
      { id: 'a', _year: '2023', city: 'a/b' },
      { id: 'a', _year: '2024', city: null },
      { id: 'a', _year: '2025', city: null },
    ]);
  });

  test('can be chosen by their values', async () => {
    const years = async (where) => (await read(format, folder, { where })).map(({ _year }) => _year);
    expect(await years({ _year: [2023, '2025'] })).toEqual(['2023', '2025']);
    expect(await years({ _year: 2024, city: null })).toEqual(['2024']);
    expect(await years(({ _year }) => _year > '2023')).toEqual(['2024', '2025']);
    expect(await years({ _year: 1999 })).toEqual([]);
    for (const where of [{ year: 2024 }, ({ year }) => year === '2024'])
      expect(await failure(years(where))).toMatch(/^MISSING_COLUMN.*'year'.*'_year', 'city'/);
  });
});

test('files that the option where leaves out are not read', async () => {
  const folder = folderOf({ 'month=01/a': await parquet('select 1 as n'), 'month=02/a': 'not Parquet' });
  expect(await read('parquet', folder, { where: { month: 1 } })).toEqual([{ n: 1, month: '01' }]);
});

test("a folder's value takes the declared type, and a file's own column wins", async () => {
  const folder = folderOf({ 'Day=2024-01-31/n=1/a.csv': 'id\nx\n', 'Day=2024-02-01/n=2/a.csv': 'id,n\ny,7\n' });
  expect(await read('csv', folder, { columns: { day: 'date', n: 'number' }, splitSize: 3 })).toEqual([
    { day: new Date('2024-01-31'), n: 1 },
    { day: new Date('2024-02-01'), n: 7 },
  ]);
  expect(await failure(read('csv', folder, { columns: { day: 'number' } }))).toMatch(
    /^BAD_RECORD.*folder for the column "day"/,
  );
});

test('a column that some files lack is null, and one that all lack is an error', async () => {
  const rows = [
    { id: '1', x: null },
    { id: '2', x: 'n' },
  ];
  const csv = folderOf({ 'a.csv': 'id\n1\n', 'b.csv': 'x,id\nn,2\n' });
  expect(await read('parquet', fixture('odd/added'))).toEqual(rows);
  expect(await read('parquet', fixture('odd/added'), { columns: ['id', 'x'] })).toEqual(rows);
  expect(await read('csv', csv)).toEqual(rows);
  expect(await read('csv', csv, { columns: { id: 'string', x: 'string?' }, splitSize: 3 })).toEqual(rows);
  expect(await read('csv', csv, { columns: { x: 'string?' } })).toEqual([{ x: null }, { x: 'n' }]);
  expect(await failure(read('csv', csv, { columns: { x: 'string' } }))).toMatch(/^MISSING_COLUMN.*'string\?'/);
  expect(await failure(read('csv', csv, { columns: { y: 'string?' } }))).toMatch(/^MISSING_COLUMN/);
  expect(await failure(read('parquet', fixture('odd/added'), { columns: ['y'] }))).toMatch(/^MISSING_COLUMN/);
});

test('a column that was widened has one type', async () => {
  expect(await read('parquet', fixture('odd/widened'))).toEqual([{ id: 1n }, { id: 1n }]);
  expect(await read('parquet', fixture('odd/widened'), { int64: 'number' })).toEqual([{ id: 1 }, { id: 1 }]);
  const folder = await parquetFolder(
    'select -1::int as a, 2::bigint as b, {x: [3::int]} as c, 1.5::decimal(4, 1) as d, 4::int as e, null::text as f',
    'select 5::bigint as a, 0.5::double as b, {x: [6::bigint], y: true} as c, 2.25::decimal(9, 2) as d, 1.5::decimal(4, 1) as e, 7 as f',
  );
  const heard = [];
  expect(await read('parquet', folder, { decimals: 'bigint' }, [], { heard })).toEqual([
    { a: -1n, b: 2, c: { x: [3n], y: null }, d: 150n, e: 40n, f: null },
    { a: 5n, b: 0.5, c: { x: [6n], y: true }, d: 225n, e: 15n, f: 7 },
  ]);
  expect(heard).toEqual([]);
});

test('a column whose types cannot be one is a warning that names two files', async () => {
  const heard = [];
  await read('parquet', await parquetFolder('select 1 as v', "select 'a' as v"), {}, [], { heard });
  expect(heard).toEqual([expect.stringMatching(/'v'.*int32.*0\.parquet.*string.*1\.parquet/)]);
});

test.each([
  ['Delta', '_delta_log/00000.json', 'year=1'],
  ['Hudi', '.hoodie/hoodie.properties', 'year=1'],
  ['Iceberg', 'metadata/v1.metadata.json', 'data/year=1'],
])('a %s table is refused by name, and so is any folder of it', async (name, mark, data) => {
  const folder = folderOf({ [`t/${mark}`]: '{}', [`t/${data}/a.parquet`]: await parquet('select 1 as n') });
  for (const path of ['', 't', `t/${data}`, `t/${data}/*.parquet`, '**/*.parquet'])
    expect(await failure(read('parquet', join(folder, path)))).toMatch(new RegExp(`^UNSUPPORTED_FORMAT.*${name}`));
  expect(await read('parquet', join(folder, `t/${data}/a.parquet`))).toEqual([{ n: 1 }]);
});
