import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { postgresSink } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testTableSink } from '../support/table-sinks.js';
import { testDatabase } from './database.js';

const sc = testContext();
const { url, sql } = await testDatabase();
const root = testFolder();
const checkpointed = () => ({ name: 'job', checkpoint: { dir: mkdtempSync(join(root, 'case-')), every: 10 } });
const stagingTables = () =>
  sql("SELECT relname FROM pg_class WHERE relname LIKE '\\_threadfold\\_staging%' AND relkind = 'r'");
let tables = 0;

for (const key of [undefined, ['n']])
  testTableSink(sc, key ? 'an upsert' : 'an append', {
    sink: 'postgresSink',
    newTable: () => [url, { table: `rows_${tables++}`, key, types: { n: 'int32' } }],
    read: async (context, [, { table }]) => (await context.postgres(url, { table })).collect(),
  });

test("an upsert leaves each key's last result, and no staging table", async () => {
  const totals = sc
    .stream(sc.range(200_000))
    .keyBy((n) => n % 10)
    .aggregate({ createAccumulator: () => 0, add: (_, count) => count + 1, getResult: (count) => count });
  const options = checkpointed();
  await totals.sinkTo(
    postgresSink(url, { table: 'totals', key: ['key'], types: { key: 'int32', value: 'int32' } }),
    options,
  );
  expect((await sql('SELECT count(*), min(value), max(value) FROM totals')).map(String)).toEqual(['10,20000,20000']);
  expect(await stagingTables()).toEqual([]);
  for (const file of readdirSync(options.checkpoint.dir, { withFileTypes: true }).filter((each) => each.isFile()))
    expect(readFileSync(join(options.checkpoint.dir, file.name), 'latin1')).not.toContain('postgres://');
});

test('a row that breaks a constraint fails the stream before its checkpoint, so corrected code can go on', async () => {
  await sql('CREATE TABLE amounts (amount integer CHECK (amount >= 0))');
  const options = checkpointed();
  const run = (toRow) =>
    sc
      .stream([1, -2])
      .map(toRow)
      .sinkTo(postgresSink(url, { table: 'amounts' }), options);
  await expect(run((amount) => ({ amount }))).rejects.toThrow(/check constraint/);
  expect(await stagingTables()).toEqual([]);
  await run((amount) => ({ amount: Math.abs(amount) }));
  expect((await sql('SELECT amount FROM amounts ORDER BY 1')).map(String)).toEqual(['1', '2']);
});
