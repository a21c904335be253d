import { Dictionary, keysEqual, shred, valuesOf } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Grouper } from '../src/keyed/grouper.ts';

/** Dense, sparse, negative and scattered integers, which move between the direct table and the hashed one. */
const run = fc.record({
  start: fc.constantFrom(0, 1000, 40_000, -5000, 2 ** 31 - 100),
  step: fc.constantFrom(1, -1, 7, 23, 25, 1000, 0.5),
  scattered: fc.boolean(),
  length: fc.constantFrom(10, 300, 5000),
});
const expand = ({ start, step, scattered, length }) =>
  Array.from({ length }, (_, i) => start + step * (scattered ? (i * 7919) % length : i));

test('keys are numbered as a Map numbers them, one at a time or by the batch', () => {
  const property = fc.property(fc.array(fc.tuple(run, fc.boolean()), { maxLength: 6 }), (runs) => {
    const grouper = new Grouper();
    const expected = new Map();
    for (const [shape, batched] of runs) {
      const keys = expand(shape);
      const column = keys.every((key) => (key | 0) === key) ? Int32Array.from(keys) : keys;
      const groupsOf = (adds) =>
        (batched
          ? grouper[adds ? 'groupsOf' : 'find'](column, keys.length)
          : keys.map((key) => grouper.groupOf(key, adds))
        ).join();
      expect(groupsOf(false)).toBe(keys.map((key) => expected.get(key) ?? -1).join());
      for (const key of keys) if (!expected.has(key)) expected.set(key, expected.size);
      expect(groupsOf(true)).toBe(keys.map((key) => expected.get(key)).join());
    }
    expect(Array.from(grouper.slice(0, grouper.size)).join()).toBe([...expected.keys()].join());
  });
  fc.assert(property);
});

const LEAVES = [
  [0, 1, -1, 0.5, Number.NaN, 2 ** 40, -0],
  ['', 'a', 'b', 'é', 'a string of more than twelve bytes', '\ud800'],
  [0n, 1n, -1n, 2n ** 32n, 0x7ff80001n << 32n, 2n ** 64n],
  [new Date(0), new Date(1), new Date(Number.NaN)],
  [true, false],
].flatMap((values) => [values.slice(0, 3), values, [...values.slice(0, 3), null, undefined]]);
const leaf = fc.constantFrom(...LEAVES).map((values) => fc.constantFrom(...values));
const keyKind = fc.oneof(
  leaf,
  fc.tuple(leaf, leaf).map((parts) => fc.tuple(...parts)),
  fc.tuple(leaf, leaf).map(([a, b]) => fc.record({ a, b }, { noNullPrototype: true })),
);

test('keys in typed columns get the numbers that they would get as values', () => {
  const batches = fc.tuple(keyKind, keyKind).chain(([usual, other]) => {
    const keys = fc.oneof(...[usual, usual, usual, other].map((kind) => fc.array(kind, { minLength: 1 })));
    return fc.array(fc.tuple(keys, fc.boolean(), fc.boolean()));
  });
  const property = fc.property(batches, (given) => {
    const [grouper, known] = [new Grouper(), []];
    const find = (key) => known.findIndex((other) => keysEqual(key, other));
    for (const [keys, isTyped, adds] of given) {
      for (const key of keys) if (adds && find(key) < 0) known.push(Object.is(key, -0) ? 0 : key);
      const groups = grouper[adds ? 'groupsOf' : 'find'](isTyped ? shred(keys, keys.length) : keys, keys.length);
      expect([...groups]).toEqual(keys.map(find));
      const found = groups.filter((group) => group >= 0);
      const picked = Array.from(valuesOf(grouper.pick(found), found.length));
      expect(picked).toEqual(Array.from(found, (group) => known[group]));
      expect(picked).toEqual(Array.from(found, (group) => grouper.keyAt(group)));
    }
    expect(Array.from(valuesOf(grouper.slice(0, grouper.size), grouper.size))).toEqual(known);
  });
  fc.assert(property, { numRuns: 1000 });
});

test('a string that was absent from the grouper is found by its code once it has been added', () => {
  const dictionary = new Dictionary();
  const coded = (...strings) => [
    { type: 'coded', codes: Int32Array.from(strings, (text) => dictionary.codeOfString(text)), dictionary },
    strings.length,
  ];
  const grouper = new Grouper();
  expect([...grouper.groupsOf(...coded('a'))]).toEqual([0]);
  expect([...grouper.find(...coded('b', 'a', 'c'))]).toEqual([-1, 0, -1]);
  expect(grouper.groupOf('b')).toBe(1);
  expect([...grouper.find(...coded('b', 'c'))]).toEqual([1, -1]);
  expect([...grouper.groupsOf(...coded('c', 'b'))]).toEqual([2, 1]);
});

test('many tuples that come one at a time keep their numbers, whatever key comes among them', () => {
  const strays = fc.array(
    fc.tuple(
      fc.nat(3000),
      keyKind.chain((kind) => kind),
    ),
    { maxLength: 3 },
  );
  const property = fc.property(strays, (inserted) => {
    const keys = Array.from({ length: 3000 }, (_, n) => [n % 1500, `text ${n % 3}`]);
    for (const [at, key] of inserted) keys.splice(at, 0, key);
    const [grouper, asValues] = [new Grouper(), new Grouper()];
    asValues.useValues();
    expect(keys.map((key) => grouper.groupOf(key))).toEqual(keys.map((key) => asValues.groupOf(key)));
    const keysOf = (each) => Array.from(valuesOf(each.slice(0, each.size), each.size));
    expect(keysOf(grouper)).toEqual(keysOf(asValues));
  });
  fc.assert(property, { numRuns: 50 });
});
