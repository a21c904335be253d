import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { literal, query } from '../../../io/test/duckdb.ts';
import { fixture, freshPath } from '../../../io/test/support.ts';
import { testContext } from '../support/context.js';
import { warningsOf } from '../support/warnings.js';

const sc = testContext();
const partitionBy = ['day'];
const rows = (...texts) =>
  sc.parallelize(
    texts.map((text) => ({ day: text[0], text })),
    2,
  );
const textsIn = (rdd) => rdd.map((row) => row.text).collect();

describe.each([
  ['Parquet', 'parquetFile', 'read_parquet', 'parquet'],
  ['Csv', 'csvFile', 'read_csv', 'csv'],
  ['Json', 'jsonFile', 'read_json', 'jsonl'],
])('a folder of %s', (format, source, duckReader, extension) => {
  const save = (rdd, folder, options) => rdd[`saveAs${format}File`](folder, options);

  test('is appended to in order, also at first, with no records, and from itself', async () => {
    const folder = freshPath();
    for (const rdd of [rows('b', 'a'), rows(), rows('c')]) await save(rdd, folder, { mode: 'append' });
    await save(sc[source](folder), folder, { mode: 'append' });
    expect(await textsIn(sc[source](folder))).toEqual([...'bacbac']);
    expect(readdirSync(folder).filter((name) => !name.startsWith('part-'))).toEqual(['_SUCCESS']);
  });

  test('has just the partitions replaced that the job writes', async () => {
    const folder = freshPath();
    await save(rows('1a', '2a', '2b', '3a'), folder, { partitionBy });
    await save(rows('2c', '4a'), folder, { partitionBy, mode: 'replacePartitions' });
    await save(rows(), folder, { partitionBy, mode: 'replacePartitions' });
    await save(rows('1b'), folder, { partitionBy, mode: 'append' });
    const expected = ['1a', '1b', '2c', '3a', '4a'];
    expect(await textsIn(sc[source](folder))).toEqual(expected);
    const seen = await query(`select text from ${duckReader}(${literal(`${folder}/*/*.${extension}`)}) order by text`);
    expect(seen.map(({ text }) => text)).toEqual(expected);
  });

  test('stays as it was if the job fails', async () => {
    const folder = freshPath();
    await save(rows('1a'), folder, { partitionBy });
    const before = readdirSync(folder, { recursive: true });
    const failing = rows('1b', '2b').map((row) => (row.day === '2' ? row.no.such : row));
    await expect(save(failing, folder, { partitionBy, mode: 'replacePartitions' })).rejects.toThrow('such');
    expect(readdirSync(folder, { recursive: true })).toEqual(before);
  });
});

test('a partition is matched by its value, however another writer has escaped it', async () => {
  const folder = freshPath();
  mkdirSync(join(folder, 'day=a%20b'), { recursive: true });
  writeFileSync(join(folder, 'day=a%20b/old.jsonl'), '{"text":"old"}');
  await sc
    .parallelize([{ day: 'a b', text: 'new' }])
    .saveAsJsonFile(folder, { partitionBy, mode: 'replacePartitions' });
  expect([await textsIn(sc.jsonFile(folder)), readdirSync(folder)]).toEqual([['new'], ['_SUCCESS', 'day=a b']]);
});

test('appended parts with different columns are given one schema', async () => {
  const folder = freshPath();
  await sc.parallelize([{ a: 1 }, { b: 'x' }], 2).saveAsParquetFile(folder, { mode: 'append', resume: true });
  expect(await query(`from read_parquet(${literal(`${folder}/*.parquet`)})`)).toEqual([
    { a: 1, b: null },
    { a: null, b: 'x' },
  ]);
});

test('a folder of another layout or format is refused before the job runs', async () => {
  const folder = freshPath();
  await rows('1a').saveAsJsonFile(folder, { partitionBy });
  const never = rows('1b').map((row) => row.no.such);
  await expect(never.saveAsJsonFile(folder, { mode: 'append' })).rejects.toThrow("is partitioned by [ 'day' ]");
  await expect(never.saveAsCsvFile(folder, { mode: 'append', partitionBy })).rejects.toThrow('in another format');
  await expect(
    never.saveAsJsonFile(folder, { mode: 'replacePartitions', partitionBy: ['day', 'text'] }),
  ).rejects.toMatchObject({ code: 'SCHEMA_MISMATCH' });
  expect(readdirSync(folder)).toEqual(['_SUCCESS', 'day=1']);
});

test.each([
  [{ mode: 'append', overwrite: true }, 'only one of them'],
  [{ mode: 'append', singleFile: true }, 'singleFile'],
  [{ mode: 'replacePartitions' }, 'needs the option partitionBy'],
  [{ mode: 'upsert' }, "one of 'append', 'replacePartitions'"],
])('the options %o are refused', (options, message) =>
  expect(rows('1a').saveAsCsvFile(freshPath(), options)).rejects.toThrow(message),
);

test('an overwrite warns if it removes partitions that the job did not write', async () => {
  const folder = freshPath();
  const overwrite = (rdd) => warningsOf(() => rdd.saveAsCsvFile(folder, { partitionBy, overwrite: true }));
  expect([await overwrite(rows('1a', '2a')), await overwrite(rows('1b', '2b', '3b'))]).toEqual([[], []]);
  expect(await overwrite(rows('2c'))).toEqual([
    expect.stringMatching(/removed 2 partitions .*: day=1, day=3\. .*replacePartitions/),
  ]);
});

test('an ignore list of version 1 hides its files from every listing, until a save deletes them', async () => {
  const folder = freshPath();
  cpSync(fixture('ignore-list-v1'), folder, { recursive: true });
  for (const path of [folder, `${folder}/day=1`, `${folder}/*/*.jsonl`, `${folder}/day=*`])
    expect(
      await sc
        .jsonFile(path)
        .map((row) => row.n)
        .collect(),
    ).toEqual([1]);
  await sc.parallelize([{ day: 2, n: 3 }]).saveAsJsonFile(folder, { partitionBy, mode: 'append' });
  expect([readdirSync(folder), readdirSync(join(folder, 'day=1'))]).toEqual([
    ['_SUCCESS', 'day=1', 'day=2'],
    ['part-00000.jsonl'],
  ]);
});
