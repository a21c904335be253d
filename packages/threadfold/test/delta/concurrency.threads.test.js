import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { testContext, testFolder } from '../support/context.js';
import { KILLED_AT_NTH_CHANGE } from '../support/kill-points.js';
import { programIn } from '../support/programs.js';
import { actionsOf, alter, byId, commit, dataFilesOf, latestVersionOf } from './support.js';

const sc = testContext();
const root = testFolder();
const UPSERT = { mode: 'upsert', key: ['id'] };
const row = (id, day, v) => ({ id, day, v });
const values = async (table) => (await byId(sc.deltaTable(table))).map(({ v }) => v);

async function twoDays() {
  const table = freshPath();
  await sc.parallelize([row(1, 'a', 'old'), row(2, 'b', 'old')], 1).saveAsDeltaTable(table, { partitionBy: ['day'] });
  return table;
}

/** Runs `other` after the save has read the table, and before it commits. */
function overtaken(rdd, table, options, other) {
  const stop = sc.on('stageEnd', () => {
    stop();
    other();
  });
  return rdd.saveAsDeltaTable(table, options);
}

/** Prepares another writer's save, and gives the function that commits it at once. */
async function prepared(table, records, options) {
  const copy = freshPath();
  cpSync(table, copy, { recursive: true });
  await sc.parallelize(records, 1).saveAsDeltaTable(copy, options);
  const actions = ['add', 'remove', 'metaData'].flatMap((kind) =>
    actionsOf(copy, kind).map((action) => ({ [kind]: action })),
  );
  return () => {
    for (const name of dataFilesOf(copy)) cpSync(join(copy, name), join(table, name));
    commit(table, ...actions);
  };
}

describe('a save that another writer overtakes', () => {
  const REPLACE_DAY = { mode: 'replacePartitions' };
  test.each([
    ['append', {}, [row(3, 'a', 'theirs')], { mode: 'replace' }, ['ours', 'theirs']],
    ['replacePartitions', REPLACE_DAY, [row(3, 'b', 'theirs')], REPLACE_DAY, ['ours', 'theirs']],
    ['upsert', UPSERT, [row(1, 'b', 'theirs'), row(3, 'b', 'theirs')], UPSERT, ['ours', 'old', 'theirs']],
    ['upsert', UPSERT, [{ ...row(3, 'a', 'theirs'), more: 1 }], { mergeSchema: true }, ['ours', 'old', 'theirs']],
  ])('by %s goes on, as if it had come second', async (_, options, theirs, theirOptions, expected) => {
    const table = await twoDays();
    await overtaken(sc.parallelize([row(1, 'a', 'ours')]), table, options, await prepared(table, theirs, theirOptions));
    expect([await values(table), latestVersionOf(table)]).toEqual([expected, 2]);
  });

  test.each([
    [{ mode: 'replace' }, [row(3, 'b', 'theirs')], {}, 'committed version 1'],
    [REPLACE_DAY, [row(3, 'a', 'theirs')], {}, 'change of day=a/'],
    [
      {},
      [row('x', 'a', 'theirs')],
      { mode: 'replace', overwriteSchema: true, partitionBy: ['day'] },
      "'id' does not fit",
    ],
  ])('with %j names a real conflict, and leaves no file', async (options, theirs, theirOptions, message) => {
    const table = await twoDays();
    const saving = overtaken(
      sc.parallelize([row(1, 'a', 'ours')]),
      table,
      options,
      await prepared(table, theirs, theirOptions),
    );
    await expect(saving).rejects.toMatchObject({ code: 'COMMIT_CONFLICT', message: expect.stringContaining(message) });
    expect([latestVersionOf(table), dataFilesOf(table).length]).toEqual([1, 3]);
  });

  test('does not conflict with a compaction, but obeys a constraint that has been added', async () => {
    const table = await twoDays();
    const [file] = actionsOf(table, 'add');
    cpSync(join(table, file.path), join(table, 'compacted.parquet'));
    const compact = () =>
      commit(
        table,
        { remove: { ...file, dataChange: false } },
        { add: { ...file, path: 'compacted.parquet', dataChange: false } },
      );
    await overtaken(sc.parallelize([row(1, 'a', 'ours')]), table, REPLACE_DAY, compact);
    expect(await values(table)).toEqual(['ours', 'old']);
    const constrain = () => alter(table, { configuration: { 'delta.constraints.c': 'id > 5' } });
    await expect(overtaken(sc.parallelize([row(1, 'a', 'x')]), table, {}, constrain)).rejects.toThrow('constraint c');
  });
});

