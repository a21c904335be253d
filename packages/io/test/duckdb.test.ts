import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copied, literal, query } from './duckdb.ts';
import { read, save } from './support.ts';

const rows = [
  { id: 1n, name: 'Zoë said "hi", twice\nand left', score: -2.5, ok: true, seen: new Date('2024-03-04T05:06:07.089Z') },
  { id: 9007199254740993n, name: null, score: null, ok: false, seen: new Date('1960-01-01T00:00:00Z') },
];
const table = `(values
  (1::bigint, ${literal(rows[0].name)}, -2.5::double, true, timestamp '2024-03-04 05:06:07.089'),
  (9007199254740993, null, null, false, timestamp '1960-01-01')) t(id, name, score, ok, seen)`;

test.each([
  ['csv', 'none'],
  ['csv', 'gzip'],
  ['json', 'none'],
  ['json', 'gzip'],
  ['parquet', 'snappy'],
  ['parquet', 'gzip'],
])('DuckDB reads our %s with compression %s', async (format, compression) => {
  const folder = await save(format, [[rows[0], rows[1]], [], rows], { compression });
  const select = `select id, name, score, ok, seen::timestamptz as seen from read_${format}(${literal(join(folder, 'part-*'))})`;
  await query("set TimeZone = 'UTC'");
  expect(await query(select)).toEqual([...rows, ...rows]);
});

test('DuckDB reads our lists and structs as its own', async () => {
  const folder = await save('parquet', [[{ list: [1, null, 3], point: { x: 4, tags: ['a'] } }]]);
  const select = `select list[3] + point.x as sum, point.tags[1] as tag from ${literal(join(folder, '*.parquet'))}`;
  expect(await query(select)).toEqual([{ sum: 7, tag: 'a' }]);
});

test("we read DuckDB's CSV", async () => {
  const columns = { id: 'bigint', name: 'string?', score: 'number?', ok: 'boolean', seen: 'date' };
  for (const options of ['format csv', "format csv, delimiter '\t', compression gzip"]) {
    expect(await read('csv', await copied(`from ${table}`, options), { columns })).toEqual(rows);
  }
});

test("we read DuckDB's JSON lines and arrays", async () => {
  for (const options of ['format json', 'format json, array true']) {
    expect(
      await read('json', await copied(`select * exclude (seen) from ${table}`, options), { bigIntegers: 'bigint' }),
    ).toEqual([
      { id: 1, name: rows[0].name, score: -2.5, ok: true },
      { id: 9007199254740993n, name: null, score: null, ok: false },
    ]);
  }
});

test.each(['snappy', 'gzip', 'zstd', 'brotli', 'uncompressed'])(
  "we read DuckDB's Parquet with %s",
  async (compression) => {
    expect(await read('parquet', await copied(`from ${table}`, `format parquet, compression ${compression}`))).toEqual(
      rows,
    );
  },
);

test("we read DuckDB's other Parquet types", async () => {
  const select = `select 12.34::decimal(9, 2) as price, date '2024-02-29' as day, [[1], [], null] as lists,
    {'x': null::int} as struct, map {'k': 1} as map, '\\xFF'::blob as bytes, 4294967295::uinteger as unsigned,
    timestamp '1969-12-31 23:59:59.9995' as early`;
  expect(await read('parquet', await copied(select, 'format parquet'))).toStrictEqual([
    {
      price: 12.34,
      day: new Date('2024-02-29'),
      lists: [[1], [], null],
      struct: { x: null },
      map: { k: 1 },
      bytes: new Uint8Array([255]),
      unsigned: 4294967295,
      early: new Date(-1),
    },
  ]);
});

test("each of DuckDB's row groups is read once", async () => {
  const path = await copied('select range::int as n from range(20000)', 'format parquet, row_group_size 2048');
  const found = await read('parquet', path, { minPartitions: 7 });
  expect(found.map(({ n }) => n)).toEqual([...Array(20_000).keys()]);
});
