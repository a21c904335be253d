import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { mavenJars } from '../../../../scripts/maven.js';
import { freshPath } from '../../../io/test/support.ts';
import { actionsOf, byId, logOf } from '../delta/support.js';
import { testContext } from '../support/context.js';
import { EMPTY, FULL, PLAIN, TYPES } from './all-types.js';
import { pythonSession } from './python.js';

const sc = testContext();
const jars = mavenJars('delta-spark', ['io.delta:delta-spark_4.1_2.13:4.4.1']);
const python = pythonSession(['pyspark', ['pyspark==4.1.4']]);
const conf = {
  'spark.driver.extraClassPath': readdirSync(jars)
    // Spark brings its own, newer versions of the other dependencies.
    .filter((name) => /^(delta|unitycatalog|jts)-/.test(name))
    .map((name) => join(jars, name))
    .join(':'),
  'spark.driver.extraJavaOptions': '-XX:TieredStopAtLevel=1',
  'spark.sql.extensions': 'io.delta.sql.DeltaSparkSessionExtension',
  'spark.sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.ui.enabled': 'false',
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.shuffle.partitions': '1',
  'spark.databricks.delta.snapshotPartitions': '1',
};
await python(
  `
  from pyspark.sql import SparkSession
  spark = SparkSession.builder.master('local[2]').config(map=conf).getOrCreate()`,
  { conf },
);

/** Runs the statements, in which `$t` is the table, and gives the rows of the last. */
const sql = (path, ...statements) =>
  python('[spark.sql(each).collect() for each in statements][-1]', {
    statements: statements.map((each) => each.replaceAll('$t', `delta.\`${path}\``)),
  });
const ALL = 'SELECT * FROM $t ORDER BY id';
const UPSERT = { mode: 'upsert', key: ['id'] };

test.each([[[]], [PLAIN]])(
  'Spark reads every type that we write, partitioned by %j, from our checkpoint',
  async (partitionBy) => {
    const path = freshPath();
    const rows = [
      { ...FULL, map: { k: 1 } },
      { ...EMPTY, map: null },
    ];
    const types = { ...TYPES, map: 'map<string, int32>' };
    for (let version = 0; version <= 10; version++)
      await sc
        .parallelize(version === 0 ? rows : [rows[1]], 1)
        .saveAsDeltaTable(path, { ...UPSERT, types, partitionBy });
    for (const name of logOf(path).slice(0, 10)) rmSync(join(path, '_delta_log', name));
    expect(await sql(path, ALL)).toEqual(rows);
    const equalities =
      "`a text` = 'a=b/%2F: é' AND price = 12.5 AND day = '1969-12-31' AND time = '2024-02-29 23:59:59.999' AND wide < 0 AND struct.n = 7";
    expect(await sql(path, `SELECT id FROM $t WHERE ${equalities}`)).toEqual([{ id: 1 }]);
    expect(await sql(path, 'DESCRIBE HISTORY $t LIMIT 1')).toMatchObject([{ version: 10, operation: 'MERGE' }]);
  },
);

test.each(['name', 'id'])(
  'we and Spark take turns on a table with deletion vectors and columns that are mapped by %s',
  async (mode) => {
    const path = freshPath();
    await sql(
      path,
      `CREATE TABLE $t USING delta PARTITIONED BY (p) TBLPROPERTIES ('delta.columnMapping.mode' = '${mode}', 'delta.enableDeletionVectors' = 'true',
       'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = '3', 'delta.enableInCommitTimestamps' = 'true', 'delta.enableTypeWidening' = 'true')
     AS SELECT int(id) AS id, 'x' AS p, array(named_struct('a', id, 'gone', 1)) AS s, timestamp_micros(id - 5) AS at FROM range(0, 200000, 1, 1)`,
      'DELETE FROM $t WHERE id = 3 OR (id BETWEEN 70000 AND 90000) OR (id > 140000 AND id % 2 = 0)',
      'ALTER TABLE $t RENAME COLUMN s.element.a TO b',
      'ALTER TABLE $t DROP COLUMN s.element.gone',
      'ALTER TABLE $t ALTER COLUMN id TYPE bigint',
    );
    expect([actionsOf(path, 'add', 1)[0].deletionVector.cardinality, logOf(path).includes('_sidecars')]).toEqual([
      50_001,
      true,
    ]);
    const totals = 'SELECT count(*) AS n, sum(id) AS ids, sum(s[0].b) AS bs, sum(unix_micros(at)) AS micros FROM $t';
    const [before] = await sql(path, totals);
    const table = sc.deltaTable(path, { int64: 'number' });
    expect([await table.count(), await table.sum((row) => row.id), await table.sum((row) => row.s[0].b)]).toEqual([
      before.n,
      before.ids,
      before.bs,
    ]);
    expect(await table.filter((row) => row.id > 2 && row.id < 5).collect()).toEqual([
      { id: 4, p: 'x', s: [{ b: 4 }], at: new Date(-1) },
    ]);

    for (const id of [5, 3])
      await sc.parallelize([{ id, p: 'y', s: [{ b: 1000 }], at: new Date(0) }]).saveAsDeltaTable(path, UPSERT);
    expect(logOf(path)).toContain('00000000000000000006.checkpoint.parquet');
    expect(await sql(path, "DELETE FROM $t WHERE id = 3 AND p = 'y'", totals)).toEqual([
      { ...before, bs: before.bs + 995 },
    ]);
    expect(await sc.deltaTable(path, { where: { p: 'y' } }).collect()).toEqual([
      { id: 5n, p: 'y', s: [{ b: 1000n }], at: new Date(0) },
    ]);
  },
);