test("records that were computed from the table do not undo another process's commit since, but may follow our own", async () => {
  const table = await twoDays();
  const changed = sc.deltaTable(table).map((old) => ({ ...old, v: `${old.v}!` }));
  for (const id of [1, 2]) await changed.filter((each) => each.id === id).saveAsDeltaTable(table, UPSERT);
  (await prepared(table, [row(1, 'a', 'theirs')], UPSERT))();
  for (const options of [UPSERT, { mode: 'replace' }])
    await expect(changed.saveAsDeltaTable(table, options)).rejects.toMatchObject({ code: 'COMMIT_CONFLICT' });
  expect(await values(table)).toEqual(['theirs', 'old!']);
});

test('processes that create a table, append and upsert at once lose no row', async () => {
  const { folder, run } = programIn(
    root,
    `const sc = new Context({ workers: 1 });
     for (let n = 0; n < 8; n++) {
       await sc.parallelize([{ id: 100 * given.writer + n }]).saveAsDeltaTable('table');
       await sc.parallelize([{ id: n }]).saveAsDeltaTable('table', { mode: 'upsert', key: ['id'] });
     }`,
  );
  const results = await Promise.all([1, 2, 3].map((writer) => run({ writer })));
  expect(results).toMatchObject(results.map(() => ({ status: 0, stderr: '' })));
  const ids = (await byId(sc.deltaTable(join(folder, 'table')))).map(({ id }) => id);
  expect(ids).toEqual([0, 100, 200, 300].flatMap((first) => Array.from({ length: 8 }, (_, n) => first + n)));
  expect(latestVersionOf(join(folder, 'table'))).toBe(47);
});

test('a kill at any step of an upsert or of its checkpoint leaves the old rows or the new, and the next save works', async () => {
  const { folder, run } = programIn(
    root,
    `await new Context({ workers: 1 }).parallelize([{ id: 1, day: 'b', v: 'new' }]).saveAsDeltaTable('table', { mode: 'upsert', key: ['id'] });`,
    { 'before.mjs': KILLED_AT_NTH_CHANGE },
  );
  const [original, table, outcomes] = [freshPath(), join(folder, 'table'), []];
  await sc
    .parallelize([row(1, 'a', 'old'), row(2, 'a', 'old')], 1)
    .saveAsDeltaTable(original, { partitionBy: ['day'] });
  alter(original, { configuration: { 'delta.checkpointInterval': '2' } });
  for (let nth = 1, status; status !== 0; nth++) {
    rmSync(table, { recursive: true, force: true });
    cpSync(original, table, { recursive: true });
    ({ status } = await run({ nth }));
    expect([0, 'SIGKILL']).toContain(status);
    await sc.parallelize([row(3, 'c', 'next')]).saveAsDeltaTable(table);
    outcomes.push((await values(table)).join());
  }
  expect(outcomes.join(' ')).toMatch(/^(old,old,next ){3,}(new,old,next ?){4,}$/);
});

test('two jobs of one process that have each read the table cannot overwrite one another', async () => {
  const table = freshPath();
  await sc.parallelize([{ id: 1, n: 0 }]).saveAsDeltaTable(table);
  const [first, second] = [1, 2].map(() => sc.deltaTable(table).map((row) => ({ ...row, n: row.n + 1 })));
  await first.saveAsDeltaTable(table, { mode: 'upsert', key: ['id'] });
  await expect(second.saveAsDeltaTable(table, { mode: 'upsert', key: ['id'] })).rejects.toMatchObject({
    code: 'COMMIT_CONFLICT',
  });
});
