import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { failure, folderOf, plan, read } from './support.ts';

const folder = join(
  folderOf(
    Object.fromEntries(
      ['a.txt', 'b [old].txt', 'c.log', 'deep/語.txt', '_SUCCESS', '.a.txt', '_tmp/d.txt'].map((name) => [
        `my files (2)/${name}`,
        name,
      ]),
    ),
  ),
  'my files (2)',
);
const at = (name) => join(folder, name);

test('a folder gives its files and those below it in name order, without markers and hidden files', async () => {
  expect(await read('text', folder)).toEqual(['a.txt', 'b [old].txt', 'c.log', 'deep/語.txt']);
});

test('a glob matches files and folders, each file once', async () => {
  expect(await read('text', at('*.txt'))).toEqual(['a.txt', 'b [old].txt']);
  expect(await read('text', at('**/*.txt'))).toEqual(['a.txt', 'b [old].txt', 'deep/語.txt']);
  expect(await read('text', at('{c,d}*'))).toEqual(['c.log', 'deep/語.txt']);
  expect(await read('text', at('**'))).toEqual(await read('text', folder));
});

test('a list keeps its order, and takes URLs, hidden files and names that look like globs', async () => {
  const paths = [at('b [old].txt'), pathToFileURL(at('deep/語.txt')), at('.a.txt')];
  expect(await read('text', paths)).toEqual(['b [old].txt', 'deep/語.txt', '.a.txt']);
});

test('no match is an error that shows the resolved path', async () => {
  for (const path of ['no/such.txt', 'no-such-*.txt']) {
    expect(await failure(read('text', path))).toBe(`FILE_NOT_FOUND: No file or folder matches ${resolve(path)}.`);
  }
  for (const path of ['', 7, 'https://example.com/a.txt']) {
    expect(await failure(read('text', path))).toMatch(/^INVALID_ARGUMENT/);
  }
});

test('an empty folder has no partitions', () => {
  expect(plan('csv', folderOf({ _SUCCESS: '' })).partitions).toEqual([]);
});

test('a link back to its own folder is not followed', async () => {
  const looped = folderOf({ a: 'once' });
  symlinkSync(looped, join(looped, 'loop'), 'junction');
  expect(await read('text', looped)).toEqual(['once']);
});

test('whole files come with their paths and line ends, empty ones too', async () => {
  const texts = folderOf({ a: '\ufeffone\r\ntwo\n', b: '' });
  expect(await read('wholeText', texts, { splitSize: 1 })).toEqual([
    [join(texts, 'a'), 'one\r\ntwo\n'],
    [join(texts, 'b'), ''],
  ]);
});
