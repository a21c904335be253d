import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sent } from './helpers.js';

const throughClosure = async (value) => (await sent(() => value))();

test('any nesting of ordinary values arrives unchanged', async () => {
  const all = { withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true };
  const anything = fc.anything({ ...all, withSparseArray: true, withNullPrototype: true, withBoxedValues: true });
  await fc.assert(
    fc.asyncProperty(anything, async (value) => {
      expect(await throughClosure(value)).toStrictEqual(value);
    }),
  );
});

test.each([
  ['negative zero', [-0]],
  ['half an emoji', '😀'.slice(0, 1)],
  ['a large BigInt', 2n ** 70n],
  ['a Buffer', Buffer.from('bytes')],
  ['a URL', new URL('https://example.com/a?b=c')],
  ['a match with its groups', /(?<digit>\d)/.exec('a1')],
  ['a registered symbol', { [Symbol.for('key')]: Symbol.iterator }],
])('%s arrives unchanged', async (_, value) => {
  expect(await throughClosure(value)).toStrictEqual(value);
});

test('an own __proto__ key stays a key', async () => {
  const copy = await throughClosure(JSON.parse('{"a":1,"__proto__":{"x":1},"b":2}'));
  expect(JSON.stringify(copy)).toBe('{"a":1,"__proto__":{"x":1},"b":2}');
  expect(copy.x).toBeUndefined();
});

test('cycles and shared objects keep their identity, also through functions', async () => {
  const shared = {};
  const graph = { list: [shared], byKey: new Map([[shared, () => graph]]), get: () => shared };
  const copy = await throughClosure(graph);
  expect(copy.get()).toBe(copy.list[0]);
  expect(copy.byKey.get(copy.list[0])()).toBe(copy);
});

test('views of one buffer still share it', async () => {
  const float = new Float32Array(1);
  const [floatCopy, bits] = await throughClosure([float, new Uint32Array(float.buffer)]);
  floatCopy[0] = 1;
  expect(bits[0]).toBe(0x3f800000);
});

test('a unique symbol is the same symbol in two closures', async () => {
  const none = Symbol('none');
  expect(await throughClosure(none)).toBe(await throughClosure(none));
  expect(await throughClosure(none)).not.toBe(await throughClosure(Symbol('none')));
});

test('a RegExp keeps its position, an error its class and code, a formatter its locale', async () => {
  const pattern = Object.assign(/a/g, { lastIndex: 2 });
  const error = Object.assign(new RangeError('far', { cause: 1 }), { code: 'FAR' });
  const copy = await throughClosure({ pattern, error, format: new Intl.NumberFormat('de') });
  expect(copy.pattern.lastIndex).toBe(2);
  expect(copy.error).toBeInstanceOf(RangeError);
  expect(copy.error).toMatchObject({ message: 'far', code: 'FAR', cause: 1 });
  expect(copy.format.format(1234.5)).toBe('1.234,5');
});

test('a list of 100,000 links does not overflow the stack', async () => {
  let list = null;
  for (let i = 0; i < 100_000; i++) list = { next: list };
  let length = 0;
  for (let link = await throughClosure(list); link; link = link.next) length++;
  expect(length).toBe(100_000);
});

test('a Map of a million entries arrives whole', async () => {
  const table = new Map();
  for (let i = 0; i < 1e6; i++) table.set(i, i * 2);
  const copy = await throughClosure(table);
  expect([copy.size, copy.get(999_999)]).toEqual([1e6, 1_999_998]);
});
