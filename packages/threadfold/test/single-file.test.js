import { mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { literal, query } from '../../io/test/duckdb.ts';
import { agreement, failsWith, integers, letters, rddOf, sequence } from './support/arrays.js';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const root = testFolder();
const pathFor = (name) => join(mkdtempSync(join(root, 'out-')), name);

async function saved(rdd, format, name, options) {
  const path = pathFor(name);
  await rdd[`saveAs${format}File`](path, { singleFile: true, ...options });
  expect(readdirSync(dirname(path))).toEqual([name]);
  return path;
}

const rows = fc.record({ n: integers, text: letters.map((letter) => `"${letter}\n`) }, { noNullPrototype: true });

test.each([
  [
    'Csv',
    'report.csv',
    (path) => sc.csvFile(path, { columns: { n: 'number', text: 'string' } }),
    { columns: ['n', 'text'] },
  ],
  ['Json', 'events.jsonl.zst', (path) => sc.jsonFile(path)],
  ['Parquet', 'table.parquet', (path) => sc.parquetFile(path)],
])('one %s file has all the records in order', (format, name, read, options) =>
  agrees(
    rows,
    async (rdd) => read(await saved(rdd, format, name, options)).collect(),
    (all) => all,
  ),
);

test('a CSV file has one header, with the columns of all partitions', async () => {
  const uneven = rddOf(sc, [[], [{ a: 1 }], [{ b: 'x', a: 2 }], [{ a: 3, b: 'y' }]]);
  expect(readFileSync(await saved(uneven, 'Csv', 'r.csv'), 'utf8')).toBe('a,b\n1,\n2,x\n3,y\n');
  expect(readFileSync(await saved(uneven, 'Csv', 'r.csv', { header: false }), 'utf8')).toBe('1,\n2,x\n3,y\n');
  expect(String(gunzipSync(readFileSync(await saved(uneven, 'Csv', 'r.tsv.gz'))))).toBe('a\tb\n1\t\n2\tx\n3\ty\n');
});

test('text that starts with U+FEFF keeps just that, in any partition', async () => {
  const partitions = [[], ['\ufeffa'], ['\ufeffb']];
  expect(await sc.textFile(await saved(rddOf(sc, partitions), 'Text', 'lines.txt')).collect()).toEqual(
    partitions.flat(),
  );
});

test('DuckDB reads a joined Parquet file, nested and late columns included, and uses its statistics', async () => {
  const records = sc
    .range(0, 5000, 1, 4)
    .map((n) => ({ n, kind: `k${n % 3}`, at: new Date(n), tags: [{ n }], ...(n > 4000 && { late: 1n }) }));
  const path = await saved(records, 'Parquet', 'part-1.parquet', { rowGroupSize: 500 });
  const [found] = await query(
    `SELECT count(*)::int AS rows, sum(tags[1].n) AS total, count(late)::int AS late, count(DISTINCT kind)::int AS kinds FROM read_parquet(${literal(path)}) WHERE n >= 3000 AND kind >= 'k0' AND "at" > '1970-01-01'`,
  );
  expect(found).toEqual({ rows: 2000, total: 7_999_000, late: 999, kinds: 3 });
  expect(
    await sc
      .parquetFile(path, { splitSize: 2000 })
      .map(({ n }) => n)
      .collect(),
  ).toEqual(sequence(0, 5000));
});

test('the file is replaced only with overwrite, only by a job that succeeds, and never if it is a folder', async () => {
  const path = pathFor('kept.txt');
  writeFileSync(path, 'old');
  const save = (rdd, options) => rdd.saveAsTextFile(path, { singleFile: true, ...options });
  await failsWith('OUTPUT_EXISTS', /overwrite: true/, () => save(sc.range(0, 2)));
  await failsWith('TASK_FAILED', /toFixt/, () =>
    save(
      sc.range(0, 9).map((n) => (n < 8 ? n : n.toFixt())),
      { overwrite: true },
    ),
  );
  expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['old', ['kept.txt']]);
  await save(sc.range(0, 2), { overwrite: true });
  expect(readFileSync(path, 'utf8')).toBe('0\n1\n');
  mkdirSync(`${path}.d`);
  await failsWith('OUTPUT_EXISTS', /is a folder/, () =>
    sc.range(0, 2).saveAsTextFile(`${path}.d`, { singleFile: true, overwrite: true }),
  );
  await failsWith('INVALID_ARGUMENT', /partitionBy/, () =>
    sc.range(0, 2).saveAsCsvFile(path, { singleFile: true, partitionBy: ['a'] }),
  );
});
