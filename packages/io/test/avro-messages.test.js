import { readFileSync } from 'node:fs';
import { batchOf, recordsOf, WHOLE } from '@threadfold/codec';
import avro from 'avsc';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AvroMessages, avroEncoder, parseSchema } from '../src/avro/messages.ts';

const typeOf = (schema) =>
  parseSchema(typeof schema === 'string' && schema[0] === '{' ? schema : JSON.stringify(schema));
const encode = (schema, value) => Buffer.from(avroEncoder(typeOf(schema), Uint8Array.of())(value));
const record = (fields, name = 'Row') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, ...(type.field ?? { type }) })),
});
const withDefault = (type, value) => ({ field: { type, default: value } });

/** Decodes one by one, and checks that decoding into columns agrees. */
function decode(writer, messages, { reader = writer, ...options } = {}) {
  const reading = {
    label: 'schema 1',
    writer: typeOf(writer),
    reader: typeOf(reader),
    demand: WHOLE,
    warn() {},
    ...options,
  };
  const decoder = new AvroMessages(reading);
  const values = messages.map((bytes) => decoder.one(bytes, 0, bytes.length));
  const columns = decoder.all((visit) => {
    for (const bytes of messages) visit(Buffer.concat([bytes, Buffer.alloc(8)]), 0, bytes.length);
  });
  if (columns) expect(recordsOf(batchOf(columns.column, columns.length))).toEqual(values);
  return values;
}
const resolved = (writer, value, reader) => decode(writer, [encode(writer, value)], { reader })[0];

describe("fastavro's bytes", () => {
  const { schema, messages } = JSON.parse(readFileSync(new URL('fixtures/data/avro-messages.json', import.meta.url)));
  const low = {
    ...{ id: -(2n ** 63n), count: -(2 ** 31), name: '', ratio: -0.1, small: 0.5, isNew: false, blob: Uint8Array.of() },
    ...{ code: Uint8Array.of(0, 255), state: 'OPEN', note: null, either: 1.5, tags: [], scores: {} },
    ...{ day: new Date('1969-12-31'), at: new Date(-1), price: '-1.29', parent: null },
  };
  const high = {
    ...{ id: 2n ** 63n - 1n, count: 2 ** 31 - 1, name: 'é€😀'.repeat(30), ratio: 1e300, small: -2.25, isNew: true },
    ...{ blob: Uint8Array.of(1, 2), code: Uint8Array.of(97, 98), state: 'PAID', note: 'n', either: 2n ** 53n + 1n },
    ...{ tags: ['a', 'b'], scores: { x: -1n, y: 2n ** 40n }, day: new Date('2024-02-29') },
    ...{ at: new Date('2400-01-01T00:00:00.001Z'), price: '12345678901234567890123.45', parent: low },
  };
  const bytes = messages.map((hex) => Buffer.from(hex, 'hex'));

  test('are read exactly', () => expect(decode(schema, bytes, { decimals: 'string' })).toEqual([low, high]));
  test('are what we write', () => expect([low, high].map((value) => encode(schema, value))).toEqual(bytes));
  test('are refused as numbers if digits would be lost', () =>
    expect(() => decode(schema, bytes, { int64: 'number' })).toThrow(/column "id".*leave out the option int64/));
});

