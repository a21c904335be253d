import { compareKeys, copy, hashKey, keysEqual, parseSize } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';

test.each([
  [0, -0],
  [NaN, 0 / 0],
  [
    [1, [NaN, 0]],
    [1, [NaN, -0]],
  ],
  [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
  ],
  [new Date(5), new Date(5)],
  [Buffer.from([1, 2]), new Uint8Array([1, 2])],
  [new Set([1, [2]]), new Set([[2], 1])],
])('%o and %o are one key', (a, b) => {
  expect(keysEqual(a, b)).toBe(true);
  expect(hashKey(a)).toBe(hashKey(b));
});

test('keys that only look alike differ', () => {
  class Named {}
  const keys = [
    1,
    '1',
    1n,
    true,
    [1],
    { 0: 1 },
    new Date(1),
    new Uint8Array([1]),
    new Int8Array([1]),
    null,
    undefined,
    {},
    new Named(),
    { a: undefined },
  ];
  for (const [i, a] of keys.entries()) for (const [j, b] of keys.entries()) expect(keysEqual(a, b)).toBe(i === j);
});

test('any key equals its copy and hashes alike', () => {
  const key = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true });
  fc.assert(fc.property(key, (a) => keysEqual(a, copy(a)) && hashKey(a) === hashKey(copy(a))));
});

test('a function or a cycle is refused as a key', () => {
  const cycle = [];
  cycle.push(cycle);
  for (const key of [() => 1, cycle, new WeakSet()]) expect(() => hashKey(key)).toThrow(/Keys compare by value/);
});

test('one order covers every comparable type', () => {
  const ordered = [
    undefined,
    null,
    false,
    true,
    -Infinity,
    -1n,
    0.5,
    2n ** 70n,
    Infinity,
    NaN,
    '',
    'B',
    'a',
    new Date(0),
    new Date(1),
    Buffer.from([1]),
    [],
    [1],
    [1, 'a'],
    [2],
  ];
  for (const [i, a] of ordered.entries())
    for (const [j, b] of ordered.entries()) expect(compareKeys(a, b)).toBe(Math.sign(i - j));
  expect(() => compareKeys({ a: 1 }, 1)).toThrow(/has no order/);
});

test('sizes are read in powers of 1024', () => {
  expect([parseSize('256m', 'memory'), parseSize('1.5 GB', 'memory'), parseSize(7, 'memory')]).toEqual([
    2 ** 28,
    1.5 * 2 ** 30,
    7,
  ]);
  for (const size of ['lots', '', 0, -1, NaN]) expect(() => parseSize(size, 'memory')).toThrow(/memory must be/);
});
