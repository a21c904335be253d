import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { literal, query } from './duckdb.ts';
import { read, save } from './support.ts';

const text = fc.string({ unit: fc.constantFrom(...'ab1 ,;"\'\\\n\t=-é\u00a0＝😀\0') });
const date = fc.date({ noInvalidDate: true });
const LEAVES = [
  fc.integer(),
  fc.integer({ min: -1e12, max: 1e12 }).map((n) => n / 1000),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.constantFrom(0, -0, 1e-6, 1e-7, 999_999_999.999_999, 1e9, 0.1 + 0.2),
  text,
  fc.constantFrom('north', 'south'),
  fc.boolean(),
  date,
  fc.date({ min: new Date('1960-01-01'), max: new Date('2100-01-01'), noInvalidDate: true }),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.bigInt({ min: 0n, max: 2n ** 32n }),
];
const cell = fc.constantFrom(...LEAVES, ...LEAVES.map((leaf) => fc.option(leaf)));
const tableOf = (more) =>
  fc
    .tuple(cell, cell, more)
    .chain(([a, b, c]) =>
      fc.array(fc.record({ a, b, c }, { noNullPrototype: true }), { minLength: 1, maxLength: 90, size: 'max' }),
    );
/** Records of a class are never taken apart, so they are written one by one. */
class Row {}
const bytesOf = async (format, records) => {
  const folder = await save(format, [records]);
  return readFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.startsWith('part')),
    ),
    'utf8',
  );
};

test.each(['csv', 'json'])('%s from columns is what it is from records, byte for byte', async (format) => {
  const nested = cell.chain((leaf) =>
    fc.constantFrom(leaf, fc.array(leaf), fc.record({ x: leaf }, { noNullPrototype: true })),
  );
  const property = fc.asyncProperty(tableOf(nested), async (rows) => {
    expect(await bytesOf(format, rows)).toBe(
      await bytesOf(
        format,
        rows.map((row) => Object.assign(new Row(), row)),
      ),
    );
  });
  await fc.assert(property, { numRuns: 120 });
});

test('Parquet from columns reads back as it was', async () => {
  const property = fc.asyncProperty(tableOf(cell), fc.constantFrom(1, 40), async (some, repeats) => {
    const rows = some.flatMap((row) => Array(repeats).fill(row));
    expect(await read('parquet', await save('parquet', [rows]))).toEqual(rows);
  });
  await fc.assert(property, { numRuns: 80 });
});

test("DuckDB reads the same values, and each row group's statistics are its true bounds", async () => {
  const rows = Array.from({ length: 30_000 }, (_, n) => ({
    id: BigInt(n * 7 - 500) << 20n,
    name: n % 11 ? `né ${(n * 31) % 9000}` : null,
    kind: ['a', 'b', '😀', '\uffff'][(n >> 6) % 4],
    price: n % 500 ? (n % 977) / 8 - 3 : null,
    at: new Date(86_400_000 * (n - 400)),
    ok: n % 3 === 0,
    tags: [n % 2],
  }));
  const file = literal(join(await save('parquet', [rows], { rowGroupSize: 20_000 }), 'part-00000.parquet'));
  const textOf = (all) => JSON.stringify(all, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));
  expect(textOf(await query(`from read_parquet(${file})`))).toBe(textOf(rows));
  for (const name of ['id', 'name', 'kind', 'price', 'at', 'ok']) {
    const stated = `select stats_min_value as least, stats_max_value as most, stats_null_count as nulls
      from parquet_metadata(${file}) where path_in_schema = '${name}' order by row_group_id`;
    const real = `select min("${name}")::text as least, max("${name}")::text as most, count(*) - count("${name}") as nulls
      from read_parquet(${file}, file_row_number = true) group by file_row_number // 20000 order by file_row_number // 20000`;
    expect(await query(stated), name).toEqual(await query(real));
  }
});
