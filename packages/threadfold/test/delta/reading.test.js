import { rmSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { testContext } from '../support/context.js';
import { actionsOf, alter, commit, logOf, withFeatures } from './support.js';

vi.stubEnv('THREADFOLD_OPTIMIZE_AFTER', '0');
const sc = testContext();
const idsOf = (rdd) => rdd.map((row) => row.id).collect();

/** A table with one version, and one file, for each list of records. */
async function tableOf(versions, options) {
  const table = freshPath();
  for (const records of versions) await sc.parallelize(records, 1).saveAsDeltaTable(table, options);
  return table;
}

describe('time travel', () => {
  test("goes by a commit's version or by the time of its file, and an RDD keeps the version at which it was made", async () => {
    const table = await tableOf([[{ id: 0 }], [{ id: 1 }], [{ id: 2 }]]);
    for (const [n, name] of logOf(table).entries())
      utimesSync(join(table, '_delta_log', name), 0, new Date(`2024-01-0${n + 1}T12:00Z`));
    const before = sc.deltaTable(table);
    await sc.parallelize([{ id: 3 }]).saveAsDeltaTable(table);
    const at = (options) => idsOf(sc.deltaTable(table, options));
    expect([await idsOf(before), await at({ version: 1 })]).toEqual([
      [0, 1, 2],
      [0, 1],
    ]);
    expect([
      await at({ timestamp: '2024-01-02 12:00' }),
      await at({ timestamp: new Date('2024-01-02T11:59:59.999Z') }),
    ]).toEqual([[0, 1], [0]]);
    await expect(at({ timestamp: '2024-01-01' })).rejects.toThrow('earliest is from 2024-01-01T12:00:00.000Z');
    await expect(at({ version: 4 })).rejects.toMatchObject({ code: 'VERSION_NOT_FOUND' });
    expect(() => at({ timestamp: 'yesterday' })).toThrow('must be a Date');
  });

  test('prefers in-commit timestamps, which a save keeps rising', async () => {
    const table = await tableOf([[{ id: 0 }]]);
    const [metaData] = actionsOf(table, 'metaData');
    const configuration = { 'delta.enableInCommitTimestamps': 'true', 'delta.inCommitTimestampEnablementVersion': '1' };
    const future = Date.now() + 1e9;
    commit(
      table,
      { commitInfo: { inCommitTimestamp: future } },
      { metaData: { ...metaData, configuration } },
      { protocol: withFeatures(['inCommitTimestamp']) },
    );
    await sc.parallelize([{ id: 2 }]).saveAsDeltaTable(table);
    expect([
      await idsOf(sc.deltaTable(table, { timestamp: future })),
      await idsOf(sc.deltaTable(table, { timestamp: future + 1 })),
    ]).toEqual([[0], [0, 2]]);
  });
});

describe('a filter', () => {
  test.each([
    ['a partition value', (row) => row.day === 'b'],
    ['a long', (row) => row.id > 1n],
    ['a decimal', (row) => row.price >= 2.5],
    ['a string', (row) => row.name === 'b'],
    ['a time', (row) => row.at.getTime() > 1500],
    // This one needs the optimizer, which the cluster suite's shared context does not run on so little data.
    ...(process.env.SPARK_LINE ? [] : [['a null', (row) => row.note !== null]]),
  ])('on %s does not open the files that the log rules out', async (_, filter) => {
    const row = (id, name, note) => ({
      id,
      day: name,
      name,
      price: Number(id) + 0.5,
      at: new Date(1000 * Number(id)),
      note,
    });
    const table = await tableOf([[row(1n, 'a', null)], [row(2n, 'b', 'x')]], {
      partitionBy: ['day'],
      types: { price: 'decimal(4,1)', note: 'string' },
    });
    rmSync(join(table, actionsOf(table, 'add', 0)[0].path));
    expect(await idsOf(sc.deltaTable(table).filter(filter))).toEqual([2n]);
    await expect(sc.deltaTable(table).count()).rejects.toThrow('VACUUM');
  });

  test.each([
    [
      'string',
      fc.oneof(
        fc.string({ unit: 'binary', maxLength: 2 }),
        fc.string({ maxLength: 3 }).map((end) => 'x'.repeat(30) + end),
      ),
    ],
    ['number', fc.double()],
    ['float32', fc.float()],
    ['bigint', fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
    ['decimal(15,4)', fc.integer().map((n) => n / 1e4)],
    ['date', fc.date({ noInvalidDate: true })],
  ])('on the type %s keeps the rows that it keeps of an array', (type, value) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.array(fc.option(value), { minLength: 1, maxLength: 3 }), { minLength: 2, maxLength: 3 }),
        async (files) => {
          const table = await tableOf(
            files.map((values) => values.map((v) => ({ v }))),
            { types: { v: type } },
          );
          for (const x of files.flat().slice(0, 3))
            for (const filter of [(row) => row.v >= x, (row) => row.v <= x, (row) => row.v !== x])
              expect(await sc.deltaTable(table).filter(filter).count()).toBe(
                files.flat().filter((v) => filter({ v: v instanceof Date ? new Date(v) : v })).length,
              );
        },
      ),
      { numRuns: 4 },
    ),
  );

  test("allows for what other writers cut from a string's or a time's bounds", async () => {
    const [name, at] = [`${'x'.repeat(32)}z`, new Date('2024-01-01T00:00:00.001Z')];
    const table = await tableOf([[{ name, at, f: Math.fround(0.1) }]], { types: { f: 'float32' } });
    const bounds = { name: 'x'.repeat(32), at: '2023-12-31T16:00:00.000-08:00', f: 0.1 };
    commit(table, {
      add: {
        ...actionsOf(table, 'add')[0],
        stats: JSON.stringify({ numRecords: 1, minValues: bounds, maxValues: bounds }),
      },
    });
    expect(
      await sc
        .deltaTable(table)
        .filter((row) => row.name === name && row.at >= at && row.f > 0.1)
        .count(),
    ).toBe(1);
  });
});

