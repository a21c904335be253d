import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { testContext } from '../support/context.js';
import { warningsOf } from '../support/warnings.js';
import { actionsOf, alter, byId, dataFilesOf, latestVersionOf, logOf, withFeatures } from './support.js';

const sc = testContext();
const save = (records, table, options, partitions = 2) =>
  sc.parallelize(records, partitions).saveAsDeltaTable(table, options);
const UPSERT = { mode: 'upsert', key: ['id'] };

async function tableOf(records, options) {
  const table = freshPath();
  await save(records, table, options, 1);
  return table;
}

test('any sequence of saves gives, at every version, what the same changes give in an array', () => {
  const record = fc.record({
    id: fc.nat(8),
    day: fc.constantFrom('a', 'b/c', 'd%20é', null),
    v: fc.option(fc.integer()),
  });
  const step = fc.record({
    mode: fc.constantFrom('append', 'upsert', 'upsert', 'replacePartitions', 'replace'),
    records: fc.array(record, { minLength: 1, maxLength: 6 }),
    partitions: fc.integer({ min: 1, max: 3 }),
  });
  const change = {
    append: (old, records) => [...old, ...records],
    replace: (_, records) => records,
    replacePartitions: (old, records) => [
      ...old.filter(({ day }) => !records.some((each) => each.day === day)),
      ...records,
    ],
    upsert: (old, records) => [
      ...old.filter(({ id }) => !records.some((each) => each.id === id)),
      ...new Map(records.map((each) => [each.id, each])).values(),
    ],
  };
  const texts = (rows) => rows.map(({ id, day, v }) => JSON.stringify([id, day, v])).sort();
  return fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 13, size: 'max' }), async (steps) => {
      const [table, versions] = [freshPath(), []];
      for (const { mode, records, partitions } of steps) {
        const options = {
          mode,
          key: mode === 'upsert' ? ['id'] : undefined,
          partitionBy: ['day'],
          types: { day: 'string', v: 'int32' },
        };
        await save(records, table, options, partitions);
        versions.push(change[mode](versions.at(-1) ?? [], records));
      }
      for (const [version, rows] of versions.entries())
        expect(texts(await sc.deltaTable(table, { version }).collect())).toEqual(texts(rows));
    }),
    { numRuns: 6 },
  );
});

test('values of every type come back, also from partition columns and from a file that an upsert has copied', async () => {
  const plain = {
    text: ['string', 'a=b/%2F: é'],
    int8: ['int8', -5],
    long: ['bigint', 2n ** 62n],
    float: ['float32', 0.5],
    double: ['number', 1e-7],
    price: ['decimal(12,2)', -12.5],
    flag: ['boolean', false],
    day: ['day', new Date('1969-12-31')],
    time: ['date', new Date('9999-12-31T23:59:59.999Z')],
  };
  const nested = {
    bytes: ['bytes', new Uint8Array([0, 255])],
    list: ['list<struct<a: day>>', [{ a: new Date(0) }, null]],
    map: ['map<int32, list<date>>', { 1: [new Date(5)], 2: null }],
  };
  const entries = Object.entries({ ...plain, ...nested });
  const types = Object.fromEntries(entries.map(([name, [type]]) => [name, type]));
  const full = { id: 1, ...Object.fromEntries(entries.map(([name, [, value]]) => [name, value])) };
  const empty = { id: 3, ...Object.fromEntries(entries.map(([name]) => [name, null])) };
  for (const partitionBy of [[], Object.keys(plain)]) {
    const table = await tableOf([full, { ...full, id: 2 }, empty], { types, partitionBy });
    await save([{ ...empty, id: 2 }], table, UPSERT);
    const rows = await byId(sc.deltaTable(table));
    expect(rows).toEqual([full, { ...empty, id: 2 }, empty]);
    expect(Object.keys(rows[0])).toEqual(Object.keys(full));
  }
});