test("we read Spark's variants, and a checkpoint with parsed statistics", async () => {
  const path = freshPath();
  await sql(
    path,
    `CREATE TABLE $t (id int, v variant) USING delta TBLPROPERTIES ('delta.checkpointInterval' = '2',
       'delta.checkpoint.writeStatsAsJson' = 'false', 'delta.checkpoint.writeStatsAsStruct' = 'true')`,
    `INSERT INTO $t SELECT 1, parse_json('{"a": [1, "x"]}')`,
    "INSERT INTO $t SELECT 2, parse_json('true')",
  );
  expect(await byId(sc.deltaTable(path))).toEqual([
    { id: 1, v: { a: [1, 'x'] } },
    { id: 2, v: true },
  ]);
  rmSync(join(path, actionsOf(path, 'add', 1)[0].path));
  expect(
    await sc
      .deltaTable(path)
      .filter((row) => row.id > 1)
      .count(),
  ).toBe(1);
  await expect(sc.parallelize([{ id: 3 }]).saveAsDeltaTable(path)).rejects.toThrow("'v' has the type 'variant'");
});

test("a save obeys Spark's NOT NULL, and refuses its constraint", async () => {
  const path = freshPath();
  await sql(path, 'CREATE TABLE $t (id int NOT NULL) USING delta');
  await expect(sc.parallelize([{ id: null }]).saveAsDeltaTable(path)).rejects.toThrow('NOT NULL');
  await sc.parallelize([{ id: 1 }]).saveAsDeltaTable(path);
  expect(await sql(path, 'ALTER TABLE $t ADD CONSTRAINT positive CHECK (id > 0)', ALL)).toEqual([{ id: 1 }]);
  await expect(sc.parallelize([{ id: -1 }]).saveAsDeltaTable(path)).rejects.toThrow('constraint positive (id > 0)');
});

// Spark commits to a local disk by a rename that can replace a file, so it may not race with another process there.
test('a save that Spark overtakes goes on after an append, and conflicts with an update of what it replaces', async () => {
  const path = freshPath();
  await sc.parallelize([{ id: 1, v: 'old' }]).saveAsDeltaTable(path);
  const overtaken = async (options, statement) => {
    const gate = join(path, `.${crypto.randomUUID()}`);
    const held = sc.parallelize([{ id: 1, v: 'ours' }], 1).mapAsync(async (row) => {
      while (!existsSync(gate)) await setTimeout(20);
      return row;
    });
    const saving = held.saveAsDeltaTable(path, options);
    await sql(path, statement).finally(() => writeFileSync(gate, ''));
    return saving;
  };
  await overtaken(UPSERT, "INSERT INTO $t VALUES (1, 'theirs'), (2, 'theirs')");
  await expect(overtaken({ mode: 'replace' }, "UPDATE $t SET v = 'updated' WHERE id = 2")).rejects.toThrow(
    'version 3 (UPDATE)',
  );
  expect(await sql(path, ALL)).toEqual([
    { id: 1, v: 'ours' },
    { id: 2, v: 'updated' },
  ]);
});