test('the options of parquetFile apply, to partition columns too', async () => {
  const types = { price: 'decimal(5,2)' };
  const table = await tableOf(
    [
      [
        { id: 1n, year: 2023n, price: 1.5 },
        { id: 2n, year: 2024n, price: 2 },
      ],
    ],
    { partitionBy: ['year', 'price'], types },
  );
  const options = {
    columns: ['price', 'year'],
    int64: 'number',
    decimals: 'string',
    where: { year: 2024 },
    fileColumn: 'file',
  };
  expect(await sc.deltaTable(table, options).collect()).toEqual([
    { price: '2.00', year: 2024, file: expect.stringContaining('year=2024') },
  ]);
  expect(await idsOf(sc.deltaTable(table, { splitSize: 100 }))).toEqual([1n, 2n]);
  await expect(sc.deltaTable(table, { columns: ['yaer'] }).count()).rejects.toMatchObject({ code: 'MISSING_COLUMN' });
});

test('a partition timestamp with no zone is UTC, or in the zone that is given', async () => {
  const table = await tableOf([[{ id: 1, at: new Date(0) }]], { partitionBy: ['at'] });
  commit(table, { add: { ...actionsOf(table, 'add')[0], partitionValues: { at: '2024-03-10 03:30:00.5' } } });
  const read = async (timeZone) => (await sc.deltaTable(table, { timeZone }).first()).at.toISOString();
  expect([await read(), await read('America/Los_Angeles')]).toEqual([
    '2024-03-10T03:30:00.500Z',
    '2024-03-10T10:30:00.500Z',
  ]);
});