describe('an upsert', () => {
  test('rewrites only the files that hold a match, and opens none that its statistics rule out', async () => {
    const table = freshPath();
    await sc
      .range(0, 40, 2, 4)
      .map((id) => ({ id, v: 'old' }))
      .saveAsDeltaTable(table);
    const [first, second] = actionsOf(table, 'add');
    rmSync(join(table, first.path));
    await save(
      [
        { id: 12, v: 'new' },
        { id: 25, v: 'new' },
      ],
      table,
      UPSERT,
      1,
    );
    expect(actionsOf(table, 'remove').map(({ path }) => path)).toEqual([second.path]);
    expect(
      await sc
        .deltaTable(table)
        .filter((row) => row.id >= 10)
        .countBy((row) => row.v),
    ).toEqual(
      new Map([
        ['old', 14],
        ['new', 2],
      ]),
    );
  });

  test('compares keys of several columns by their stored values, however they are spelt', async () => {
    const types = { n: 'bigint', price: 'decimal(30,2)', day: 'day' };
    const key = ['n', 'price', 'day', 'name'];
    const table = await tableOf(
      [
        { n: 1, price: 1.5, day: '2024-01-01', name: 'é', v: 0 },
        { n: 1, price: 1.5, day: '2024-01-01', name: 'e', v: 1 },
      ],
      { types },
    );
    const spellings = [
      { n: 1n, price: '1.50', day: new Date('2024-01-01'), name: 'é', v: 2 },
      { n: 1, price: '15e-1', day: '2024-01-01', name: 'é', v: 3 },
    ];
    await save(spellings, table, { mode: 'upsert', key });
    expect(
      await sc
        .deltaTable(table)
        .map((row) => row.v)
        .collect(),
    ).toEqual([1, 3]);
  });

  test('keeps the last of equal keys among many records', async () => {
    const table = await tableOf([
      { id: -1, n: -1 },
      { id: 5, n: -1 },
    ]);
    await sc
      .range(0, 30_000, 1, 5)
      .map((n) => ({ id: n % 1000, n }))
      .saveAsDeltaTable(table, UPSERT);
    expect((await byId(sc.deltaTable(table))).map(({ n }) => n)).toEqual([
      -1,
      ...Array.from({ length: 1000 }, (_, id) => 29_000 + id),
    ]);
  });

  test('refuses a record with no key, and to erase a column that no record has', async () => {
    const table = await tableOf([
      { id: 1, note: 'kept', n: 1 },
      { id: 2, note: null, n: 1 },
    ]);
    const files = dataFilesOf(table);
    await expect(save([{ note: 'x' }], table, UPSERT)).rejects.toThrow("no value for 'id'");
    await expect(save([{ id: 1, n: 2 }], table, UPSERT)).rejects.toThrow("no record has 'note'");
    expect([latestVersionOf(table), dataFilesOf(table)]).toEqual([0, files]);
    await save(
      [
        { id: 2, n: 2 },
        { id: 3, n: 2 },
      ],
      table,
      UPSERT,
    );
    expect(await sc.deltaTable(table).sum((row) => row.n)).toBe(5);
  });
});

describe("a table's columns", () => {
  test('decide the types of later records, and refuse what does not fit', async () => {
    const table = await tableOf([{ id: 1, day: '2024-01-01', note: 'a' }], {
      types: { id: 'int32', day: 'day' },
      partitionBy: ['day'],
    });
    await save([{ id: 2n, day: new Date('2024-01-01') }], table);
    expect((await byId(sc.deltaTable(table)))[1]).toEqual({ id: 2, day: new Date('2024-01-01'), note: null });
    for (const [record, options, message] of [
      [{ id: 0.5 }, {}, "column 'id', which expects int32"],
      [{ id: 3, day: 'Monday' }, {}, "column 'day', which expects day"],
      [{ id: 3, ntoe: 'x' }, {}, "no column 'ntoe'"],
      [{ ID: 3 }, { mergeSchema: true }, 'ignore case'],
      [{ id: 3 }, { types: { id: 'bigint' } }, "which is 'integer'"],
      [{ id: 3 }, { partitionBy: ['id'] }, "partitioned by [ 'day' ]"],
      [{ id: 3, more: new Set([1]) }, { mergeSchema: true }, "no type for the column 'more'"],
      [{ id: 3 }, { mode: 'upsert', key: ['idd'] }, 'no column "idd"'],
    ])
      await expect(save([record], table, options)).rejects.toThrow(message);
    expect([latestVersionOf(table), dataFilesOf(table).length]).toEqual([1, 2]);
  });

  test('grow by types or mergeSchema, and are replaced by overwriteSchema', async () => {
    const table = await tableOf([{ id: 1 }]);
    await save([{ id: 2, a: 1 }], table, { types: { a: 'int8' } });
    await save(
      [
        { id: 3, b: 'x' },
        { id: 1, c: [true] },
      ],
      table,
      { ...UPSERT, mergeSchema: true },
    );
    const none = { a: null, b: null, c: null };
    expect(await byId(sc.deltaTable(table))).toEqual([
      { id: 1, ...none, c: [true] },
      { id: 2, ...none, a: 1 },
      { id: 3, ...none, b: 'x' },
    ]);
    await save([{ id: 'x', y: 2024 }], table, { mode: 'replace', overwriteSchema: true, partitionBy: ['y'] });
    expect([await sc.deltaTable(table).collect(), await sc.deltaTable(table, { version: 0 }).collect()]).toEqual([
      [{ id: 'x', y: 2024 }],
      [{ id: 1 }],
    ]);
  });

  test('refuse nulls where they are NOT NULL, at any depth', async () => {
    const table = await tableOf([{ id: 1, p: 'a', s: { list: [1] } }], { partitionBy: ['p'] });
    const strict = (fields) =>
      JSON.parse(JSON.stringify(fields).replace(/"(nullable|containsNull)":true/g, '"$1":false'));
    alter(table, { fields: strict });
    const good = { id: 2, p: 'a', s: { list: [] } };
    for (const [change, column] of [
      [{ id: null }, 'id'],
      [{ id: undefined }, 'id'],
      [{ p: '' }, 'p'],
      [{ s: {} }, 's.list'],
      [{ s: { list: [1, null] } }, 's.list[]'],
    ])
      await expect(save([good, { ...good, ...change }], table, {}, 1)).rejects.toThrow(
        `'${column}' of ${table} is NOT NULL`,
      );
    await expect(save([{ p: 'a', s: good.s }], table)).rejects.toThrow('NOT NULL');
    await save([good], table);
    expect(await sc.deltaTable(table).count()).toBe(2);
  });
});

