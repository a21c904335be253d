import { appendFileSync, readdirSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { recordsOf } from '@threadfold/codec';
import { expect, test } from 'vitest';
import { readPartition } from '../src/index.ts';
import { classes, csv, failure, fileOf, plan, read } from './support.ts';

const columns = { id: 'number', note: 'string' };

test('a bad cell fails the job with its file, line, column and text, whichever split holds it', async () => {
  const path = fileOf('id,note\r\n1,"two\r\nlines"\r\n\r\n12x,oops\r\n');
  for (const splitSize of [1, 1000]) {
    expect(await failure(read('csv', path, { columns, splitSize }))).toContain(
      `BAD_RECORD: ${path}, line 5, column "id": "12x" is not a number.\n  12x,oops`,
    );
  }
});

test.each([
  ['number', '', /no value.*'number\?'/],
  ['number', '0x10', /not a number/],
  ['number', '1,23,4', /not a number/],
  ['number', 'n/a', /nullValues/],
  ['bigint', '1.5', /whole number/],
  ['boolean', 'maybe', /true or false/],
  ['date', '2023-02-29', /calendar/],
  ['date', '2024-01-01 25:00', /calendar/],
  ['date', '2024-01-01 10:00 PST', /known spelling/],
  ['date', '45000', /is a number/],
])('a %s column refuses %j', async (type, cell, reason) => {
  expect(await failure(csv(`k,x\nk,"${cell}"\n`, { columns: { x: type } }))).toMatch(reason);
});

test('a column cannot change its decimal mark or date order half way', async () => {
  expect(await failure(csv('x;y\n1,5;a\n2.5;b\n', { columns: { x: 'number' } }))).toMatch(/line 3.*decimal mark ','/);
  expect(await failure(csv('x\n31/01/2024\n01/31/2024\n', { columns: { x: 'date' } }))).toMatch(/line 3.*'dmy'/);
});

test('skipping goes on past each kind of bad record and reports it', async () => {
  const skipped = [];
  const content = 'id,note\n1,a\nx,b\n3\n4,d,extra\n5,"e"f\n6,g,\n';
  expect(await csv(content, { columns, onBadRecord: 'skip' }, skipped)).toEqual([
    { id: 1, note: 'a' },
    { id: 6, note: 'g' },
  ]);
  expect(skipped).toMatchObject([
    { line: 3, column: 'id', text: 'x,b' },
    { line: 4, reason: expect.stringContaining('1 cell where 2') },
    { line: 5, reason: expect.stringContaining('3 cells where 2') },
    { line: 6, reason: expect.stringContaining('closing quote') },
  ]);
});

test('a missing column lists the ones that exist', async () => {
  expect(await failure(csv('id;notes\n1;a\n', { columns }))).toMatch(
    /^MISSING_COLUMN.*no column "note".*"id", "notes"/,
  );
});

test('an unclosed quote is never skipped, unless records are single lines', async () => {
  const content = 'id,note\n1,"a\n2,b\n';
  expect(await failure(csv(content, { onBadRecord: 'skip' }))).toMatch(/^UNCLOSED_QUOTE.*line 2/);
  expect(await csv(content, { columns, onBadRecord: 'skip', multiline: false })).toEqual([{ id: 2, note: 'b' }]);
});

test.each([
  ['text', 'ok\n'],
  ['csv', 'a,b\n1,"'],
  ['json', '{}\n"'],
  ['json', '[\n"'],
])('an endless %s record is refused at the limit, without reading on', async (format, start) => {
  // Reading to the end would report the truncation instead.
  const endless = gzipSync(start + 'x'.repeat(40 << 20)).subarray(0, -8);
  const message = await failure(read(format, fileOf(endless), { maxRecordSize: '1m', onBadRecord: 'skip' }));
  expect(message).toMatch(/^RECORD_TOO_LARGE.*line 2.*1048576 bytes.*maxRecordSize/);
});

test('the record limit is exact', async () => {
  for (const format of ['text', 'csv', 'json']) {
    const path = fileOf('1\r\n1234567\r\n');
    expect(await read(format, path, { maxRecordSize: 7 })).not.toEqual([]);
    expect(await failure(read(format, path, { maxRecordSize: 6 }))).toMatch(/^RECORD_TOO_LARGE/);
  }
  expect(await failure(read('wholeText', fileOf('1234567'), { maxRecordSize: 6 }))).toMatch(/^RECORD_TOO_LARGE/);
});

test('a gzip file cut short at any byte, or damaged, is an error', async () => {
  const whole = gzipSync('one\ntwo\nthree\n');
  for (let length = 0; length < whole.length; length++) {
    expect(await failure(read('text', fileOf(whole.subarray(0, length), 'a.gz')))).toMatch(/^CORRUPT_FILE/);
  }
  for (let length = 1; length < whole.length; length++) {
    const twoMembers = Buffer.concat([whole, whole.subarray(0, length)]);
    expect(await failure(read('text', fileOf(twoMembers)))).toMatch(/^CORRUPT_FILE/);
  }
  whole[whole.length - 6] ^= 1;
  expect(await failure(read('text', fileOf(whole)))).toMatch(/^CORRUPT_FILE/);
});

test('another compression is named, not read as text', async () => {
  expect(await failure(read('text', fileOf(Buffer.from('fd377a585a000004', 'hex'))))).toMatch(
    /^UNSUPPORTED_FORMAT.*not with gzip/,
  );
});

test('a file that is cut or rewritten after it was listed is an error, but one appended to is read as listed', () => {
  const linesAfter = (change) => {
    const path = fileOf('a\nb\n');
    const { spec, partitions } = plan('text', path);
    change(path);
    utimesSync(path, 1, 1);
    return Array.from(readPartition(spec, partitions[0], { classes }), recordsOf).flat();
  };
  for (const content of ['a\n', 'c\nd\n', 'longer\n']) {
    expect(() => linesAfter((path) => writeFileSync(path, content))).toThrow(/was changed after/);
  }
  expect(linesAfter((path) => appendFileSync(path, 'c\n'))).toEqual(['a', 'b']);
});

test.runIf(process.platform === 'linux')('a reader closes its file when it is stopped early or fails', async () => {
  const path = fileOf(`id,note\n${'1,a\n'.repeat(100_000)}x,b\n`);
  const before = readdirSync('/proc/self/fd').length;
  for (const format of ['text', 'csv']) {
    const { spec, partitions } = plan(format, path);
    const [first] = readPartition(spec, partitions[0], { classes });
    expect(first.length).toBeLessThan(100_000);
  }
  expect(await failure(read('csv', path, { columns }))).toContain('line 100002');
  expect(readdirSync('/proc/self/fd')).toHaveLength(before);
});

test.each([
  [{ colums: {} }, /no option 'colums'. It takes columns/],
  [{ columns: { a: 'int' } }, /columns.a must be one of 'string'/],
  [{ columns: ['a'] }, /columns must be an object/],
  [{ delimiter: 'ab' }, /no letter, digit, quote or line break/],
  [{ encoding: 'klingon' }, /encoding must be/],
  [{ splitSize: 0 }, /splitSize/],
  [4, /minPartitions: 4/],
])('the options %j are refused', async (options, reason) => {
  const message = await failure(csv('a\n', options));
  expect(message).toMatch(/^INVALID_ARGUMENT/);
  expect(message).toMatch(reason);
});

test('one odd cell at the top does not decide how its column is read', async () => {
  const found = await csv('x;y\n1,5;a\n2.5;b\n3.5;c\n1.234;d\n', { columns: { x: 'number' }, onBadRecord: 'skip' });
  expect(found).toEqual([{ x: 2.5 }, { x: 3.5 }, { x: 1.234 }]);
});

test('a record that holds the name of a missing column is not taken for the header', async () => {
  expect(await failure(csv('key,value\nprice,3\ntax,4\n', { columns: { price: 'string' } }))).toMatch(
    /^MISSING_COLUMN/,
  );
});
