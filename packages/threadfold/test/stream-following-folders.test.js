import {
  appendFileSync,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { Context, csvSource, jsonLinesSource, lineSource } from 'threadfold';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { testFolder } from './support/context.js';

const sc = new Context({ workers: 2 });
afterAll(() => sc.stop());
const root = testFolder();
const newFolder = () => mkdtempSync(join(root, 'case-'));
const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
beforeEach(() => warn.mockClear());
const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 10 });

/** Places a file whole, with an age that shows it to be complete. */
function drop(path, content) {
  const hidden = join(dirname(path), '.upload');
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(hidden, content);
  utimesSync(hidden, 1000, 1000);
  renameSync(hidden, path);
}

function following(source, dir = newFolder()) {
  const [seen, stopper] = [[], new AbortController()];
  const stream = sc.stream(source).map((record) => record);
  const options = { name: 'job', checkpoint: { dir, every: 20 }, stopSignal: stopper.signal };
  const done = stream.sinkTo({ write: (records) => void seen.push(...records) }, options);
  done.catch(() => {});
  const stop = () => {
    stopper.abort();
    return done;
  };
  return { seen, stream, done, stop, reach: (count) => until(() => seen.length >= count) };
}

test('files come in any order of names, packed or not, also while the stream is down', async () => {
  const [folder, dir] = [newFolder(), newFolder()];
  const source = csvSource(folder, { follow: true });
  const first = following(source, dir);
  drop(join(folder, 'day=2', 'm.csv'), 'id\nm1\nm2');
  await first.reach(2);
  drop(join(folder, 'day=1', 'a.csv.gz'), gzipSync('id\na1\n'));
  drop(join(folder, 'day=1', 'empty.csv'), '');
  await first.reach(3);
  await first.stop();
  drop(join(folder, 'day=1', '0.csv'), 'id\n01\n');
  const second = following(source, dir);
  await second.reach(1);
  drop(join(folder, 'day=3', 'z.csv'), 'id\nz1\n');
  await second.reach(2);
  expect((await second.stop()).lag).toEqual({ [folder]: 0 });
  expect([...first.seen, ...second.seen].map(({ day, id }) => `${day} ${id}`)).toEqual([
    '2 m1',
    '2 m2',
    '1 a1',
    '1 01',
    '3 z1',
  ]);
  expect(warn.mock.calls).toEqual([]);
});

test('a file that is written in place gives its whole lines, and keeps its position through a rename', async () => {
  const folder = newFolder();
  const run = following(jsonLinesSource(join(folder, '*.log*'), { follow: true }));
  writeFileSync(join(folder, 'other.txt'), 'not read\n');
  writeFileSync(join(folder, 'app.log'), '1\n2');
  await run.reach(1);
  appendFileSync(join(folder, 'app.log'), '2\n');
  await run.reach(2);
  appendFileSync(join(folder, 'app.log'), '3\n');
  renameSync(join(folder, 'app.log'), join(folder, 'app.log.1'));
  writeFileSync(join(folder, 'app.log'), '4\n5');
  await run.reach(5);
  await run.stop();
  expect(run.seen.sort()).toEqual([1, 22, 3, 4, 5]);
});

test('a log that is rotated again and again, while it is being read, gives each line once', async () => {
  const folder = newFolder();
  const run = following(lineSource(folder, { follow: true }));
  const lines = Array.from({ length: 60_000 }, (_, n) => `${n}`);
  for (let step = 0; step < 300; step++) {
    appendFileSync(join(folder, 'app.log'), `${lines.slice(200 * step, 200 * (step + 1)).join('\n')}\n`);
    if (step % 37 === 36) renameSync(join(folder, 'app.log'), join(folder, `app.log.${step}`));
    await setTimeout(7);
  }
  await until(() => new Set(run.seen).size === lines.length);
  await run.stop();
  expect(run.seen).toHaveLength(lines.length);
});

test('what is remembered stays bounded while retention removes files', async () => {
  const [folder, dir] = [newFolder(), newFolder()];
  const run = following(lineSource(folder, { follow: true }), dir);
  const nameOf = (n) => join(folder, `${(n * 7919) % 1000}.txt`);
  for (let n = 0; n < 300; n++) drop(nameOf(n), `${n}\n`);
  await run.reach(300);
  const size = () => statSync(join(dir, 'checkpoint')).size;
  await until(() => size() > 10_000);
  for (let n = 1; n < 300; n++) rmSync(nameOf(n));
  await until(() => size() < 3000);
  await run.stop();
  expect([new Set(run.seen).size, run.seen.length, warn.mock.calls]).toEqual([300, 300, []]);
});

test('a replaced file is read anew with a warning, and a line that goes on after it was read is an error', async () => {
  const folder = newFolder();
  const run = following(lineSource(folder, { follow: true }));
  drop(join(folder, 'today.txt'), 'monday\n');
  await run.reach(1);
  drop(join(folder, 'today.txt'), 'tuesday\nwed');
  await run.reach(3);
  await until(() => `${warn.mock.calls}`.includes('has been replaced'));
  appendFileSync(join(folder, 'today.txt'), 'nesday\n');
  await expect(run.done).rejects.toThrow(/in the middle of a line/);
  expect(run.seen).toEqual(['monday', 'tuesday', 'wed']);
});

test('a folder that disappears is an error, and so is a checkpoint that did not follow it', async () => {
  const [folder, dir] = [newFolder(), newFolder()];
  drop(join(folder, 'a.txt'), 'a\n');
  const run = following(lineSource(folder, { follow: true }), dir);
  await run.reach(1);
  renameSync(folder, `${folder}-away`);
  await expect(run.done).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
  renameSync(`${folder}-away`, folder);
  await expect(following(lineSource(folder), dir).done).rejects.toThrow(/with follow: true/);
});
