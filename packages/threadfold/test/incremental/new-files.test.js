import { mkdirSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { fixture, folderOf, freshPath } from '../../../io/test/support.ts';
import { testContext } from '../support/context.js';
import { warningsOf } from '../support/warnings.js';

const sc = testContext();

function inbox(files) {
  const [folder, checkpoint] = [folderOf(files), freshPath()];
  const list = (glob = '*.csv') => sc.newFiles(join(folder, glob), { checkpoint });
  const names = ({ paths }) => paths.map((path) => path.slice(folder.length + 1));
  const night = async (glob) => {
    const fresh = await list(glob);
    await fresh.commit();
    return names(fresh);
  };
  return { folder, checkpoint, list, names, night, write: (name, text) => writeFileSync(join(folder, name), text) };
}

describe('newFiles', () => {
  test('lists a file until it is committed, whatever the order of names, and again once it has changed', async () => {
    const { list, names, night, write, checkpoint } = inbox({ 'm.csv': '1', 'notes.txt': '' });
    expect(names(await list())).toEqual(['m.csv']);
    expect([await night(), await night()]).toEqual([['m.csv'], []]);
    write('a.csv', '2');
    write('z.csv', '3');
    expect(await night()).toEqual(['a.csv', 'z.csv']);
    write('m.csv', '4');
    expect([await night(), await night(), readdirSync(checkpoint).length]).toEqual([['m.csv'], [], 1]);
  });

  test('notes a file as it was listed, so that a change before the commit is not missed', async () => {
    const { list, night, write } = inbox({ 'a.csv': '1' });
    const fresh = await list();
    write('a.csv', '12');
    write('b.csv', '1');
    await fresh.commit();
    expect(await night()).toEqual(['a.csv', 'b.csv']);
  });

  test('sees an edit that keeps the size and the time', async () => {
    const { folder, night, write } = inbox({});
    for (const text of ['old', 'new']) {
      write('a.csv', text);
      utimesSync(join(folder, 'a.csv'), 1000, 1000);
      expect(await night()).toEqual(['a.csv']);
    }
  });

  test('keeps what both of two overlapping runs commit', async () => {
    const { list, night } = inbox({ 'a.csv': '1', 'b.csv': '2' });
    for (const fresh of [await list('a.*'), await list('b.*')]) await fresh.commit();
    expect(await night()).toEqual([]);
  });

  test('remembers a file that is missing for a while, and forgets it after 90 days', async () => {
    const { night } = inbox({ 'a.csv': '1', 'b.csv': '2' });
    const after = async (days, glob) => {
      const later = Date.now() + days * 86_400_000;
      const now = vi.spyOn(Date, 'now').mockReturnValue(later);
      return night(glob).finally(() => now.mockRestore());
    };
    await night();
    await after(80, 'a.*');
    expect(await after(81)).toEqual([]);
    await after(172, 'a.*');
    expect(await after(173)).toEqual(['b.csv']);
  });

  test('finds nothing in an empty folder, and warns only of one that does not exist', async () => {
    const { night } = inbox({});
    expect(await warningsOf(async () => expect(await night()).toEqual([]))).toEqual([]);
    expect(await warningsOf(() => night('typo/*.csv'))).toEqual([expect.stringContaining('typo does not exist')]);
  });

  test('refuses a damaged checkpoint, and one from a later release', async () => {
    const { list, checkpoint } = inbox({});
    mkdirSync(checkpoint);
    for (const [text, code] of [
      ['{"version":1,"fi', 'CHECKPOINT_DAMAGED'],
      ['{"version":2}', 'CHECKPOINT_VERSION'],
    ]) {
      writeFileSync(join(checkpoint, 'files-1.json'), text);
      await expect(list()).rejects.toMatchObject({ code });
    }
    await expect(sc.newFiles('in')).rejects.toThrow('{ checkpoint:');
  });

  test('opens a checkpoint of version 1', async () => {
    const { folder, checkpoint, list, names } = inbox({ 'a.csv': 'n\n1\n', 'b.csv': 'n\n2\n' });
    for (const name of ['a.csv', 'b.csv']) utimesSync(join(folder, name), 1_700_000_000, 1_700_000_000);
    const [stored] = await sc.wholeTextFiles(fixture('new-files-v1')).values().collect();
    mkdirSync(checkpoint);
    writeFileSync(
      join(checkpoint, 'files-1.json'),
      stored.replace('/in/a.csv', JSON.stringify(join(folder, 'a.csv')).slice(1, -1)),
    );
    expect(names(await list())).toEqual(['b.csv']);
  });
});

test.each(['textFile', 'csvFile', 'jsonFile', 'parquetFile', 'objectFile', 'wholeTextFiles'])(
  '%s reads an empty list of paths as an empty RDD',
  async (source) => {
    const rdd = sc[source]([]);
    expect([await rdd.count(), await rdd.keyBy(String).groupByKey().sortByKey().collect()]).toEqual([0, []]);
  },
);

describe('fileColumn', () => {
  test.each([
    ['Csv', 'csvFile', { columns: { n: 'number', from: 'string' } }],
    ['Json', 'jsonFile'],
    ['Parquet', 'parquetFile'],
    ['Object', 'objectFile'],
  ])('gives each record of %s files its path, in place of a column of that name', async (format, source, options) => {
    const folder = freshPath();
    await sc
      .range(0, 6000, 1, 2)
      .map((n) => ({ n, from: 'stored' }))
      [`saveAs${format}File`](folder);
    const [first, second] = readdirSync(folder).flatMap((name) => (name.startsWith('part') ? join(folder, name) : []));
    const read = (fileColumn) => sc[source](folder, { ...options, fileColumn });
    expect(await read('file').first()).toEqual({ n: 0, from: 'stored', file: first });
    expect(
      await read('from')
        .filter((row) => row.from === second)
        .map((row) => row.n)
        .min(),
    ).toBe(3000);
    expect(
      await read('file')
        .filter((row) => row.n < 3001)
        .countBy((row) => row.file),
    ).toEqual(
      new Map([
        [first, 3000],
        [second, 1],
      ]),
    );
  });

  test('makes each line of text the value of an object, and names the file inside an archive', async () => {
    const [line] = await sc.textFile(fixture('made/shop.zip'), { fileColumn: 'file' }).take(1);
    expect(line).toEqual({ value: expect.any(String), file: expect.stringMatching(/shop\.zip\/.+/) });
  });

  test('adds to JSON objects of any shape, and refuses other values', async () => {
    const folder = folderOf({ 'a.jsonl': '{"a":1}\n{"b":{"c":[]}}\n', 'b.jsonl': '{"a":1}\n5\n' });
    const read = (name) => sc.jsonFile(join(folder, name), { fileColumn: 'f' });
    const f = join(folder, 'a.jsonl');
    expect(await read('a.jsonl').collect()).toEqual([
      { a: 1, f },
      { b: { c: [] }, f },
    ]);
    await expect(read('b.jsonl').count()).rejects.toThrow('a record that is 5');
  });
});
