import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copied, literal, query } from './duckdb.ts';
import { freshPath, read } from './support.ts';

const random = (salt, limit) => `(hash(n, ${salt}) % ${limit})::bigint`;
const COLUMNS = {
  ascending: 'n::int',
  small: `(${random(1, 200)} - 100)::tinyint`,
  unsigned: `(4294967295 - n * 100000)::uinteger`,
  runs: '(n // 700)::int',
  wide: `(hash(n) // 2)::bigint - 4611686018427387904`,
  double: `${random(2, 100000)} / 7`,
  float: `(${random(3, 50)} / 3)::float`,
  cents: `((n * 7 - 900) / 100)::decimal(9, 2)`,
  mills: `((n * 331 - 5000) / 1000)::decimal(15, 3)`,
  long: `(n * 1234.5677 - 99)::decimal(30, 4)`,
  day: `date '1969-06-01' + (n // 9)::int`,
  time: `timestamp '1969-12-31 23:00:00' + to_milliseconds(n * 1001)`,
  flag: `${random(4, 3)} = 0`,
  word: `['', 'é', 'north', 'a name that is rather long'][${random(5, 4)} + 1]`,
  unique: `printf('%06d', n) || repeat(md5(n::text), ${random(6, 3)})`,
  repetitive: `repeat('ab', ${random(7, 300)}) || n`,
};
const withNulls = (sql, n) => [sql, `if(${random(n + 10, 5)} = 0, null, ${sql})`, `if(n % 3000 < 2500, null, ${sql})`];
const tableOf = (rows, variant) =>
  `select ${Object.entries(COLUMNS).map(([name, sql], n) => `${withNulls(sql, n)[(n + variant) % 3]} as "${name}"`)}
   from range(${rows}) t(n)`;
const WAYS = ['uncompressed', 'snappy', 'gzip', 'zstd', 'zstd, compression_level 19', 'zstd, compression_level -5'];
const textOf = (row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}n` : value));

test.each(WAYS.flatMap((way, n) => ['v1', 'v2'].map((version, m) => [way, version, n + m])))(
  'every type reads as DuckDB wrote it, with %s in %s',
  async (way, version, variant) => {
    const path = await copied(
      tableOf(way === 'zstd' ? 22_000 : 3000, variant),
      `format parquet, compression ${way}, parquet_version ${version}`,
    );
    const [found, expected] = [await read('parquet', path), await query(`from read_parquet(${literal(path)})`)];
    expect(found.length).toBe(expected.length);
    const wrong = found.findIndex((row, n) => textOf(row) !== textOf(expected[n]));
    expect(found[wrong]).toEqual(expected[wrong]);
  },
);

test('the bounds by which a row group is passed over hold for all of its values', async () => {
  const path = await copied(tableOf(20_480, 0), 'format parquet, row_group_size 2048');
  const bounds = [];
  const rows = await read('parquet', path, {}, [], { rulesOut: (columns) => !bounds.push(columns) });
  expect(bounds.length).toBe(10);
  const outside = rows.flatMap((row, n) =>
    [...bounds[n >> 11]].filter(([name, { min, max, hasNulls }]) => {
      const value = typeof row[name] === 'bigint' ? Number(row[name]) : row[name];
      return value === null ? !hasNulls : value < min || value > max;
    }),
  );
  expect(outside).toEqual([]);
  const later = await read('parquet', path, {}, [], { rulesOut: (columns) => columns.get('ascending').max < 18_432 });
  expect(later).toEqual(rows.slice(18_432));
});

const damage = fc.record({
  inFooter: fc.boolean(),
  // Unlike fast-check's doubles, these spread evenly.
  place: fc.noBias(fc.nat(2 ** 30)),
  bytes: fc.oneof(fc.uint8Array({ minLength: 1, maxLength: 4 }), fc.constant(new Uint8Array([255, 255, 255, 127]))),
});

test.each(['uncompressed', 'snappy', 'zstd'])(
  'damage to a file with %s pages ends in rows or an error by name',
  async (way) => {
    const sound = [];
    for (const version of ['v1', 'v2'])
      sound.push(
        readFileSync(await copied(tableOf(150, 1), `format parquet, compression ${way}, parquet_version ${version}`)),
      );
    const [path, outcomes] = [freshPath(), new Set()];
    const property = fc.asyncProperty(
      fc.nat(1),
      fc.array(damage, { minLength: 1, maxLength: 3 }),
      async (file, harms) => {
        const bytes = Buffer.from(sound[file]);
        const footer = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
        for (const { inFooter, place, bytes: wrong } of harms)
          bytes.set(wrong, inFooter ? footer + (place % (bytes.length - footer - 8)) : place % footer);
        writeFileSync(path, bytes);
        const outcome = await read('parquet', path).then(
          (rows) => (rows.length <= 150 ? 'rows' : `${rows.length} rows`),
          (error) => error.code ?? error,
        );
        outcomes.add(outcome);
        // A damaged footer can name a codec or a type that is real, but not supported.
        expect(['rows', 'CORRUPT_FILE', 'UNSUPPORTED_FORMAT']).toContain(outcome);
      },
    );
    const before = process.resourceUsage().maxRSS;
    await fc.assert(property, { numRuns: Number(process.env.DAMAGE_ROUNDS ?? 200) });
    expect([...outcomes]).toEqual(expect.arrayContaining(['rows', 'CORRUPT_FILE']));
    expect(process.resourceUsage().maxRSS - before).toBeLessThan(400 * 1024);
  },
);