test('the schema decides the names, order and types, also inside structs and after a rename', async () => {
  const table = await tableOf([[{ a: 1, s: [{ x: 2, gone: 3 }], dropped: 4 }]], { types: { a: 'int32' } });
  const field = (name, physicalName, type) => ({
    name,
    type,
    nullable: true,
    metadata: { 'delta.columnMapping.physicalName': physicalName },
  });
  const struct = { type: 'struct', fields: [field('added', 'none', 'string'), field('y', 'x', 'double')] };
  alter(table, {
    protocol: withFeatures(['columnMapping', 'typeWidening'], ['columnMapping', 'typeWidening']),
    configuration: { 'delta.columnMapping.mode': 'name' },
    fields: () => [
      field('a', 's', { type: 'array', elementType: struct, containsNull: true }),
      field('s', 'a', 'long'),
      field('dropped', 'new', 'double'),
    ],
  });
  const rows = await sc
    .deltaTable(table)
    .filter((row) => row.s === 1n)
    .collect();
  expect(Object.entries(rows[0])).toEqual([
    ['a', [{ added: null, y: 2 }]],
    ['s', 1n],
    ['dropped', null],
  ]);
});

test('deleted rows stay deleted in every row group, under a filter, in an error and after an upsert', async () => {
  const table = await tableOf([Array.from({ length: 30 }, (_, id) => ({ id }))], { rowGroupSize: 10 });
  const [add] = actionsOf(table, 'add');
  // The protocol's own example, which has these rows.
  const deleted = [3, 4, 7, 11, 18, 29];
  const deletionVector = {
    storageType: 'i',
    pathOrInlineDv: 'wi5b=000010000siXQKl0rr91000f55c8Xg0@@D72lkbi5=-{L',
    sizeInBytes: 40,
    cardinality: 6,
  };
  commit(
    table,
    { add: { ...add, deletionVector } },
    { remove: add },
    { protocol: withFeatures(['deletionVectors'], ['deletionVectors']) },
  );
  const live = Array.from({ length: 30 }, (_, id) => id).filter((id) => !deleted.includes(id));
  expect([await idsOf(sc.deltaTable(table, { minPartitions: 3 })), await sc.deltaTable(table).count()]).toEqual([
    live,
    24,
  ]);
  expect(await idsOf(sc.deltaTable(table).filter((row) => row.id > 16))).toEqual(live.slice(13));
  await expect(
    sc
      .deltaTable(table)
      .map((row) => (row.id === 19 ? row.no.such : 0))
      .sum(),
  ).rejects.toThrow('{ id: 19 }');
  await sc.parallelize([{ id: 4 }, { id: 12 }], 1).saveAsDeltaTable(table, { mode: 'upsert', key: ['id'] });
  expect((await idsOf(sc.deltaTable(table))).sort((a, b) => a - b)).toEqual([...live, 4].sort((a, b) => a - b));
});

test.each([
  [withFeatures(['catalogManaged'], ['catalogManaged']), "reader feature 'catalogManaged'"],
  [{ minReaderVersion: 4, minWriterVersion: 7 }, 'reader of version 4'],
])('the protocol %j is refused by name, though the versions before it are read', async (protocol, message) => {
  const table = await tableOf([[{ id: 1 }]]);
  commit(table, { protocol });
  await expect(sc.deltaTable(table).count()).rejects.toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    message: expect.stringContaining(message),
  });
  expect(await sc.deltaTable(table, { version: 0 }).count()).toBe(1);
});

test.each([
  ['missing', (path) => rmSync(path)],
  ['empty', (path) => writeFileSync(path, '')],
  ['damaged in line', (path) => truncateSync(path, 300)],
])('a commit that is %s is an error, and not a table with fewer rows', async (message, damage) => {
  const table = await tableOf([[{ id: 0 }], [{ id: 1 }], [{ id: 2 }]]);
  damage(join(table, '_delta_log', logOf(table)[1]));
  await expect(sc.deltaTable(table).count()).rejects.toMatchObject({
    code: 'CORRUPT_FILE',
    message: expect.stringContaining(`01.json is ${message}`),
  });
});
