import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import { afterAll, expect, test } from 'vitest';
import { byId } from '../delta/support.js';
import { containerOf, recordOf } from '../formats/avro-files.js';
import { sequence } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';
import { programIn } from '../support/programs.js';
import { useEndpoint } from './environment.js';
import { startS3 } from './servers.js';

const { endpoint, stop } = await startS3();
useEndpoint(endpoint);
const Bucket = 'lake';
const s3 = new S3({ endpoint, region: 'us-east-1', forcePathStyle: true, requestChecksumCalculation: 'WHEN_REQUIRED' });
await s3.createBucket({ Bucket });
const [sc, programs] = [testContext(), testFolder()];
afterAll(stop);

async function keysUnder(Prefix) {
  const keys = [];
  for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket, Prefix }))
    keys.push(...Contents.map(({ Key }) => Key));
  return keys;
}
const rowsOf = (day, ...ids) => ids.map((id) => ({ id, day }));

test('newFiles finds late and changed objects, with its state on S3 too', async () => {
  const put = (name, Body) => s3.putObject({ Bucket, Key: `in/${name}`, Body });
  const next = async () => {
    const fresh = await sc.newFiles('s3://lake/in/*.txt', { checkpoint: 's3://lake/state' });
    const lines = await sc.textFile(fresh.paths).collect();
    await fresh.commit();
    return lines;
  };
  await Promise.all([put('m.txt', 'one'), put('n.txt', 'two')]);
  expect(await next()).toEqual(['one', 'two']);
  await Promise.all([put('a.txt', 'late'), put('n.txt', 'TWO')]);
  expect([await next(), await next()]).toEqual([['late', 'TWO'], []]);
});

test.each(['Parquet', 'Arrow', 'Json'])(
  '%s partitions can be added to and replaced, also where the parts differ in their columns',
  async (format) => {
    const path = `s3://lake/${format}`;
    const save = (rows, mode) => sc.parallelize(rows, 2)[`saveAs${format}File`](path, { partitionBy: ['day'], mode });
    await save([...rowsOf('a', 1), ...rowsOf('b', 2)], 'append');
    await save(
      [
        { id: 3, day: 'b' },
        { id: 4, day: 'c', more: 1 },
      ],
      'replacePartitions',
    );
    await save(rowsOf('a', 5), 'append');
    expect((await byId(sc[`${format.toLowerCase()}File`](path))).map(({ id, day }) => day + id)).toEqual([
      'a1',
      'b3',
      'c4',
      'a5',
    ]);
    expect((await keysUnder(`${format}/`)).filter((key) => !key.includes('/part-'))).toEqual([`${format}/_SUCCESS`]);
  },
);

test('a save that is killed while it publishes its files shows none of them, and the next one removes them', async () => {
  const path = 's3://lake/killed';
  await sc.parallelize(rowsOf('a', 1)).saveAsJsonFile(path, { partitionBy: ['day'] });
  const hold = [{ on: '^POST /lake/killed/day.*b/.*uploadId', hold: true }];
  await fetch(`${endpoint}/_control`, { method: 'POST', body: JSON.stringify(hold) });
  const { child, ended } = programIn(
    programs,
    `await new Context({ workers: 1 }).parallelize(given, 1).saveAsJsonFile('${path}', { partitionBy: ['day'], mode: 'replacePartitions' });`,
  ).start([...rowsOf('a', 2), ...rowsOf('b', 3)]);
  await expect.poll(async () => (await keysUnder('killed/day=a')).length, { timeout: 60_000 }).toBe(2);
  child.kill('SIGKILL');
  await ended;
  expect(await byId(sc.jsonFile(path))).toEqual(rowsOf('a', 1));
  await sc.parallelize(rowsOf('c', 4)).saveAsJsonFile(path, { partitionBy: ['day'], mode: 'append' });
  expect(await byId(sc.jsonFile(path))).toEqual([...rowsOf('a', 1), ...rowsOf('c', 4)]);
  expect(await keysUnder('killed/')).toHaveLength(3);
});

test('a Delta table takes concurrent appends from several processes, an upsert and a checkpoint', async () => {
  const path = 's3://lake/delta';
  await sc.parallelize(rowsOf('a', 0)).saveAsDeltaTable(path, { partitionBy: ['day'] });
  const writer = programIn(
    programs,
    `const sc = new Context({ workers: 1 });
    for (const id of given) await sc.parallelize([{ id, day: 'b' }]).saveAsDeltaTable('${path}');`,
  );
  const runs = await Promise.all(
    [
      [1, 2, 3, 4],
      [5, 6, 7, 8],
      [9, 10, 11],
    ].map((ids) => writer.run(ids)),
  );
  expect(runs.map(({ status, stderr }) => status + stderr)).toEqual(['0', '0', '0']);
  await sc.parallelize(rowsOf('c', 1)).saveAsDeltaTable(path, { mode: 'upsert', key: ['id'] });
  expect((await byId(sc.deltaTable(path))).map(({ day }) => day).join('')).toBe('acbbbbbbbbbb');
  expect(await sc.deltaTable(path, { version: 5 }).count()).toBe(6);
  expect(await keysUnder('delta/_delta_log/')).toContain('delta/_delta_log/_last_checkpoint');
});

test('a single Arrow file and an Avro file are split among tasks', async () => {
  await sc
    .range(0, 200_000, 1, 4)
    .map((id) => ({ id }))
    .saveAsArrowFile('s3://lake/one.arrow', { singleFile: true });
  await s3.putObject({
    Bucket,
    Key: 'one.avro',
    Body: containerOf(
      recordOf({ id: 'int' }),
      sequence(0, 200_000).map((id) => ({ id })),
    ),
  });
  for (const rdd of [
    sc.arrowFile('s3://lake/one.arrow', { minPartitions: 3 }),
    sc.avroFile('s3://lake/one.avro', { minPartitions: 3 }),
  ])
    expect([rdd.getNumPartitions(), await rdd.sum((row) => row.id)]).toEqual([3, 19_999_900_000]);
});