test('no records create a table only with types, change no table by appending, and empty one by replacing', async () => {
  const table = freshPath();
  expect(await warningsOf(() => save([], table))).toEqual([expect.stringContaining('was not created')]);
  expect(existsSync(table)).toBe(false);
  await save([], table, { types: { id: 'int32' } });
  await save([{ id: 1 }], table);
  for (const options of [{}, UPSERT]) await save([], table, options);
  expect(latestVersionOf(table)).toBe(1);
  await save([], table, { mode: 'replace' });
  expect([await sc.deltaTable(table).collect(), readdirSync(table).filter((name) => name.startsWith('.'))]).toEqual([
    [],
    [],
  ]);
});

test('a checkpoint is written every ten versions, and suffices without the commits before it', async () => {
  const table = freshPath();
  for (let id = 0; id <= 11; id++) await save([{ id: id % 5, n: id }], table, UPSERT, 1);
  expect(logOf(table).filter((name) => !/^\d+\.json$/.test(name))).toEqual([
    '00000000000000000010.checkpoint.parquet',
    '_last_checkpoint',
  ]);
  for (const name of logOf(table).slice(0, 10)) rmSync(join(table, '_delta_log', name));
  expect((await byId(sc.deltaTable(table))).map(({ n }) => n)).toEqual([10, 11, 7, 8, 9]);
  await expect(sc.deltaTable(table, { version: 9 }).count()).rejects.toThrow('The earliest that is left is 10');
});

test.each([
  [{ protocol: withFeatures(['rowTracking']) }, {}, "writer feature 'rowTracking'"],
  [{ protocol: { minReaderVersion: 1, minWriterVersion: 8 } }, {}, 'writer of version 8'],
  [{ configuration: { 'delta.constraints.positive': 'id > 0' } }, {}, 'constraint positive (id > 0)'],
  [
    { fields: ([id]) => [{ ...id, metadata: { 'delta.generationExpression': '1' } }] },
    {},
    "'id' has a generation expression",
  ],
  [{ fields: ([id]) => [{ ...id, metadata: { 'delta.invariants': '{}' } }] }, {}, 'an invariant'],
  [{ configuration: { 'delta.appendOnly': 'true' } }, { mode: 'replace' }, 'delta.appendOnly'],
  [{ configuration: { 'delta.enableChangeDataFeed': 'true' } }, UPSERT, 'delta.enableChangeDataFeed'],
])('a table with %j is still read, but refuses a save with %j', async (change, options, message) => {
  const table = await tableOf([{ id: 1 }]);
  alter(table, change);
  await expect(save([{ id: 1 }], table, options)).rejects.toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    message: expect.stringContaining(message),
  });
  expect(await sc.deltaTable(table).collect()).toEqual([{ id: 1 }]);
});

test('a folder of plain files does not become a table, and a table is no folder of plain files', async () => {
  const [plain, table] = [freshPath(), await tableOf([{ id: 1 }])];
  await sc.parallelize([{ id: 1 }]).saveAsParquetFile(plain, { mode: 'append' });
  await expect(save([{ id: 2 }], plain)).rejects.toMatchObject({ code: 'OUTPUT_EXISTS' });
  await expect(sc.deltaTable(plain).count()).rejects.toThrow('use sc.parquetFile');
  await expect(sc.parquetFile(table).count()).rejects.toThrow('sc.deltaTable');
  await expect(sc.parallelize([{ id: 2 }]).saveAsParquetFile(table, { mode: 'append' })).rejects.toThrow(
    'saveAsDeltaTable',
  );
});

test('a table that an empty first run has created takes the other columns from the first records, and no more later', async () => {
  const [table, options] = [freshPath(), { ...UPSERT, types: { total: 'int32' } }];
  await save([], table, options);
  await save([{ id: 'a', total: 1 }], table, options);
  expect(await sc.deltaTable(table).collect()).toEqual([{ total: 1, id: 'a' }]);
  await expect(save([{ id: 'a', total: 1, more: 1 }], table, options)).rejects.toThrow('mergeSchema');
  await expect(save([{ id: 'a', total: 'x' }], table, options)).rejects.toThrow(
    "to the column 'total', which expects int32. Convert it with map. To change",
  );
});

test('records that lack the partition column cannot replace the null partition', async () => {
  const table = freshPath();
  await save(
    [
      { day: null, id: 1 },
      { day: 'a', id: 2 },
    ],
    table,
    { partitionBy: ['day'] },
  );
  await expect(save([{ id: 3 }], table, { mode: 'replacePartitions' })).rejects.toThrow(
    "has its partition column 'day'",
  );
  expect(await warningsOf(() => save([{ id: 3 }], table))).toEqual([expect.stringContaining('null in all of them')]);
  expect(await sc.deltaTable(table).count()).toBe(3);
});
