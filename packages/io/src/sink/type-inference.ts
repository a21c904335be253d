// Infers the type of a saved column from its values.
import { type Column, isTyped, pick, positionsWhere, sliceColumn, valueAt, valuesOf } from '@threadfold/codec';
import { type LeafType, MOST_FIELDS, type Shape, widerNumber } from './schema.ts';
import { isKeyed } from './values.ts';

const DEEPEST = 32;

/** Parquet stores narrower integers in 32 bits too. A `Uint8Array` is missing here, because it is stored as bytes. */
const ITEM_TYPES: Record<string, LeafType> = {
  Float16Array: 'float32',
  Float32Array: 'float32',
  Float64Array: 'number',
  Int8Array: 'int32',
  Uint8ClampedArray: 'int32',
  Int16Array: 'int32',
  Uint16Array: 'int32',
  Int32Array: 'int32',
  Uint32Array: 'uint32',
  BigInt64Array: 'bigint',
  BigUint64Array: 'uint64',
};

/** The type of a typed array's items, if the value is one that is stored as a list. */
export function itemTypeOf(value: unknown): LeafType | undefined {
  return ArrayBuffer.isView(value) ? ITEM_TYPES[(value as Int8Array)[Symbol.toStringTag]] : undefined;
}

export const fieldOf = (record: Record<string, unknown>, name: string) =>
  Object.hasOwn(record, name) ? record[name] : null;

/** Of a typed column, only the first value of each leaf that is not null is made. */
export function shapeOfColumn(column: Column, length: number, depth = 0): Shape {
  if (length === 0) return 'null';
  const typed = isTyped(column) && depth < DEEPEST ? column : undefined;
  if (typed?.type === 'nullable') {
    const first = typed.marks.subarray(0, length).indexOf(0);
    if (first < 0 || isFlat(typed.inner)) return shapeOf(first < 0 ? [] : [valueAt(column, first)]);
    const present = positionsWhere(0, length, (row) => typed.marks[row] === 0);
    return shapeOfColumn(pick(typed.inner, present), present.length, depth);
  }
  if (typed?.type === 'list') {
    const [start, end] = [typed.bounds[0], typed.bounds[length]];
    return { item: shapeOfColumn(sliceColumn(typed.items, start, end), end - start, depth + 1) };
  }
  if (typed?.type === 'parts' && typed.names && typed.names.length <= MOST_FIELDS && !typed.names.includes('__proto__'))
    return { fields: new Map(typed.names.map((name, n) => [name, shapeOfColumn(typed.parts[n], length, depth + 1)])) };
  const values = isFlat(column)
    ? [valueAt(column, 0)]
    : Array.prototype.slice.call(valuesOf(column, length), 0, length);
  return shapeOf(values, depth);
}

const isFlat = (column: Column) =>
  isTyped(column) ? ['boolean', 'date', 'coded', 'text'].includes(column.type) : ArrayBuffer.isView(column);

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
  if (Array.isArray(first) || itemTypeOf(first)) return shapeOfLists(values, depth);
  const records = values.filter(isKeyed);
  const names = [...new Set(records.flatMap(Object.keys))];
  // Readers refuse a struct with a field named __proto__.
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

/** Typed arrays among values that are not lists of numbers make the column JSON, which holds them all. */
function shapeOfLists(values: unknown[], depth: number): Shape {
  const item = shapeOf(values.filter(Array.isArray).flat(), depth + 1);
  const itemTypes = [...new Set(values.map(itemTypeOf))].filter((type) => type !== undefined);
  if (itemTypes.length === 0) return { item };
  const areLists = values.every(
    (value) => value === null || value === undefined || Array.isArray(value) || itemTypeOf(value),
  );
  const widest = itemTypes.reduce((a: Shape | undefined, b) => (a === 'null' ? b : a && widerNumber(a, b)), item);
  return areLists && widest ? { item: widest } : 'json';
}
