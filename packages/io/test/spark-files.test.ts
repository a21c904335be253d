import { expect, test } from 'vitest';
import { read } from './support.ts';

// Written by Apache Spark 4.1, through fixtures/write-spark-files.py.
const fixture = (name) => new URL(`fixtures/data/spark/${name}`, import.meta.url);

const rows = [
  {
    id: 1n,
    name: 'Zoë said "hi", twice\nC:\\dir',
    price: 12.34,
    ok: true,
    seen: new Date('2024-03-04T05:06:07.089Z'),
    day: new Date('2024-02-29'),
  },
  { id: 2n, name: null, price: -0.5, ok: false, seen: new Date('1960-01-01'), day: null },
  { id: 3n, name: 'back\\slash', price: null, ok: null, seen: null, day: new Date('1999-12-31') },
];
const lists = [[1, null, 3], [], null];

test("we read Spark's CSV, with its backslash escapes", async () => {
  const columns = { id: 'bigint', name: 'string?', price: 'number?', ok: 'boolean?', seen: 'date?', day: 'date?' };
  for (const splitSize of [8, '64m']) expect(await read('csv', fixture('csv'), { columns, splitSize })).toEqual(rows);
});

test("we read Spark's JSON", async () => {
  expect(await read('json', fixture('json'))).toEqual([
    { ...rows[0], id: 1, seen: '2024-03-04T05:06:07.089Z', day: '2024-02-29', list: lists[0] },
    { id: 2, price: -0.5, ok: false, seen: '1960-01-01T00:00:00.000Z', list: [] },
    { id: 3, name: 'back\\slash', day: '1999-12-31' },
  ]);
});

test.each(['snappy', 'gzip', 'zstd'])("we read Spark's Parquet with %s", async (compression) => {
  expect(await read('parquet', fixture(`parquet-${compression}`))).toStrictEqual(
    rows.map((row, index) => ({ ...row, list: lists[index] })),
  );
});

test('a column that partitionBy moved into folder names comes back as a string', async () => {
  expect(await read('parquet', fixture('by-time'))).toEqual([
    { id: 2n, seen: '1960-01-01 00:00:00' },
    { id: 1n, seen: '2024-03-04 05:06:07.089' },
    { id: 3n, seen: null },
  ]);
});
