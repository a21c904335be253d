import { deepStrictEqual } from 'node:assert';
import { batchOf, Codec, copy, pairsOf, recordsOf } from '@threadfold/codec';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';

const prototypes = [];
const codec = new Codec({
  idOf: (prototype) =>
    String(prototypes.includes(prototype) ? prototypes.indexOf(prototype) : prototypes.push(prototype) - 1),
  prototypeOf: (id) => prototypes[Number(id)],
});
const throughBytes = (records) => recordsOf(codec.decode(codec.encode(batchOf(records))));

const text = fc.string({ unit: fc.constantFrom('a', 'é', '\ufeff', '\ud83d', '\ude00', '字', '\0') });
const anything = fc.anything({
  key: fc.oneof(text, fc.constantFrom('__proto__', 'constructor', '0')),
  values: [
    text,
    fc.double(),
    fc.integer(),
    fc.boolean(),
    fc.constantFrom(null, undefined),
    fc.date({ noInvalidDate: true }),
  ],
  withBigInt: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});
const alike = [
  fc.integer(),
  fc.double(),
  text,
  fc.tuple(text, fc.double()),
  fc.tuple(fc.integer(), fc.array(text), fc.option(fc.double())),
  fc.record(
    { id: fc.bigInt(), tags: fc.array(fc.tuple(text)), at: fc.date({ noInvalidDate: true }) },
    { noNullPrototype: true },
  ),
];

class Point {
  constructor(x) {
    this.x = x;
  }
  twice() {
    return 2 * this.x;
  }
}
class Registry extends Map {
  label = 'mine';
}

describe.each([
  ['encoding', throughBytes],
  ['copying', (records) => records.map(copy)],
])('%s', (_, send) => {
  test('keeps any mix of values', () => {
    fc.assert(
      fc.property(fc.array(anything), (records) => deepStrictEqual(send(records), records)),
      { numRuns: 300 },
    );
  });

  test('keeps a column of like values, also when one of another shape turns up', () => {
    for (const value of alike) {
      const column = fc.array(fc.oneof({ arbitrary: value, weight: 30 }, { arbitrary: anything, weight: 1 }));
      fc.assert(fc.property(column, (records) => deepStrictEqual(send(records), records)));
    }
  });

  test.each([
    -0,
    2n ** 70n,
    5n,
    -(2n ** 63n),
    2 ** 53,
    '😀'.slice(0, 1),
    `\ufeff${'long '.repeat(100)}`,
    JSON.parse('{"__proto__":1}'),
    JSON.parse('{"__proto__":{"a":1}}'),
    /a.b/giu,
    new URL('https://example.com/a?b'),
    Buffer.from('bytes'),
    new DataView(new Uint8Array([1, 2]).buffer),
    new Uint8Array([1, 2]).buffer,
    Object.assign(new RangeError('far', { cause: 1 }), { code: 'FAR' }),
    new Point(2),
    new Registry([[1, new Point(3)]]),
  ])('keeps %o alone and among other values', (value) => {
    deepStrictEqual(send([value]), [value]);
    deepStrictEqual(send([null, value, [value]]), [null, value, [value]]);
  });

  test('keeps the groups of a regular expression match', () => {
    const [, match] = send([['x', 'y'], 'ab'.match(/(?<letter>b)/)]);
    expect([match.index, match.groups.letter]).toEqual([1, 'b']);
  });

  test('keeps a named property of an array among plain arrays', () => {
    const records = [[1, 2], Object.assign([3, 4], { unit: 'm' })];
    deepStrictEqual(send(records), records);
  });

  test('keeps cycles', () => {
    const node = { children: [] };
    node.children.push({ parent: node });
    const [arrived] = send([node]);
    expect(arrived).not.toBe(node);
    expect(arrived.children[0].parent).toBe(arrived);
  });

  test('gives each record objects of its own', () => {
    const shared = new Set([1]);
    const [a, b] = send([{ shared }, { shared }]);
    a.shared.add(2);
    expect([b.shared.size, shared.size]).toEqual([1, 1]);
  });
});

test('pairs keep their two columns, even from a block that starts at an odd offset', () => {
  const bytes = codec.encode(pairsOf(['a', 'b'], [1.5, 2]));
  const shifted = new Uint8Array([0, ...bytes]).subarray(1);
  expect(recordsOf(codec.decode(shifted))).toEqual([
    ['a', 1.5],
    ['b', 2],
  ]);
});

class Secretive {
  #secret = 1;
  reveal() {
    return this.#secret;
  }
}

test.each([
  [{ run() {} }, /function is not data/],
  [[Symbol('s')], /symbol is not data/],
  [Promise.resolve(1), /mapAsync/],
  [new WeakMap(), /WeakMap.*native state/],
  [new Secretive(), /Secretive.*private/],
  [[1].values(), /native state/],
])('encoding %o fails by name', (value, message) => {
  expect(() => throughBytes([value])).toThrow(
    expect.objectContaining({ code: 'NOT_SERIALIZABLE', message: expect.stringMatching(message) }),
  );
});

test('a subclass of Date that overrides getTime keeps its own time', () => {
  class Stopped extends Date {
    getTime() {
      return 7;
    }
  }
  const date = new Stopped(1e9);
  expect([copy(date), throughBytes([date])[0]].map((each) => each.valueOf())).toEqual([1e9, 1e9]);
});
