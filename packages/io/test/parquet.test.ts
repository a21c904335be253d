import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failure, fileOf, read, save } from './support.ts';

const rows = Array.from({ length: 500 }, (_, n) => ({
  n: n / 2,
  text: n % 7 ? `\ufeffé${n % 3}` : null,
  big: 2n ** 60n + BigInt(n),
  ok: n % 2 === 0,
  at: new Date((n % 2) * -1001),
  bytes: new Uint8Array([255, n % 3]),
  list: n % 5 ? [n, null].slice(0, n % 3) : null,
  nested: n % 4 ? { tags: [['a'], []], x: n % 3 ? n : null } : null,
}));
const bytesOf = async (records, options) =>
  readFileSync(join(await save('parquet', [records], options), 'part-00000.parquet'));

test.each(['snappy', 'gzip', 'none'])(
  'records read back as written with %s, at every split size',
  async (compression) => {
    const folder = await save('parquet', [rows, []], { compression, rowGroupSize: 64 });
    for (const splitSize of [999, '64m']) expect(await read('parquet', folder, { splitSize })).toStrictEqual(rows);
  },
);

test('only the columns asked for are read', async () => {
  const bytes = await bytesOf([{ spoilt: 'x'.repeat(100), n: 1 }]);
  const path = fileOf(bytes.fill(255, 4, 20));
  expect(await read('parquet', path, { columns: ['n'] })).toEqual([{ n: 1 }]);
  expect(await failure(read('parquet', path))).toMatch(/^CORRUPT_FILE/);
  expect(await failure(read('parquet', path, { columns: ['m'] }))).toMatch(/^MISSING_COLUMN.*"spoilt", "n"/);
});

test('a truncated file is an error', async () => {
  const whole = await bytesOf(rows);
  for (const length of [0, 3, 100, whole.length - 1]) {
    expect(await failure(read('parquet', fileOf(whole.subarray(0, length))))).toMatch(/^CORRUPT_FILE.*truncated/);
  }
});

test('rows with equal values share no object', async () => {
  const found = await read('parquet', await save('parquet', [rows]));
  expect(new Set(found.flatMap(({ at, bytes }) => [at, bytes])).size).toBe(2 * rows.length);
});

test('64-bit integers become numbers on request, unless one would be rounded', async () => {
  expect(await read('parquet', await save('parquet', [[{ a: 1n, b: [2n] }]]), { int64: 'number' })).toEqual([
    { a: 1, b: [2] },
  ]);
  expect(await failure(read('parquet', await save('parquet', [rows]), { int64: 'number' }))).toMatch(
    /column "big".*too large/,
  );
});

test('a value that its column would alter is refused, and declared columns take it', async () => {
  for (const pair of [
    [1, 'a'],
    [1n, 2n ** 63n],
    [[1], ['a']],
    ['a', '\ud83d'],
  ]) {
    expect(await failure(save('parquet', [pair.map((x) => ({ x }))]))).toMatch(/^UNWRITABLE_VALUE/);
  }
  expect(await failure(save('parquet', [[{ x: 1.5 }]], { columns: { x: 'int32' } }))).toMatch(/expects int32/);
  const folder = await save(
    'parquet',
    [
      [
        [1, 'a'],
        [2, { b: [3] }],
      ],
    ],
    { columns: { id: 'bigint', any: 'json' } },
  );
  expect(await read('parquet', folder)).toEqual([
    { id: 1n, any: 'a' },
    { id: 2n, any: { b: [3] } },
  ]);
});

test('a save with no records reads back as none', async () => {
  expect(await read('parquet', await save('parquet', [[], []]))).toEqual([]);
});
