import { join } from 'node:path';
import { aggregators } from 'threadfold';
import { expect, test } from 'vitest';
import { folderOf, freshPath } from '../../io/test/support.ts';
import { testContext } from './support/context.js';
import { warningsOf } from './support/warnings.js';

const sc = testContext();
const flights = sc.parallelize([{ id: 5n, delay: 20, code: '7' }], 1);
const [parquet, arrow, delta] = [freshPath(), freshPath(), freshPath()];
await Promise.all([
  flights.saveAsParquetFile(parquet),
  flights.saveAsArrowFile(arrow),
  flights.saveAsDeltaTable(delta),
]);
const csv = folderOf({ 'day=1/a.csv': 'id,delay\n5,20\n', 'day=2/b.csv': 'id,delay,gate\n6,0,x\n' });
const read = () => sc.parquetFile(parquet);
const bytes = await flights.toArrow();
const days = sc.csvFile(folderOf({ 'a.csv': 'day\n2024-01-01\n' }), { columns: 'infer' });
const wanted = new Set([5, 6]);

test.each([
  ['Parquet', () => read().filter((f) => f.dealy > 10), '"id", "delay", "code"'],
  ['Arrow', () => sc.arrowFile(arrow).filter(({ dealy }) => dealy > 10), '"id", "delay", "code"'],
  ['Arrow bytes', () => sc.fromArrow(bytes).map((f) => f.dealy), '"id", "delay", "code"'],
  [
    'a group',
    () =>
      read()
        .groupBy((f) => f.code)
        .mapValues((all) => all.reduce((sum, f) => sum + f.dealy, 0)),
    '"id", "delay", "code"',
  ],
  ['Delta', () => sc.deltaTable(delta).map((f) => f.dealy), '"id", "delay", "code"'],
  ['a CSV file', () => sc.csvFile(join(csv, 'day=1/a.csv')).keyBy((f) => f.dealy), '"id", "delay"'],
  [
    'a folder of CSV',
    () =>
      sc
        .csvFile(csv)
        .filter((f) => f.gate)
        .filter((f) => f.dealy),
    '"id", "delay", "gate", "day"',
  ],
  [
    'a join',
    () =>
      read()
        .keyBy((f) => f.id)
        .join(read().keyBy((f) => f.id))
        .map(([, [a]]) => a.dealy),
    '"id", "delay", "code"',
  ],
  [
    'a reducer',
    () =>
      read()
        .keyBy((f) => f.code)
        .aggregateByKey(
          0,
          (sum, f) => sum + f.dealy,
          (a, b) => a + b,
        ),
    '"id", "delay", "code"',
  ],
  [
    'an aggregator',
    () =>
      read()
        .keyBy((f) => f.code)
        .aggregateByKey(
          aggregators.all({ n: aggregators.count(), sum: aggregators.sum((f) => f.dealy, { skipNulls: true }) }),
        ),
    '"id", "delay", "code"',
  ],
])('a misspelt column is warned of, with its place and the columns of %s', async (_, job, names) => {
  expect(await warningsOf(() => job().collect())).toEqual([
    expect.stringMatching(new RegExp(`lambda-warnings.test.js:.* reads "dealy", .* only ${names}\\.`)),
  ]);
});

test.each([
  [() => read().filter((f) => f.id === 5), 'holds BigInts, with numbers'],
  [() => read().filter((f) => [5, 6].includes(f.id)), "{ int64: 'number' }"],
  [() => read().filter((f) => wanted.has(f.id)), 'holds BigInts, with numbers'],
  [() => read().filter((f) => f.code === 7), 'holds strings, with numbers'],
  [() => days.filter((f) => f.day >= '2024-01-01'), 'holds Dates, with strings'],
])('an identity test between two types is warned of: %s', async (job, message) => {
  expect(await warningsOf(() => job().count())).toEqual([expect.stringContaining(message)]);
});

test('a lambda that allows for an absent column, adds one or compares like with like is not warned of', async () => {
  const jobs = [
    read().map((f) => [f.extra ?? 0, f.more === undefined, f.gate?.length, f.id === 5n, f.id > 4, f.code !== null]),
    read().map(({ extra = 0 }) => extra),
    read()
      .map((f) => Object.assign(f, { late: true }).late)
      .map((late) => late === 1),
    read()
      .filter((f) => Object.assign(f, { late: true }))
      .map((f) => f.late),
    sc.parquetFile(parquet, { int64: 'number', fileColumn: 'file' }).map((f) => f.id === 5 && f.file),
    sc.csvFile(csv, { fileColumn: 'file' }).map((f) => f.gate + f.day + f.file),
    read().map((f) => [f.delay === '', f.id === 5 || f.id === 5n, f.nick || f.code, f.alias ? f.alias : f.code]),
    read()
      .keyBy((f) => f.code)
      .reduceByKey((a, b) => ({ ...a, n: (a.n > 0 ? a.n : 1) + (b.n > 0 ? b.n : 1) })),
    sc.csvFile(['day=1/a.csv', 'day=2/b.csv'].map((name) => join(csv, name))).map((f) => f.gate),
    sc.parallelize([{ a: 1 }]).map((record) => record.b),
  ];
  for (const job of jobs) expect(await warningsOf(() => job.collect())).toEqual([]);
});
