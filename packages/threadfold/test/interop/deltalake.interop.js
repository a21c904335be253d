import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freshPath } from '../../../io/test/support.ts';
import { byId, logOf } from '../delta/support.js';
import { testContext } from '../support/context.js';
import { EMPTY, FULL, PLAIN, TYPES } from './all-types.js';
import { pythonSession } from './python.js';

const sc = testContext();
const python = pythonSession();
await python(`
  import datetime, pyarrow as pa
  from deltalake import CommitProperties, DeltaTable, QueryBuilder, Transaction, write_deltalake
  def select(path, query):
      return pa.table(QueryBuilder().register('t', DeltaTable(path)).execute(query).read_all())`);
const select = (path, query = 'select * from t order by id') =>
  python("select(path, query).to_pylist(maps_as_pydicts='strict')", { path, query });
const UPSERT = { mode: 'upsert', key: ['id'] };

test.each([[[]], [PLAIN]])(
  'deltalake reads every type that we write, partitioned by %j, and we read its copy',
  async (partitionBy) => {
    const [path, copy] = [freshPath(), freshPath()];
    const rows = [
      { ...FULL, map: { k: 1 } },
      { ...EMPTY, map: null },
    ];
    await sc.parallelize(rows).saveAsDeltaTable(path, { types: { ...TYPES, map: 'map<string, int32>' }, partitionBy });
    expect(await select(path)).toEqual(rows);
    await python("write_deltalake(copy, select(path, 'select * from t'), partition_by=by)", {
      path,
      copy,
      by: partitionBy,
    });
    expect(await byId(sc.deltaTable(copy, { decimals: 'string' }))).toEqual(rows);
  },
);

test('deltalake skips files by our statistics, and loses no row to them', async () => {
  const path = freshPath();
  const name = `${'x'.repeat(32)}z`;
  for (const row of [FULL, EMPTY, { ...EMPTY, id: 3, 'a text': name }])
    await sc.parallelize([row]).saveAsDeltaTable(path, { types: TYPES });
  const [first] = await python(
    "sorted(pa.table(DeltaTable(path).get_add_actions(flatten=True)).to_pylist(), key=lambda file: file['min.id'])",
    { path },
  );
  for (const column of ['id', 'a text', 'long', 'float', 'price', 'day', 'time'])
    expect([first[`min.${column}`], first[`max.${column}`], first[`null_count.${column}`]]).toEqual([
      FULL[column],
      FULL[column],
      0,
    ]);
  expect(first).toMatchObject({ num_records: 1, 'max.struct.n': 7, 'null_count.struct.s': 1 });
  expect(await select(path, `select id from t where "a text" = '${name}' or wide < 0 order by id`)).toEqual([
    { id: 1 },
    { id: 3 },
  ]);
});

test("each reads the other's checkpoints, which keep transactions and tombstones", async () => {
  const path = freshPath();
  const dropCommitsBefore = (version) => {
    for (const name of logOf(path)) if (Number.parseInt(name, 10) < version) rmSync(join(path, '_delta_log', name));
  };
  await python(
    `
    write_deltalake(path, pa.table({'id': [0, 1], 'p': ['a', None], 'n': [0, 0]}), partition_by=['p'],
      commit_properties=CommitProperties(app_transactions=[Transaction('job', 2**62 + 1)]))`,
    { path },
  );
  for (let n = 1; n <= 10; n++) await sc.parallelize([{ id: 0, p: 'b', n }]).saveAsDeltaTable(path, UPSERT);
  dropCommitsBefore(10);
  expect(await select(path)).toEqual([
    { id: 0, p: 'b', n: 10 },
    { id: 1, p: null, n: 0 },
  ]);
  expect(await python("DeltaTable(path).transaction_version('job')", { path })).toBe(2n ** 62n + 1n);
  expect(
    await python('len(DeltaTable(path).vacuum(0, dry_run=True, enforce_retention_duration=False))', { path }),
  ).toBe(10);

  await python(
    `
    DeltaTable(path).update({'n': '99'}, predicate='id = 1')
    DeltaTable(path).create_checkpoint()`,
    { path },
  );
  dropCommitsBefore(11);
  expect((await byId(sc.deltaTable(path))).map(({ n }) => n)).toEqual([10n, 99n]);
});

test('an upsert keeps the microseconds and the map keys of the rows that it copies', async () => {
  const path = freshPath();
  await python(
    `
    times = [datetime.datetime(1969, 1, 1, 0, 0, 0, 123456), datetime.datetime(9999, 1, 1, 0, 0, 0, 1), None]
    before = pa.table({
      'id': [1, 2, 3],
      'local': times,
      'utc': pa.array([[time] for time in times], pa.list_(pa.timestamp('us', 'UTC'))),
      'map': pa.array([[(time, float('inf'))] if time else None for time in times], pa.map_(pa.timestamp('us'), pa.float32())),
    })
    write_deltalake(path, before)`,
    { path },
  );
  await sc.parallelize([{ id: 3, local: new Date(5), utc: null, map: null }]).saveAsDeltaTable(path, UPSERT);
  expect(
    await python(
      "select(path, 'select * from t where id < 3 order by id').to_pylist() == before.slice(0, 2).to_pylist()",
    ),
  ).toBe(true);
  expect(
    await select(path, "select id from t where local = '1970-01-01 00:00:00.005' or local > '2200-01-01' order by id"),
  ).toEqual([{ id: 2 }, { id: 3 }]);
});

test('deltalake and we append at once, and lose no row', async () => {
  const path = freshPath();
  await sc.parallelize([{ id: 0n }]).saveAsDeltaTable(path);
  const theirs = python(
    `
    for id in range(1, 31):
        write_deltalake(path, pa.table({'id': [id]}), mode='append', commit_properties=CommitProperties(max_commit_retries=500))`,
    { path },
  );
  for (let id = 31n; id <= 90n; id++) await sc.parallelize([{ id }], 1).saveAsDeltaTable(path);
  await theirs;
  const all = Array.from({ length: 91 }, (_, id) => ({ id }));
  expect([await select(path), await byId(sc.deltaTable(path, { int64: 'number' }))]).toEqual([all, all]);
});

test.each([
  [[], { mode: 'upsert', key: ['at'] }],
  [[], { mode: 'upsert', key: ['id', 'at'] }],
  [['at'], { mode: 'upsert', key: ['id', 'at'] }],
  [['at'], { mode: 'replacePartitions' }],
])(
  'a row whose time has microseconds is not doubled when it is read and saved again: %j, %j',
  async (partitionBy, options) => {
    const path = freshPath();
    await python(
      "write_deltalake(path, pa.table({'id': [1, 2], 'at': pa.array([-123456, 5000], pa.timestamp('us', 'UTC')), 'v': ['old'] * 2}), partition_by=partitionBy or None)",
      { path, partitionBy },
    );
    const saveAgain = (id) =>
      sc
        .deltaTable(path)
        .filter((row) => row.id === id)
        .map((row) => ({ ...row, v: 'new' }))
        .saveAsDeltaTable(path, options);
    await expect(saveAgain(1n)).rejects.toMatchObject({ code: 'AMBIGUOUS_DATA' });
    await saveAgain(2n);
    expect(await select(path, 'select v from t order by id')).toEqual([{ v: 'old' }, { v: 'new' }]);
  },
);
