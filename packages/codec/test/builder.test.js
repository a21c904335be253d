import { ColumnBuilder } from '@threadfold/codec';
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
