import { type Column, isTyped, show, valueAt, valuesOf } from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { parseJson } from '../json/parse.ts';
import { toJson } from '../json/stringify.ts';
import type { ParquetType } from '../sink/options.ts';
import { describeShape, MOST_FIELDS, type Shape, settled, TYPE_ADVICE } from '../sink/schema.ts';
import { isKeyed, unwritable, wellFormed } from '../sink/values.ts';
import { Flaw } from '../source/bad-records.ts';

type SchemaElement = ParquetWriter['schema'][number];

const DEEPEST = 32;

const LEAVES: Record<ParquetType, [element: Omit<SchemaElement, 'name'>, fits: (value: unknown) => boolean]> = {
  string: [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, (value) => typeof value === 'string'],
  number: [{ type: 'DOUBLE' }, (value) => typeof value === 'number'],
  int32: [{ type: 'INT32' }, (value) => typeof value === 'number' && (value | 0) === value],
  bigint: [{ type: 'INT64' }, (value) => typeof value === 'bigint' && BigInt.asIntN(64, value) === value],
  boolean: [{ type: 'BOOLEAN' }, (value) => typeof value === 'boolean'],
  date: [
    {
      type: 'INT64',
      converted_type: 'TIMESTAMP_MILLIS',
      logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
    },
    (value) => value instanceof Date && !Number.isNaN(value.getTime()),
  ],
  bytes: [{ type: 'BYTE_ARRAY' }, (value) => value instanceof Uint8Array],
  json: [{ type: 'BYTE_ARRAY', converted_type: 'JSON' }, () => true],
};

const fieldOf = (record: Record<string, unknown>, name: string) => (Object.hasOwn(record, name) ? record[name] : null);

/** Of a flat, typed column, only the first value that is not null is made. */
export function shapeOfColumn(column: Column, length: number): Shape {
  if (isTyped(column) && column.type === 'nullable' && isFlat(column.inner)) {
    const first = column.marks.subarray(0, length).indexOf(0);
    return shapeOf(first < 0 ? [] : [valueAt(column, first)]);
  }
  return shapeOf(
    isFlat(column) && length > 0
      ? [valueAt(column, 0)]
      : Array.prototype.slice.call(valuesOf(column, length), 0, length),
  );
}

const isFlat = (column: Column) =>
  isTyped(column) ? !['parts', 'list', 'nullable'].includes(column.type) : ArrayBuffer.isView(column);

/** The shape of the first value that is not null. Every number is a double, unless it is among BigInts. */
function shapeOf(values: unknown[], depth = 0): Shape {
  const first = values.find((value) => value !== null && value !== undefined);
  const type = typeof first;
  if (first === undefined) return 'null';
  if (type === 'number' && values.some((value) => typeof value === 'bigint')) return 'bigint';
  if (type === 'string' || type === 'number' || type === 'bigint' || type === 'boolean') return type;
  if (first instanceof Date) return 'date';
  if (first instanceof Uint8Array) return 'bytes';
  if (depth === DEEPEST) return 'json';
  if (Array.isArray(first)) return { item: shapeOf(values.filter(Array.isArray).flat(), depth + 1) };
  const records = values.filter(isKeyed);
  const names = [...new Set(records.flatMap(Object.keys))];
  if (!isKeyed(first) || names.length > MOST_FIELDS || names.includes('__proto__')) return 'json';
  // An instance may keep all that it has out of sight, and show it through toJSON.
  if (names.length === 0 && records.some((record) => 'toJSON' in record)) return 'json';
  const shapeOfField = (name: string) =>
    shapeOf(
      records.map((record) => fieldOf(record, name)),
      depth + 1,
    );
  return { fields: new Map(names.map((name) => [name, shapeOfField(name)])) };
}

export function elementsOf(name: string, given: Shape): SchemaElement[] {
  const shape = settled(given);
  const optional = { name, repetition_type: 'OPTIONAL' } as const;
  if (typeof shape === 'string') return [{ ...optional, ...LEAVES[shape][0] }];
  if ('fields' in shape) {
    const fields = [...shape.fields].flatMap(([field, inner]) => elementsOf(field, inner));
    return [{ ...optional, num_children: shape.fields.size }, ...fields];
  }
  return [
    { ...optional, converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    ...elementsOf('element', shape.item),
  ];
}

/** The value as the column stores it. One that the column would alter is an error. */
export function fitted(value: unknown, given: Shape, column: string): unknown {
  if (value === null || value === undefined) return null;
  const shape = settled(given);
  if (shape === 'json') {
    const plain = parseJson(toJson(value), {});
    if (!(plain instanceof Flaw)) return plain;
  } else if (typeof shape === 'string') {
    const stored = shape === 'bigint' && Number.isSafeInteger(value) ? BigInt(value as number) : value;
    if (LEAVES[shape][1](stored)) return typeof stored === 'string' ? wellFormed(stored) : stored;
  } else if ('item' in shape) {
    if (Array.isArray(value)) return Array.from(value, (item) => fitted(item, shape.item, column));
  } else if (isKeyed(value) && Object.keys(value).every((name) => shape.fields.has(name))) {
    return Object.fromEntries(
      [...shape.fields].map(([name, inner]) => [name, fitted(fieldOf(value, name), inner, column)]),
    );
  }
  throw unwritable(value, `to the Parquet column ${show(column)}, which expects ${describeShape(shape)}`, TYPE_ADVICE);
}
