import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { literal, query } from '../../io/test/duckdb.ts';
import { freshPath } from '../../io/test/support.ts';
import { testContext } from './support/context.js';
import { warningsOf } from './support/warnings.js';

const sc = testContext();

async function saved(records, options, partitions = 1) {
  const path = `${freshPath()}.parquet`;
  await sc.parallelize(records, partitions).saveAsParquetFile(path, { singleFile: true, ...options });
  return path;
}

/** The type and the values of the column `v`, as DuckDB prints them. */
async function inDuckDb(path) {
  const rows = await query(`select typeof(v) as type, v::text as text from read_parquet(${literal(path)})`);
  return [rows[0].type, ...rows.map(({ text }) => text)];
}

describe('the option types', () => {
  test.each([
    ['int8', [-128, 127n], 'TINYINT', '-128', '127'],
    ['int16', [-32768, 5], 'SMALLINT', '-32768', '5'],
    ['int32', [2 ** 31 - 1, -1], 'INTEGER', '2147483647', '-1'],
    ['int64', [2 ** 53 - 1, -5], 'BIGINT', '9007199254740991', '-5'],
    ['float32', [0.1, -Infinity], 'FLOAT', '0.1', '-inf'],
    ['decimal(5,2)', [0.1 + 0.2, -999.99], 'DECIMAL(5,2)', '0.30', '-999.99'],
    ['decimal(12, 2)', ['1e3', 5n], 'DECIMAL(12,2)', '1000.00', '5.00'],
    ['decimal(18,0)', ['999999999999999999', 1e17], 'DECIMAL(18,0)', '999999999999999999', '100000000000000000'],
    [
      'decimal(38,18)',
      ['-12345678901234567890.123456789012345678', 0.1],
      'DECIMAL(38,18)',
      '-12345678901234567890.123456789012345678',
      '0.100000000000000000',
    ],
    ['day', [new Date('1969-12-31'), new Date('9999-12-31')], 'DATE', '1969-12-31', '9999-12-31'],
    ['day', ['2024-02-29', new Date(0)], 'DATE', '2024-02-29', '1970-01-01'],
    ['list<float32>', [[0.1, null], new Float64Array([2])], 'FLOAT[]', '[0.1, NULL]', '[2.0]'],
    ['list<list<int32>>', [[[1], []], []], 'INTEGER[][]', '[[1], []]', '[]'],
    [
      'struct<a: int32, b: decimal(3,1)>',
      [{ a: 1, b: 2 }, { b: 0.5 }],
      'STRUCT(a INTEGER, b DECIMAL(3,1))',
      "{'a': 1, 'b': 2.0}",
      "{'a': NULL, 'b': 0.5}",
    ],
    [{ a: 'list<day>' }, [{ a: [new Date(0)] }, {}], 'STRUCT(a DATE[])', "{'a': [1970-01-01]}", "{'a': NULL}"],
    [
      'map<int32, list<string>>',
      [
        new Map([
          [1, ['a']],
          [2, null],
        ]),
        { 3: [] },
      ],
      'MAP(INTEGER, VARCHAR[])',
      '{1=[a], 2=NULL}',
      '{3=[]}',
    ],
  ])('stores %j, and infers the other columns', async (type, values, ...expected) => {
    // The second partition has a further column, so the first is written again.
    const records = [...values.map((v) => ({ v })), { v: null }, { other: 'x' }];
    for (const partitions of [1, 2])
      expect(await inDuckDb(await saved(records, { types: { v: type } }, partitions))).toEqual([
        ...expected,
        null,
        null,
      ]);
  });

  test.each([
    ['int8', 128],
    ['int32', 2 ** 31],
    ['int32', 1.5],
    ['int32', '1'],
    ['bigint', 2 ** 53],
    ['float32', 1e39],
    ['decimal(5,2)', 1000],
    ['decimal(5,2)', 1.005],
    ['decimal(5,2)', NaN],
    ['decimal(5,2)', ''],
    ['decimal(30,2)', '0.001'],
    ['day', new Date('2024-01-01T00:00:01Z')],
    ['day', '2023-02-30'],
    ['day', new Date(NaN)],
    ['list<int32>', [1, 0.5]],
    ['struct<a: int32>', { a: 1, b: 2 }],
    ['map<int32, string>', { a: 'x' }],
  ])('refuses for %s the value %o, by its column', (type, v) =>
    expect(saved([{ v }], { types: { v: type } })).rejects.toMatchObject({
      code: 'UNWRITABLE_VALUE',
      message: expect.stringContaining("column 'v', which expects"),
    }),
  );

  test('keeps every decimal, and gives statistics by which DuckDB loses no row', () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 38 }),
        fc.nat(),
        fc.array(fc.bigInt(), { minLength: 1, maxLength: 5 }),
        async (precision, seed, integers) => {
          const scale = seed % (precision + 1);
          const unscaled = integers.map((n) => n % 10n ** BigInt(precision));
          const records = [...unscaled.map((n) => ({ v: `${n}e-${scale}` })), { other: 1 }];
          const path = await saved(records, { types: { v: `decimal(${precision},${scale})` } }, 1 + (seed % 2));
          const read = await sc
            .parquetFile(path, { decimals: 'bigint' })
            .map((row) => row.v)
            .collect();
          expect(read).toEqual([...unscaled, null]);
          for (const { v } of await sc.parquetFile(path, { decimals: 'string' }).take(unscaled.length))
            expect(await query(`from read_parquet(${literal(path)}) where v = '${v}'`)).not.toEqual([]);
        },
      ),
      { numRuns: 15 },
    ));

  test('gives an empty file its columns, and warns of a name that no record has', async () => {
    const types = { v: 'day' };
    expect(await query(`select column_type from (describe from ${literal(await saved([], { types }))})`)).toEqual([
      { column_type: 'DATE' },
    ]);
    expect(
      await warningsOf(async () => expect(await inDuckDb(await saved([{ a: 1 }], { types }))).toEqual(['DATE', null])),
    ).toEqual([expect.stringContaining("has 'v', which the option types names")]);
  });

  test.each(['integer', 'decimal(39,0)', 'decimal(2,3)', 'list<>', 'struct<a int32>', 'map<string>', {}, 5])(
    'refuses the type %j',
    (v) => expect(saved([], { types: { v } })).rejects.toThrow('The option types.v must be a type'),
  );
});

test('bom starts each CSV file with one byte-order mark, which is not read back', async () => {
  const rdd = sc.parallelize([{ å: 'é' }, { b: 'ü' }], 2);
  const [folder, file] = [freshPath(), freshPath()];
  await rdd.saveAsCsvFile(folder, { bom: true });
  await rdd.saveAsCsvFile(file, { bom: true, singleFile: true });
  expect(readFileSync(`${folder}/part-00001.csv`, 'utf8')).toBe('\ufeffå,b\n,ü\n');
  expect(readFileSync(file, 'utf8')).toBe('\ufeffå,b\né,\n,ü\n');
  expect(await sc.csvFile(folder).first()).toEqual({ å: 'é', b: '' });
});
