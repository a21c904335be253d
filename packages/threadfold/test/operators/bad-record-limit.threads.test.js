import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Context } from 'threadfold';
import { expect, test } from 'vitest';
import { fileIn, testContext, testFolder } from '../support/context.js';

const folder = testFolder();
const sc = testContext({ maxBadRecords: 3 });
const TOO_MANY = { code: 'TOO_MANY_BAD_RECORDS' };
const skipping = (rdd, bad) => rdd.map((n) => (bad.includes(n) ? n.no.such : n), { onError: 'skip' });

test('each action may skip up to the limit', async () => {
  for (const _ of [1, 2]) expect(await skipping(sc.range(0, 8, 1, 4), [0, 3, 7]).count()).toBe(5);
});

test('the tasks and stages of an action are counted together, and a failed save leaves nothing', async () => {
  const out = join(folder, 'out');
  await expect(skipping(sc.range(0, 8, 1, 4), [0, 2, 4, 6]).saveAsJsonFile(out)).rejects.toMatchObject(TOO_MANY);
  const twice = skipping(skipping(sc.range(0, 8, 1, 4), [0, 2]).repartition(2), [4, 6]);
  await expect(twice.saveAsJsonFile(out)).rejects.toMatchObject(TOO_MANY);
  expect(existsSync(out)).toBe(false);
});

test('a second try does not succeed by reusing the shuffle or the cache of the first', async () => {
  const bad = () => skipping(sc.range(0, 8, 1, 4), [0, 2, 4, 6]);
  for (const rdd of [bad().repartition(2), bad().cache()])
    for (const _ of [1, 2]) await expect(rdd.collect()).rejects.toMatchObject(TOO_MANY);
});

test("the error names a reader's record", async () => {
  const path = fileIn(folder, '1\n{\n{\n{\n{\n');
  await expect(sc.jsonFile(path, { onBadRecord: 'skip' }).count()).rejects.toThrow(`skipped at ${path}, line 2`);
});

test('the limit may be 0, and not less', () => {
  expect(() => new Context({ maxBadRecords: -1 })).toThrow('at least 0');
});
