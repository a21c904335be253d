import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failure, fileOf, read, save } from './support.ts';

class Point {
  constructor(x) {
    this.x = x;
  }
  double() {
    return this.x * 2;
  }
}

const values = [
  undefined,
  null,
  Number.NaN,
  -0,
  2n ** 70n,
  'cut \ud83d',
  new Date(86_400_000),
  new Map([[1, new Set(['a'])]]),
  new Float64Array([0.5]),
  JSON.parse('{"__proto__":1}'),
  new Point(21),
];
const pairs = Array.from({ length: 300 }, (_, n) => [`key ${n}`, n / 2]);
const rows = Array.from({ length: 70 }, (_, n) => ({ n, name: `é${n}` }));
const bytesOf = async (records) => readFileSync(join(await save('object', [records]), 'part-00000.tfo'));

test('every kind of value comes back unchanged, instances with their methods', async () => {
  const found = await read('object', await save('object', [values, []]), { classes: [Point] });
  expect(found).toStrictEqual(values);
  expect(found.at(-1).double()).toBe(42);
});

test('files of format version 1 stay readable', async () => {
  const folder = new URL('fixtures/data/objects-v1', import.meta.url);
  if (process.env.WRITE_FIXTURE) await save('object', [values, pairs, rows], { overwrite: true }, folder);
  expect(await read('object', folder, { classes: [Point] })).toStrictEqual([...values, ...pairs, ...rows]);
});

test('the records are the same at every split size', async () => {
  const folder = await save('object', [pairs]);
  for (const splitSize of [7, 1000]) expect(await read('object', folder, { splitSize })).toEqual(pairs);
});

test('a file holds the name of a class but not its code, and reading asks for the class', async () => {
  const bytes = await bytesOf([new Point(1)]);
  expect(bytes.includes('double')).toBe(false);
  expect(await failure(read('object', fileOf(bytes)))).toMatch(/^UNKNOWN_CLASS.*\{ classes: \[Point\] \}/);
});

test('two classes of one name are refused', async () => {
  const other = new (class Point {})();
  expect(await failure(save('object', [[new Point(1), other]]))).toMatch(/two classes are named Point/);
});

test('a file cut short or changed at any byte is an error', async () => {
  const whole = await bytesOf(['a', 1]);
  for (let index = 0; index < whole.length; index++) {
    expect(await failure(read('object', fileOf(whole.subarray(0, index))))).toMatch(/^CORRUPT_FILE/);
    const changed = whole.map((byte, at) => (at === index ? byte ^ 4 : byte));
    expect(await failure(read('object', fileOf(changed)))).toMatch(/^(CORRUPT_FILE|UNSUPPORTED_FORMAT)/);
  }
});

test('a later format version asks for an upgrade', async () => {
  const bytes = await bytesOf([1]);
  bytes[4] = 2;
  expect(await failure(read('object', fileOf(bytes)))).toMatch(/version 2.*Upgrade/);
});
