import {
  batchOf,
  Codec,
  ColumnBuilder,
  columnOf,
  Dictionary,
  hashesOf,
  hashKey,
  pick,
  shred,
  valueAt,
  valuesOf,
  withTextColumns,
} from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const codec = new Codec({ idOf: () => '', prototypeOf: () => undefined });
const LEAVES = [
  fc.integer(),
  fc.double(),
  fc.boolean(),
  fc.date(),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.bigInt({ min: -5n, max: 2n ** 33n }),
  fc.string({ unit: 'binary', maxLength: 20 }),
  fc.constantFrom('', 'a', 'é', 'a string of more than twelve bytes'),
];
const VECTORS = [fc.float32Array(), fc.float64Array(), fc.int32Array()];
const { kind } = fc.letrec((tie) => ({
  kind: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...LEAVES),
    fc.constantFrom(...VECTORS, fc.oneof(...VECTORS)),
    tie('kind').map((inner) => fc.oneof(inner, fc.constantFrom(null, undefined))),
    tie('kind').map((inner) => fc.array(inner, { maxLength: 3 })),
    fc.tuple(tie('kind'), tie('kind')).map((parts) => fc.tuple(...parts)),
    fc.tuple(tie('kind'), tie('kind')).map(([a, b]) => fc.record({ a, b }, { noNullPrototype: true })),
    fc
      .tuple(tie('kind'), tie('kind'))
      .map(([a, b]) => fc.record({ a, b }, { noNullPrototype: true, requiredKeys: [] })),
  ),
}));
const runOf = (values) => fc.array(values, { minLength: 1, maxLength: 80, size: 'max' });
/** The same values as an array, taken apart, and as they come out of a block. */
const formsOf = (values) => [
  values,
  shred(values, values.length),
  columnOf(codec.decode(codec.encode(batchOf(values)))),
  withTextColumns(shred(values, values.length, true), values.length),
];

test('a column gives the values and the hashes of its records, in whatever form it is', () => {
  const property = fc.property(kind.chain(runOf), (values) => {
    const backwards = Int32Array.from(values.keys()).reverse();
    for (const column of formsOf(values)) {
      expect(Array.from(valuesOf(column, values.length))).toEqual(values);
      expect(values.map((_, n) => valueAt(column, n))).toEqual(values);
      expect(Array.from(valuesOf(pick(column, backwards), values.length))).toEqual(values.toReversed());
      expect(Array.from(hashesOf(column, values.length))).toEqual(values.map((value) => hashKey(value) | 0));
    }
  });
  fc.assert(property, { numRuns: 200 });
});

test('a growing column holds what it was given, whatever forms that came in', () => {
  const runs = fc.tuple(kind, kind).chain(([usual, other]) => {
    const values = fc.oneof({ arbitrary: runOf(usual), weight: 5 }, { arbitrary: runOf(other), weight: 1 });
    return fc.array(fc.tuple(values, fc.nat(3)), { maxLength: 5 });
  });
  const property = fc.property(runs, (given) => {
    const builder = new ColumnBuilder();
    for (const [values, form] of given) builder.append(formsOf(values)[form], values.length);
    expect(Array.from(valuesOf(builder.view(), builder.length))).toEqual(given.flatMap(([values]) => values));
  });
  fc.assert(property, { numRuns: 300 });
});

test('rows of more than 255 fields stay in columns through a block, unless the block is for a file', () => {
  const rows = [1, 2, 3].map((row) => Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`c${n}`, row * n])));
  const lasting = new Codec({ idOf: () => '', prototypeOf: () => undefined }, { lasting: true });
  const [brief, stored] = [codec, lasting].map((each) => columnOf(each.decode(each.encode(batchOf(rows)))));
  expect([brief.type, Array.isArray(stored)]).toEqual(['parts', true]);
  expect([valuesOf(brief, 3), stored]).toEqual([rows, rows]);
});

test('a dictionary numbers strings as a Map does', () => {
  const alike = fc.array(fc.constantFrom('a', '\0', 'é', 'aaaa'), { maxLength: 12 }).map((parts) => parts.join(''));
  const [dictionary, expected] = [new Dictionary(), new Map()];
  for (const text of fc.sample(fc.oneof(alike, fc.string({ unit: 'grapheme' })), 30_000)) {
    if (!expected.has(text)) expected.set(text, expected.size);
    if (dictionary.codeOfString(text) !== expected.get(text))
      expect.fail(`The code of ${JSON.stringify(text)} is wrong.`);
  }
  expect(Array.from(expected.values(), (code) => dictionary.stringAt(code))).toEqual([...expected.keys()]);
});

test('codes keep their strings and hashes while their dictionary grows, and through a block', () => {
  const words = fc.array(fc.string({ unit: 'grapheme', maxLength: 16 }), { minLength: 1, maxLength: 20 });
  const property = fc.property(fc.array(fc.tuple(words, fc.constantFrom(1, 50))), (batches) => {
    const dictionary = new Dictionary();
    for (const [some, repeats] of batches) {
      const values = Array.from({ length: repeats }, () => some).flat();
      const column = {
        type: 'coded',
        codes: Int32Array.from(values, (text) => dictionary.codeOfString(text)),
        dictionary,
      };
      const arrived = columnOf(codec.decode(codec.encode(batchOf(column, values.length))));
      for (const each of [column, arrived]) {
        expect(Array.from(hashesOf(each, values.length))).toEqual(values.map((value) => hashKey(value) | 0));
        if (each.type === 'coded')
          expect(some.map((text) => each.dictionary.codeOfString(text, false))).toEqual([
            ...each.codes.slice(0, some.length),
          ]);
        expect(valuesOf(each, values.length)).toEqual(values);
      }
    }
  });
  fc.assert(property, { numRuns: 50 });
});

test('a builder that is cleared deeply holds only what comes next, and its last view stays valid until then', () => {
  const runs = kind.chain((usual) => fc.array(fc.tuple(runOf(usual), fc.nat()), { minLength: 2, maxLength: 5 }));
  const property = fc.property(runs, fc.boolean(), (all, encodes) => {
    const builder = new ColumnBuilder(encodes);
    for (const [values, form] of all) {
      const forms = formsOf(values);
      builder.append(forms[form % forms.length], values.length);
      const view = builder.view();
      builder.clear(true);
      expect(Array.from(valuesOf(view, values.length))).toEqual(values);
    }
  });
  fc.assert(property, { numRuns: 300 });
});

test('64-bit integers hash as BigInts do, whatever their number of digits', () => {
  const powers = Array.from({ length: 19 }, (_, n) => 10n ** BigInt(n));
  const edges = [...powers, 2n ** 31n, 2n ** 32n].flatMap((edge) => [edge - 1n, edge, edge + 7n, -edge]);
  const small = fc.sample(fc.bigInt(0n, 2n ** 31n - 1n), 2000);
  for (const values of [edges, small, ...edges.map((edge) => [edge])])
    expect([...hashesOf(BigInt64Array.from(values), values.length)]).toEqual(values.map((value) => hashKey(value) | 0));
});
