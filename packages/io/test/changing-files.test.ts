import { appendFileSync, chmodSync, readdirSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { recordsOf } from '@threadfold/codec';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { rawSplitsOf, readPartition, readRawSplit } from '../src/index.ts';
import { classes, failure, fileOf, plan, save } from './support.ts';

const COUNT = 60_000;
const env = { classes, warn() {}, onAboveHeader() {} };
const words = (age) => Array.from({ length: COUNT }, (_, n) => `${age} ${String(n).padStart(8, '0')}`);
const lines = (age) => `${words(age).join('\n')}\n`;
const records = (age) => words(age).map((word) => ({ word }));

async function saved(format, age, options) {
  const folder = await save(format, [records(age)], options);
  return readFileSync(join(folder, readdirSync(folder).sort().at(-1)));
}

/** A file whose time lies far enough back that a rewrite changes it, however coarse the clock of the file system. */
function inputOf(content) {
  const path = fileOf(content);
  utimesSync(path, 1000, 1000);
  return path;
}

/** Reads a file in one task, and calls `change` once the first batch has arrived. */
async function readWhile(format, path, change) {
  const { spec, partitions } = plan(format, path, { splitSize: '1g' });
  const found = [];
  for await (const batch of readPartition(spec, partitions[0], env)) {
    if (found.length === 0) change();
    for (const record of recordsOf(batch)) found.push(record);
  }
  return found;
}

const overwrite = (path, content) => writeFileSync(path, content, { flag: 'r+' });
const codeOf = async (promise) => (await failure(promise)).slice(0, 'FILE_CHANGED'.length);

afterEach(() => vi.useRealTimers());

test.each([
  ['text', 'text', lines],
  ['gzipped text', 'text', (age) => gzipSync(lines(age), { level: 0 })],
  ['CSV', 'csv', (age) => `word\n${lines(age)}`],
  ['JSON Lines', 'json', (age) => saved('json', age)],
  ['a JSON array', 'json', (age) => JSON.stringify(records(age), null, 1)],
  ['Parquet', 'parquet', (age) => saved('parquet', age, { rowGroupSize: 10_000, compression: 'none' })],
  ['an object file', 'object', (age) => saved('object', age)],
])('%s that is rewritten in place during the last task fails the job', async (_, format, contentOf) => {
  const [path, next] = [inputOf(await contentOf('old')), await contentOf('new')];
  expect(await codeOf(readWhile(format, path, () => overwrite(path, next)))).toBe('FILE_CHANGED');
});

describe.each([
  ['a fresh file', 0],
  ['a file that was untouched for a day', 86_400_000],
])('while %s is read', (_, age) => {
  const reading = (change) => {
    const path = inputOf(lines('old'));
    vi.setSystemTime(Date.now() + age);
    return readWhile('text', path, () => change(path));
  };

  test.each([
    ['one line is edited', (path) => overwrite(path, lines('old').replace('old 00050000', 'new 00050000'))],
    ['it is truncated and refilled', (path) => writeFileSync(path, lines('new') + lines('new'))],
    ['it grows and keeps its old end', (path) => overwrite(path, `${lines('old').replace('old', 'new')}more\n`)],
    [
      'a copy over it restores its time',
      (path) => {
        overwrite(path, lines('new'));
        utimesSync(path, 1000, 1000);
      },
    ],
  ])('the job fails if %s', async (_, change) => {
    expect(await codeOf(reading(change))).toBe('FILE_CHANGED');
  });

  test.each([
    ['lines are appended', (path) => appendFileSync(path, 'more\n')],
    ['its mode changes', (path) => chmodSync(path, 0o400)],
    ['another file takes its name', (path) => renameSync(fileOf(lines('new')), path)],
  ])('the task gets the listed lines if %s', async (_, change) => {
    expect((await reading(change)).join()).toBe(words('old').join());
  });
});

test('a stream accepts an append to an old file, and fails if a line that it has yet to parse is edited', async () => {
  const path = inputOf(lines('old'));
  vi.setSystemTime(Date.now() + 86_400_000);
  const splits = [];
  const files = { format: 'text', paths: [path], options: {}, follows: false };
  for await (const { split } of rawSplitsOf(files, undefined, env)) splits.push(split);
  const parse = () => splits.flatMap((split) => [...readRawSplit(split, env)].map(({ length }) => length));
  appendFileSync(path, 'more\n');
  expect(parse().reduce((sum, length) => sum + length)).toBe(COUNT);
  writeFileSync(path, lines('old').replace('old 00050000', 'new 00050000'));
  expect(parse).toThrow(/was changed/);
});
