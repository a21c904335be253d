import fc from 'fast-check';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';
import { neverRun, testDatabase } from './database.js';

const sc = testContext();
const { url, sql } = await testDatabase();
const upsert = (rdd, table, key = ['id'], more = {}) =>
  rdd.saveToPostgres(url, { table, mode: 'upsert', key, ...more });

test('upserts equal a Map that is filled in order, in a new table and an existing one, however they are partitioned', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.array(fc.record({ v: fc.option(fc.integer()), a: fc.nat(2), b: fc.constantFrom('x', 'y') }), {
          minLength: 1,
        }),
        { minLength: 2, maxLength: 3 },
      ),
      fc.integer({ min: 1, max: 4 }),
      async (nights, partitions) => {
        await sql('DROP TABLE IF EXISTS pairs');
        for (const records of nights)
          await upsert(sc.parallelize(records, partitions), 'pairs', ['a', 'b'], { types: { v: 'int32' } });
        const latest = new Map(nights.flat().map(({ a, b, v }) => [`${a}${b}`, `${a},${b},${v ?? ''}`]));
        expect((await sql('SELECT a, b, v FROM pairs')).map(String).sort()).toEqual([...latest.values()].sort());
      },
    ),
    { numRuns: 8 },
  ));

test("keys are compared as their column's type, and a column that no record has keeps its value", async () => {
  await sql(`CREATE TABLE prices (n int GENERATED ALWAYS AS IDENTITY, id numeric(5,2) UNIQUE, price int, note text DEFAULT 'new');
    INSERT INTO prices (id, price, note) VALUES (1.5, 1, 'old'), (3, 3, 'old')`);
  const records = [
    { id: 1.5, price: 10, n: 7 },
    { id: '2', price: 20, n: 8 },
    { id: '1.50', price: 11, n: 9 },
  ];
  await upsert(sc.parallelize(records, 2), 'prices');
  await upsert(sc.parallelize([{ id: 3 }]), 'prices');
  await upsert(sc.emptyRDD(), 'prices');
  expect((await sql('SELECT * FROM prices ORDER BY id')).map(String)).toEqual([
    '1,1.50,11,old',
    '8,2.00,20,new',
    '2,3.00,3,old',
  ]);
});

test('a record that breaks a constraint, or has no key, leaves every row as it was', async () => {
  await sql('CREATE TABLE stock (id int PRIMARY KEY, n int CHECK (n >= 0)); INSERT INTO stock VALUES (1, 5)');
  await expect(
    upsert(
      sc.parallelize([
        { id: 1, n: 6 },
        { id: 2, n: -1 },
      ]),
      'stock',
    ),
  ).rejects.toThrow('check constraint');
  await expect(upsert(sc.parallelize([{ id: 1, n: 6 }, { n: 1 }]), 'stock')).rejects.toThrow("no value for 'id'");
  expect(await sql('TABLE stock')).toEqual([['1', '5']]);
});

test('two upserts at once both succeed', async () => {
  await sql('CREATE TABLE shared (id int PRIMARY KEY, writer text)');
  const write = (writer, step) =>
    upsert(
      sc.range(step > 0 ? 0 : 4999, step > 0 ? 5000 : -1, step).map((id) => ({ id, writer })),
      'shared',
    );
  await Promise.all([write('up', 1), write('down', -1)]);
  expect(await sql('SELECT count(*), count(DISTINCT writer) FROM shared')).toEqual([['5000', '1']]);
});

test('a wrong key is refused before the job runs', async () => {
  await sql('CREATE TABLE loose (id int, n int)');
  await expect(upsert(neverRun(sc), 'loose')).rejects.toThrow('CREATE UNIQUE INDEX ON "public"."loose" ("id")');
  await expect(upsert(neverRun(sc), 'loose', ['idd'])).rejects.toMatchObject({ code: 'MISSING_COLUMN' });
  await expect(upsert(neverRun(sc), 'loose', ['id'], { columns: ['n'] })).rejects.toThrow('leaves out');
  await expect(neverRun(sc).saveToPostgres(url, { table: 'loose', mode: 'upsert' })).rejects.toThrow('go together');
});
