import { KeyIndex } from '@threadfold/engine';
import fc from 'fast-check';
import { expect, test } from 'vitest';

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
    const index = new KeyIndex();
    const expected = new Map();
    for (const [shape, batched] of runs) {
      const keys = expand(shape);
      const column = keys.every((key) => (key | 0) === key) ? Int32Array.from(keys) : keys;
      const slotsOf = (adds) =>
        (batched ? index.slotsOf(column, keys.length, adds) : keys.map((key) => index.slotOf(key, adds))).join();
      expect(slotsOf(false)).toBe(keys.map((key) => expected.get(key) ?? -1).join());
      for (const key of keys) if (!expected.has(key)) expected.set(key, expected.size);
      expect(slotsOf(true)).toBe(keys.map((key) => expected.get(key)).join());
    }
    expect(Array.from(index.slice(0, index.size)).join()).toBe([...expected.keys()].join());
  });
  fc.assert(property);
});
