import { type Column, show, valueAt, valuesOf } from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { parseJson } from '../json/parse.ts';
import { toJson } from '../json/stringify.ts';
import type { ParquetType } from '../sink/options.ts';
import { isKeyed, unwritable, wellFormed } from '../sink/values.ts';
import { Flaw } from '../source/bad-records.ts';

type SchemaElement = ParquetWriter['schema'][number];

export type Shape = ParquetType | { item: Shape } | { fields: Map<string, Shape> };

const DEEPEST = 32;
/** An object with more keys than this is a dictionary rather than a record, and is stored as JSON. */
const MOST_FIELDS = 256;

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

/** Of a flat column, only the first value is made. */
export function shapeOfColumn(column: Column, length: number): Shape {
  const first = shapeOf([length > 0 ? valueAt(column, 0) : null]);
  const isSettled =
    length > 0 && typeof first === 'string' && first !== 'json' && (valueAt(column, 0) ?? null) !== null;
  return isSettled ? first : shapeOf(Array.prototype.slice.call(valuesOf(column, length), 0, length));
}

/** The shape of the first value that is not null. Every number is a double, so that all parts of a job agree. */
function shapeOf(values: unknown[], depth = 0): Shape {
  const first = values.find((value) => value !== null && value !== undefined) ?? '';
  const type = typeof first;
  if (type === 'string' || type === 'number' || type === 'bigint' || type === 'boolean') return type;
  if (first instanceof Date) return 'date';
  if (first instanceof Uint8Array) return 'bytes';
  if (depth === DEEPEST) return 'json';
  if (Array.isArray(first)) return { item: shapeOf(values.filter(Array.isArray).flat(), depth + 1) };
  const records = values.filter(isKeyed);
  const names = [...new Set(records.flatMap(Object.keys))];
  if (!isKeyed(first) || names.length === 0 || names.length > MOST_FIELDS || names.includes('__proto__')) return 'json';
  const shapeOfField = (name: string) =>
    shapeOf(
      records.map((record) => fieldOf(record, name)),
      depth + 1,
    );
  return { fields: new Map(names.map((name) => [name, shapeOfField(name)])) };
}

export function elementsOf(name: string, shape: Shape): SchemaElement[] {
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
export function fitted(value: unknown, shape: Shape, column: string): unknown {
  if (value === null || value === undefined) return null;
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
  const expected =
    typeof shape === 'string' ? shape : 'item' in shape ? 'a list' : `{ ${[...shape.fields.keys()].join(', ')} }`;
  throw unwritable(
    value,
    `to the Parquet column ${show(column)}, which expects ${expected}`,
    "Convert it with map, or set each column's type in the option columns; 'json' takes mixed values.",
  );
}
