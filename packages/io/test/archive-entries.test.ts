import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { rawSplitsOf } from '../src/index.ts';
import { classes, failure, fileOf, fixture, read } from './support.ts';

const archive = (name) => fixture(`archives/${name}`);

async function reading(path, format = 'text', options = {}) {
  const heard = [];
  return { records: await read(format, path, options, [], { heard }), heard };
}

test.each(['hard-link.tar.gz', 'symbolic-link.tar.gz', 'symbolic-link.zip'])(
  'the link in %s is left out, with a warning that names it',
  async (name) => {
    const heard = [expect.stringMatching(`${name}/b.txt is a link.*unpack the archive`)];
    expect(await reading(archive(name))).toEqual({ records: ['one'], heard });
    expect(await reading(archive(name), 'csv', { header: ['word'] })).toEqual({ records: [{ word: 'one' }], heard });
  },
);

test('a stream warns of a link too', async () => {
  const heard = [];
  const files = { format: 'text', paths: [archive('hard-link.tar.gz')], options: {}, follows: false };
  for await (const _ of rawSplitsOf(files, undefined, { classes, warn: (_, message) => heard.push(message) }));
  expect(heard).toEqual([expect.stringContaining('b.txt is a link')]);
});

test('a hidden link is no warning, since a folder would leave it out too', async () => {
  expect(await reading(archive('hidden-link.tar.gz'))).toEqual({ records: ['one'], heard: [] });
});

test.each(['updated.tar.gz', 'updated.zip'])('a name that %s holds twice is a warning', async (name) => {
  expect(await reading(archive(name))).toEqual({
    records: ['one', 'two'],
    heard: [expect.stringContaining('a.txt is in the archive more than once')],
  });
});

test.each([
  ['cp437.zip', ['è.txt', 'é.txt', 'я.txt']],
  ['latin1.tar.gz', ['é.txt', 'è.txt', 'ü'.repeat(120)]],
])('the files of %s keep their names', async (name, names) => {
  const { records, heard } = await reading(archive(name), 'wholeText');
  expect([records.map(([path]) => basename(path)), heard]).toEqual([names, []]);
});

test.each(['pk00.zip', 'pk78.zip'])('%s, which starts with a marker, is read whatever its name', async (name) => {
  const bytes = readFileSync(archive(name));
  expect(await read('text', fileOf(bytes))).toEqual(['one']);
  expect(await failure(read('text', fileOf(Buffer.concat([bytes, bytes]))))).toMatch(/^CORRUPT_FILE/);
  expect(await failure(read('text', fileOf(gzipSync(bytes))))).toMatch(/^UNSUPPORTED_FORMAT.*zip archive/);
});

test.each(['PK00', '#!/bin/sh\nexec unzip "$0"\n'])(
  'a zip is read behind %j, which its offsets leave out',
  async (start) => {
    const bytes = Buffer.concat([Buffer.from(start), readFileSync(archive('updated.zip'))]);
    expect(await read('text', fileOf(bytes, 'a.zip'))).toEqual(['one', 'two']);
  },
);

test('text that merely starts with PK00, or is named like a zip, is text', async () => {
  expect(await read('text', fileOf('PK001\nPK002\n', 'codes.zip'))).toEqual(['PK001', 'PK002']);
});

test('the last part of a split zip is refused by name', async () => {
  const bytes = readFileSync(archive('updated.zip'));
  bytes.writeUInt16LE(1, bytes.length - 18);
  expect(await failure(read('text', fileOf(bytes)))).toMatch(/^UNSUPPORTED_FORMAT.*split zip/);
});
