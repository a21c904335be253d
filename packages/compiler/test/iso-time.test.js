import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isoTime } from '../src/runtime/iso-time.ts';

const timeOf = (text) => isoTime(Buffer.from(`5${text}5`), 1, 1 + Buffer.byteLength(text));
const spelling = fc
  .tuple(
    fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
    fc.stringMatching(/^(\.\d{1,9})?$/),
    fc.stringMatching(/^(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/),
  )
  .map(([date, fraction, zone]) => date.toISOString().slice(0, 19) + fraction + zone)
  .filter((text) => !text.includes('-02-29'));

test('a time in ISO 8601 is read from its bytes as Date.parse reads it', () => {
  const property = fc.property(spelling, (text) => timeOf(text) === Date.parse(text));
  fc.assert(property, { numRuns: 2000 });
});

test('with any character changed, added or removed, it is read alike or left to Date.parse', () => {
  const change = fc.tuple(fc.nat(35), fc.nat(1), fc.constantFrom('', ...'0123469:-+.TZ zé/'));
  const property = fc.property(spelling, change, (whole, [at, removed, added]) => {
    const text = whole.slice(0, at) + added + whole.slice(at + removed);
    expect([Date.parse(text), Number.NaN]).toContainEqual(timeOf(text));
  });
  fc.assert(property, { numRuns: 5000 });
});
