import { batchOf, shred } from '@threadfold/codec';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonWriter } from '../src/json/write.ts';

const optional = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const orMissing = (values) => fc.oneof(values, fc.constantFrom(null, undefined));
const word = fc.string({ unit: 'grapheme', maxLength: 5 });

test('records with optional and undefined properties are written from columns as JSON.stringify writes them', () => {
  const record = optional({
    'a "b"': orMissing(fc.integer()),
    inner: optional({ word: orMissing(word) }),
    list: fc.array(optional({ flag: fc.boolean(), pair: fc.tuple(word, orMissing(fc.nat())) }), { maxLength: 2 }),
  });
  const property = fc.property(fc.array(record, { minLength: 1, maxLength: 20 }), (records) => {
    let text = '';
    const writer = jsonWriter((bytes) => (text += Buffer.from(bytes)), {});
    writer.add(batchOf(shred(records, records.length, true), records.length));
    writer.finish();
    expect(text).toBe(records.map((each) => `${JSON.stringify(each)}\n`).join(''));
  });
  fc.assert(property, { numRuns: 300 });
});
