import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const [sc, plain] = [testContext(), testContext({ optimize: false })];
const folder = testFolder();
const rows = Array.from({ length: 6000 }, (_, n) => ({ id: n % 50, amount: n / 4, note: `${n} `.repeat(20) }));
const path = join(folder, 'rows.jsonl');
writeFileSync(path, rows.map((row) => JSON.stringify(row)).join('\n'));
const totals = (grouped) => grouped.mapValues((group) => group.reduce((sum, row) => sum + row.amount, 0)).collect();

test.each([
  ['a file', (context) => context.jsonFile(path)],
  ['a collection', (context) => context.parallelize(rows)],
])('the fields of %s that nothing reads are not shuffled', async (_, open) => {
  const [some, all] = [
    await totals(open(sc).groupBy((row) => row.id)),
    await totals(open(plain).groupBy((row) => row.id)),
  ];
  expect(some).toEqual(all);
  expect(sc.lastJob.shuffleBytes).toBeLessThan(plain.lastJob.shuffleBytes / 5);
});

test('a later action that reads more gets it, and from then on the shuffle is kept whole', async () => {
  const grouped = sc.jsonFile(path).groupBy((row) => row.id, 2);
  await totals(grouped);
  expect(await grouped.lookup(7)).toEqual([rows.filter(({ id }) => id === 7)]);
  await grouped.mapValues((group) => group[0].note).collect();
  expect(sc.lastJob.shuffleRecords).toBe(0);
});

test('actions that want different fields of one shuffle may run at once', async () => {
  const spread = sc.jsonFile(path).repartition(3);
  const [amounts, notes] = await Promise.all([
    spread.map((row) => row.amount).sum(),
    spread.map((row) => row.note.length).sum(),
  ]);
  expect([amounts, notes]).toEqual([(6000 * 5999) / 8, rows.reduce((sum, { note }) => sum + note.length, 0)]);
});

test('a function that has an effect, or draws lots, is not run again for fields that were left out', async () => {
  const log = join(folder, 'calls');
  const logged = sc
    .parallelize(rows.slice(0, 100))
    .filter(() => !appendFileSync(log, '.'))
    .repartition(2);
  await logged.count();
  await logged.collect();
  expect(readFileSync(log, 'utf8')).toHaveLength(100);

  const drawn = sc
    .jsonFile(path)
    .map((row) => ({ ...row, lot: Math.random() }))
    .repartition(2);
  const lots = await drawn.map((row) => row.lot).collect();
  expect((await drawn.collect()).map((row) => row.lot)).toEqual(lots);
});

test('a cache keeps whole records', async () => {
  const cached = sc.jsonFile(path).cache();
  await cached.count();
  expect(await cached.first()).toEqual(rows[0]);
  expect(sc.lastJob.stages).toHaveLength(1);
});

test("a sort's look at the keys does not make the shuffle before it run twice", async () => {
  await sc
    .jsonFile(path)
    .repartition(2)
    .sortBy((row) => row.amount)
    .collect();
  expect(sc.lastJob.shuffleRecords).toBe(2 * rows.length);
});

test('row groups that a filter rules out are not read, unless a function before it could fail', async () => {
  const table = join(folder, 'table');
  await sc.parallelize(rows, 1).saveAsParquetFile(table, { rowGroupSize: 500 });
  expect(
    await sc
      .parquetFile(table)
      .filter(({ amount }) => amount >= 1400)
      .count(),
  ).toBe(400);
  expect(sc.lastJob.stages[0].recordsRead).toBe(500);
  const checked = sc.parquetFile(table).filter(({ amount, id }) => BigInt(id / 2) >= 0n && amount >= 1400);
  await expect(checked.count()).rejects.toThrow('0.5 cannot be converted');
});

test('a shuffle between many partitions keeps the placement and the order', async () => {
  const pairs = sc.range(0, 3000, 1, 130).keyBy((n) => n % 700);
  const placed = await pairs
    .partitionBy(130, (key) => key)
    .glom()
    .collect();
  const all = Array.from({ length: 3000 }, (_, n) => [n % 700, n]);
  expect(placed).toEqual(placed.map((_, n) => all.filter(([key]) => key % 130 === n)));
  expect(sc.lastJob.stages.map(({ shuffleRecords }) => shuffleRecords)).toEqual([3000, 0, 0]);
  expect((await pairs.repartition(130).values().collect()).sort((a, b) => a - b)).toEqual(all.map(([, n]) => n));
});
