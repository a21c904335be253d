import { batchOf, Codec, columnOf, DictionaryWriter, recordsOf } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const codec = new Codec({ idOf: () => '', prototypeOf: () => undefined });

function blocksOf(batches, mostBytes = 1 << 20) {
  const dictionaries = new DictionaryWriter(mostBytes);
  return batches.map((values) => codec.encodeBriefly(batchOf(values), dictionaries).slice());
}

const wordsFrom = (first, count, distinct) => Array.from({ length: count }, (_, n) => `wörd ${(first + n) % distinct}`);

test('the partitions of several writers give their records back when they are read in turn', () => {
  const word = fc.oneof(fc.constantFrom('', 'a', 'é', '\ud800'), fc.string({ unit: 'grapheme', maxLength: 20 }));
  // A Map has no column, so the block that has one is written again without the dictionary.
  const last = fc.constantFrom(word, fc.integer(), fc.constant(new Map([[1, 2]])));
  const batch = last.chain((other) => fc.array(fc.tuple(word, other), { minLength: 1, maxLength: 30 }));
  const property = fc.property(fc.array(fc.array(batch)), fc.constantFrom(2000, 1 << 20), (partitions, mostBytes) => {
    const blocks = partitions.flatMap((batches) => blocksOf(batches, mostBytes));
    expect(Array.from(codec.decodeAll(blocks), (each) => [...recordsOf(each)])).toEqual(partitions.flat());
  });
  fc.assert(property, { numRuns: 100 });
});

test('strings that repeat across blocks are stored once, and read with one dictionary', () => {
  const blocks = blocksOf([0, 1000, 2000, 3000].map((first) => wordsFrom(first, 1000, 1500)));
  const columns = Array.from(codec.decodeAll(blocks), columnOf);
  expect(new Set(columns.map(({ dictionary }) => dictionary)).size).toBe(1);
  expect(columns[0].dictionary.codeOfString('wörd 1499', false)).toBe(1499);
  expect(blocks[3].length).toBeLessThan(blocks[0].length / 3);
});

test('a column of strings that are all new stops using its dictionary', () => {
  const blocks = blocksOf(
    [0, 10_000].map((first) => wordsFrom(first, 10_000, Infinity)),
    1 << 30,
  );
  expect(Array.from(codec.decodeAll(blocks), (batch) => columnOf(batch).type === 'coded')).toEqual([true, false]);
});

test('a block that is decoded without the earlier ones fails', () => {
  const [, second] = blocksOf([['a'], ['a', 'b']]);
  expect(() => codec.decode(second)).toThrow('without the blocks before it');
});
