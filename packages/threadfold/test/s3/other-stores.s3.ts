import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { useEndpoint } from './environment.js';

const store = new Worker(new URL('strict-store.js', import.meta.url));
const [port] = await once(store, 'message');
afterAll(() => store.terminate());
const endpoint = `http://127.0.0.1:${port}`;
useEndpoint(endpoint);
const sc = testContext();
const folder = testFolder();

/** Sets the store's rules, and its objects if given. Tells what it has seen since the last call. */
async function control(rules = {}, content = undefined) {
  const objects =
    content && Object.entries(content).map(([key, bytes]) => [key, Buffer.from(bytes).toString('base64')]);
  return (await fetch(`${endpoint}/_control`, { method: 'POST', body: JSON.stringify({ rules, objects }) })).json();
}

const LINES = Array.from({ length: 40_000 }, (_, n) => `line ${(n * 2_654_435_761) % 2 ** 32}`);
const lines = (key, options) => sc.textFile(`s3://lake/${key}`, options).collect();

test('an object that the store would unpack is read as it is stored, or is an error', async () => {
  await control({ unpacks: 'unless asked' }, { log: gzipSync(LINES.join('\n')) });
  expect((await lines('log')).join()).toBe(LINES.join());
  await control({ unpacks: 'always' });
  await expect(lines('log')).rejects.toThrow(/s3:\/\/lake\/log.*Content-Encoding/);
});

test('a whole object in reply to a range is used, and another range is an error', async () => {
  await control({ ignoresRange: true }, { log: LINES.join('\n') });
  expect((await lines('log', { minPartitions: 3 })).join()).toBe(LINES.join());
  await control({ shiftsRange: 1 });
  await expect(lines('log')).rejects.toMatchObject({ code: 'READ_FAILED' });
});

test('small objects are fetched many at a time, and read in name order however they are listed', async () => {
  const names = Array.from({ length: 80 }, (_, n) => String(100 + ((n * 37) % 80)));
  await control({ delay: 30 }, Object.fromEntries(names.map((name) => [`many/${name}.txt`, name])));
  expect(await lines('many')).toEqual(names.toSorted());
  expect((await control()).mostInFlight).toBeGreaterThan(8);
  expect(await sc.textFile('s3://lake/many').take(2)).toEqual(['100', '101']);
});

test('a big part is uploaded in equal pieces, and an overwrite leaves no old part', async () => {
  await control({}, { 'out/part-old': 'old' });
  const long = sc.range(0, 30_000, 1, 1).map((n) => String(n).padEnd(500 + (n % 1000)));
  await long.saveAsTextFile('s3://lake/out', { overwrite: true });
  expect((await control()).keys).toEqual([expect.stringMatching(/^out\/part-00000-/), 'out/_SUCCESS']);
  expect(await sc.textFile('s3://lake/out', { splitSize: '64m' }).map(Number).sum()).toBe((29_999 * 30_000) / 2);
});

test('a commit that cannot be undone reports why it failed, and then what is left', async () => {
  await control({ refusesUploads: true, refusesDeletes: true }, {});
  await expect(sc.range(3).saveAsTextFile('s3://lake/full')).rejects.toThrow(/QuotaExceeded.*may remain.*AccessDenied/);
});

test('anonymous requests are not signed', async () => {
  await control({}, { open: 'a' });
  expect(await lines('open', { s3: { anonymous: true } })).toEqual(['a']);
  expect((await control()).signed).toBe(0);
  await lines('open');
  expect((await control()).signed).toBeGreaterThan(0);
});

test("a profile's endpoint is treated as another vendor's", async () => {
  await control({}, { 'own/part-old': 'old' });
  writeFileSync(join(folder, 'config'), `[default]\nendpoint_url = ${endpoint}\n`);
  const job = `import { range } from ${JSON.stringify(new URL('../../../../dist/index.js', import.meta.url).href)};
    await range(0, 1, 1, 1).saveAsTextFile('s3://lake/own', { overwrite: true });`;
  const env = { ...process.env, AWS_ENDPOINT_URL: undefined, AWS_CONFIG_FILE: join(folder, 'config') };
  expect(spawnSync(process.execPath, ['--input-type=module', '-e', job], { env, encoding: 'utf8' }).stderr).toBe('');
  expect((await control()).keys).toEqual([expect.stringMatching(/^own\/part-00000-/), 'own/_SUCCESS']);
});
