import { batchOf, Codec, ColumnBuilder, columnOf } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const source = fc.oneof(fc.int32Array(), fc.float64Array(), fc.array(fc.oneof(fc.integer(), fc.double(), fc.string())));

test('a column holds exactly what was added, through every change of its form', () => {
  const property = fc.property(
    fc.array(fc.tuple(fc.constantFrom('push', 'append', 'pick', 'clear'), source)),
    (steps) => {
      const column = new ColumnBuilder();
      let expected = [];
      for (const [step, values] of steps) {
        if (step === 'clear') column.clear();
        else if (step === 'push') for (const value of values) column.push(value);
        else if (step === 'append') column.append(values, values.length);
        else column.appendPicked(values, Int32Array.from([0, ...values.keys()]), 1, values.length + 1);
        expected = step === 'clear' ? [] : [...expected, ...values];
        expect(Array.from(column.view())).toEqual(expected);
      }
    },
  );
  fc.assert(property, { numRuns: 300 });
});

test.each([
  ['long and all new', (i) => `${i}`.padEnd(40, 'é'), 'text'],
  ['long and repeating', (i) => `${i % 900}`.padEnd(40, '.'), 'coded'],
  ['short, and repeating late', (i) => `id${i % 2000}`, 'coded'],
])('strings that are %s keep their values in a builder that encodes', (_, stringAt, type) => {
  const strings = Array.from({ length: 5000 }, (_, i) => stringAt(i));
  const codec = new Codec({ idOf: () => '', prototypeOf: () => undefined });
  for (const first of [1, 1023, 1024, 1025, 4999]) {
    const builder = new ColumnBuilder(true);
    for (const part of [strings.slice(0, first), strings.slice(first)]) {
      // A first string as bytes makes the builder hold the rest as bytes too.
      const text = new ColumnBuilder();
      text.append(columnOf(codec.decode(codec.encode(batchOf(['ascii'])))), 1);
      text.append(part, part.length);
      builder.append(text.slice(1, text.length), part.length);
    }
    expect(builder.view().type).toBe(type);
    expect(strings.map((_, i) => builder.at(i))).toEqual(strings);
  }
});
