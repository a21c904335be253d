import { batchOf, Codec, ColumnBuilder, columnOf, compareKeys } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sortedPositions } from '../src/keyed/sort-order.ts';

const codec = new Codec({ idOf: () => '', prototypeOf: () => undefined });
const leaf = fc.constantFrom(
  fc.integer(),
  fc.double(),
  fc.constantFrom(0, -0, Number.NaN, 1, 1 + 2 ** -40, -1 - 2 ** -40),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.date(),
  fc.boolean(),
  fc.string({ unit: fc.constantFrom('a', 'b', '\0', 'aaaa', 'é', '\uffff', '\ue000', '😀'), maxLength: 5 }),
  fc.string({ unit: fc.constantFrom('a', '\ud800') }),
);
const part = fc.oneof(
  leaf,
  leaf.map((values) => fc.oneof(values, fc.constantFrom(null, undefined))),
);
const kind = fc.oneof(
  part,
  fc.tuple(part, part).map((parts) => fc.tuple(...parts)),
);

test('typed keys sort stably, in the one order of all keys', () => {
  const keys = kind.chain((values) => fc.array(values, { minLength: 1, maxLength: 60, size: 'max' }));
  const property = fc.property(keys, fc.constantFrom(1, 30), fc.boolean(), (some, repeats, ascending) => {
    const all = Array(repeats).fill(some).flat();
    const expected = [...all.keys()].sort((a, b) => (ascending ? 1 : -1) * compareKeys(all[a], all[b]));
    const held = new ColumnBuilder(true);
    held.append(columnOf(codec.decode(codec.encode(batchOf(all)))), all.length);
    for (const column of [all, held.view()])
      expect(sortedPositions(column, all.length, ascending).positions.join()).toBe(expected.join());
  });
  fc.assert(property, { numRuns: 400 });
});