test('any record is encoded as avsc encodes it, and comes back', () => {
  const schema = record({ n: 'long', text: ['null', 'string'], list: { type: 'array', items: 'double' } });
  const row = fc.record(
    {
      n: fc.integer({ min: -(2 ** 51), max: 2 ** 51 }),
      text: fc.option(fc.string({ unit: 'grapheme', size: 'medium' })),
      list: fc.array(fc.double({ noNaN: true })),
    },
    { noNullPrototype: true },
  );
  const theirs = avro.Type.forSchema(schema);
  const property = fc.property(fc.array(row, { minLength: 1 }), (rows) => {
    const messages = rows.map((each) => encode(schema, each));
    expect(messages).toEqual(rows.map((each) => theirs.toBuffer(each)));
    expect(decode(schema, messages, { int64: 'number' })).toEqual(rows);
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('more messages than one batch holds keep their order', () => {
  const [schema, rows] = [
    record({ n: 'int', text: 'string' }),
    Array.from({ length: 9000 }, (_, n) => ({ n, text: `t${n}` })),
  ];
  const encoder = avroEncoder(typeOf(schema), Uint8Array.of());
  expect(
    decode(
      schema,
      rows.map((row) => Buffer.from(encoder(row))),
    ),
  ).toEqual(rows);
});

const colour = (symbols, fallback) => ({ type: 'enum', name: 'Colour', symbols, default: fallback });
const timestamp = (unit) => ({ type: 'long', logicalType: `timestamp-${unit}` });
const decimal = (scale) => ({ type: 'bytes', logicalType: 'decimal', precision: 9, scale });
const tree = (more) => record({ n: 'int', next: ['null', 'Tree'], ...more }, 'Tree');

test.each([
  ['int', 7, 'long', 7n],
  ['long', 7, 'double', 7],
  ['float', 0.5, ['null', 'double'], 0.5],
  ['string', 'é', 'bytes', Uint8Array.of(195, 169)],
  [['null', 'int'], 7, 'long', 7n],
  ['int', 7, ['long', 'int'], 7],
  ['long', 7, timestamp('millis'), new Date(7)],
  [timestamp('micros'), new Date(7), timestamp('millis'), new Date(7)],
  [decimal(1), 1.5, decimal(3), 1.5],
  [colour(['RED', 'TEAL']), 'TEAL', colour(['OTHER', 'RED'], 'OTHER'), 'OTHER'],
  [colour(['RED', 'TEAL']), 'RED', colour(['OTHER', 'RED']), 'RED'],
  [{ type: 'map', values: 'int' }, { a: 1 }, { type: 'map', values: 'long' }, { a: 1n }],
  [
    record({ old: 'int', gone: 'string' }),
    { old: 1, gone: 'x' },
    record({ young: { field: { type: 'int', aliases: ['old'] } } }),
    { young: 1 },
  ],
  [
    tree(),
    { n: 1, next: { n: 2, next: null } },
    tree({ tag: withDefault('string', 't') }),
    { n: 1, next: { n: 2, next: null, tag: 't' }, tag: 't' },
  ],
  [
    [record({ a: 'int' }, 'A'), record({ b: 'int' }, 'B')],
    { b: 1 },
    [record({ a: 'int' }, 'A'), record({ b: 'long' }, 'B')],
    { b: 1n },
  ],
])('what was written as %j is resolved (case %#)', (writer, value, reader, expected) => {
  expect(resolved(record({ x: writer }, 'Outer'), { x: value }, record({ x: reader }, 'Outer'))).toEqual({
    x: expected,
  });
});

test('defaults are exact, and no two records share one', () => {
  const fields = {
    big: withDefault('long', 'BIG'),
    list: withDefault({ type: 'array', items: record({ bytes: 'bytes', n: withDefault('float', 2) }, 'Item') }, [
      { bytes: '\u00ff' },
    ]),
    at: withDefault(timestamp('micros'), 5000),
    none: withDefault(['null', 'int'], null),
  };
  const reader = JSON.stringify(record(fields)).replace('"BIG"', '9007199254740993');
  const expected = { big: 9007199254740993n, list: [{ bytes: Uint8Array.of(255), n: 2 }], at: new Date(5), none: null };
  const [first, second] = decode(record({}), [Buffer.of(), Buffer.of()], { reader });
  expect([first, second]).toEqual([expected, expected]);
  expect(first.list).not.toBe(second.list);
  expect(decode(reader, [encode(reader, {})])).toEqual([expected]);
});

test.each([
  [{ x: 'long' }, { x: 1 }, { x: 'int' }, /the field x is long there, and cannot be read as int/],
  [{ x: ['null', 'int'] }, { x: null }, { x: 'int' }, /the field x is null there/],
  [
    { x: record({}, 'In') },
    { x: {} },
    { x: record({ y: 'int' }, 'In') },
    /the field x.y is missing there, and has no default/,
  ],
  [{ x: decimal(3) }, { x: 1 }, { x: decimal(1) }, /cannot be read as decimal\(9,1\)/],
  [{ x: colour(['TEAL']) }, { x: 'TEAL' }, { x: colour(['RED']) }, /no symbol TEAL/],
])('schemas that cannot be resolved are refused (case %#)', (writer, value, reader, message) => {
  expect(() => resolved(record(writer), value, record(reader))).toThrow(message);
});

test.each([
  ['int', 2 ** 31],
  ['int', 1.5],
  ['long', 2 ** 53],
  ['long', 2n ** 63n],
  ['long', '1'],
  ['float', 1e300],
  ['string', undefined],
  [['null', 'int'], 'text'],
  [decimal(1), 0.25],
  [{ type: 'int', logicalType: 'date' }, new Date(1)],
  [timestamp('nanos'), new Date('2400-01-01')],
  [{ type: 'fixed', name: 'Two', size: 2 }, Uint8Array.of(1)],
  [colour(['RED']), 'TEAL'],
])('%j does not take %s', (type, x) => {
  const schema = record({ list: { type: 'array', items: record({ x: type }, 'Item') } });
  expect(() => encode(schema, { list: [{ x }] })).toThrow(/its field list\.0\.x is .*, and the schema wants/);
});

test('a property that the schema lacks is refused, and a number in a union is not rounded', () => {
  expect(() => encode(record({ a: 'int' }), { a: 1, b: 2 })).toThrow(
    /its field b is 2, and the schema has no such field/,
  );
  expect(resolved(['float', 'double'], 0.1, ['float', 'double'])).toBe(0.1);
});

test('a union of records is written by the exact fields, and resolved by name or alias', () => {
  const [created, deleted] = [
    record({ id: 'int', total: withDefault('int', 0) }, 'Created'),
    record({ id: 'int' }, 'Deleted'),
  ];
  expect(resolved([created, deleted], { id: 1 }, [created, deleted])).toEqual({ id: 1 });
  expect(resolved([deleted], { id: 1 }, [created, { ...deleted, name: 'Removed', aliases: ['old.Deleted'] }])).toEqual({
    id: 1,
  });
  for (const reader of [['null', created], created])
    expect(() => resolved([created, deleted], { id: 1 }, reader)).toThrow(/is record Deleted there/);
});

test("a field's own name comes before another's alias", () => {
  const reader = record({ a: withDefault('int', 0), b: { field: { type: 'int', default: 0, aliases: ['a'] } } });
  expect(resolved(record({ a: 'int' }), { a: 7 }, reader)).toEqual({ a: 7, b: 0 });
});

test('one logical type is never read as another, and a BigInt is not taken for a decimal', () => {
  const time = (type, unit) => ({ type, logicalType: `time-${unit}` });
  expect(() => resolved('string', '12.50', decimal(2))).toThrow(/cannot be read as decimal/);
  expect(() => resolved(time('int', 'millis'), 1000, time('long', 'micros'))).toThrow(/cannot be read as time-micros/);
  expect(() => encode(decimal(2), 1122n)).toThrow(/wants decimal/);
});
