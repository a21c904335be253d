import { classify, isRegularArray } from '../kinds.ts';
import { type Column, isTyped, Mark, structOf, tupleOf } from './column.ts';
import { isPlainDate } from './layout.ts';
import { splitFields, variantsIn, WIDEST_STRUCT } from './shred-objects.ts';
import { typedArraysIn, VECTOR_CLASSES, vectorClassOf } from './typed-arrays.ts';

type Values = ArrayLike<unknown>;

/** Objects and tuples that are nested deeper do not become columns. Each join that is not merged adds a level. */
export const MAX_COLUMN_DEPTH = 10;
/** From this depth on, only small values are taken apart, because a cyclic one would multiply the columns at each level. */
const SMALL_VALUES_DEPTH = 5;
const MAX_PARTS_OF_SMALL_VALUE = 64;
/** Longer arrays are stored as a list, and not as a column for each position. */
export const WIDEST_TUPLE = 8;
/** Several records with the same names are the rows of a table, which may be wider than a nested or lone object. */
const WIDEST_RECORD = 4096;

/** How deep the values are in their records, and whether objects of several shapes, instances and typed arrays are taken apart too. */
interface Level {
  depth: number;
  withVariants: boolean;
}

const below = (level: Level): Level => ({ ...level, depth: level.depth + 1 });

/**
 * Takes values apart into typed columns, as far as they are alike; the rest stays in arrays, as strings do. Like any
 * copy, this keeps only what guarantee 2 calls a value. It looks into arrays within a typed column too.
 *
 * `withVariants` is for values that leave the thread anyway, because an instance loses any state that it keeps hidden.
 */
export function shred(column: Column, length: number, withVariants = false): Column {
  return shredAt(column, length, { depth: 0, withVariants });
}

function shredAt(column: Column, length: number, level: Level): Column {
  if (isTyped(column)) {
    if (column.type === 'parts')
      return { ...column, parts: column.parts.map((part) => shredAt(part, length, below(level))) };
    if (column.type === 'list' && level.withVariants && column.bounds[0] === 0)
      return { ...column, items: shredAt(column.items, column.bounds[length], below(level)) };
    return column;
  }
  if (length === 0 || column instanceof Int32Array || column instanceof Float64Array || column instanceof BigInt64Array)
    return column;
  return alike(column, length, level) ?? withMarks(column, length, level) ?? column;
}

function alike(values: Values, length: number, level: Level): Column | undefined {
  const first = values[0];
  switch (typeof first) {
    case 'number':
      return numbersIn(values, length);
    case 'string':
      for (let i = 0; i < length; i++) if (typeof values[i] !== 'string') return undefined;
      return values;
    case 'boolean':
      return booleansIn(values, length);
    case 'bigint':
      return bigIntsIn(values, length);
  }
  if (first instanceof Date) return datesIn(values, length);
  if (typeof first !== 'object' || first === null) return undefined;
  const arrayClass = level.withVariants && vectorClassOf(first);
  if (arrayClass) return typedArraysIn(values, length, arrayClass);
  if (level.depth >= MAX_COLUMN_DEPTH || (level.depth >= SMALL_VALUES_DEPTH && !hasFewParts(first))) return undefined;
  if (isPlainArray(first)) return arraysIn(values, length, below(level));
  const names = isPlainObject(first) ? Object.keys(first) : undefined;
  const widest = length > 1 && level.depth <= 1 ? WIDEST_RECORD : WIDEST_STRUCT;
  const fields = names && names.length <= widest ? splitFields(values, length, names) : undefined;
  const shredded = (field: unknown[]) => shredAt(field, length, below(level));
  if (names && fields) return structOf(names, fields.map(shredded));
  return level.withVariants ? variantsIn(values, length, shredded) : undefined;
}

function hasFewParts(value: unknown): boolean {
  const parts = [value];
  for (const part of parts) {
    if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) continue;
    const inner = Object.values(part);
    if (parts.length + inner.length > MAX_PARTS_OF_SMALL_VALUE) return false;
    parts.push(...inner);
  }
  return true;
}

/** Null and undefined are replaced by a copy of a neighbour's leaf, so that the rest may be alike. */
function withMarks(values: Values, length: number, level: Level): Column | undefined {
  const marks = new Uint8Array(length);
  let [filler, marked]: [unknown, boolean] = [undefined, false];
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (value === null || value === undefined) {
      marks[i] = value === null ? Mark.null : Mark.undefined;
      marked = true;
    } else filler ??= value;
  }
  if (!marked) return undefined;
  filler = typeof filler === 'string' ? '' : isPlainArray(filler) && filler.length > WIDEST_TUPLE ? [] : (filler ?? 0);
  const arrayClass = level.withVariants && vectorClassOf(filler);
  if (arrayClass) filler = new VECTOR_CLASSES[arrayClass](0);
  const filled: unknown[] = new Array(length);
  for (let i = 0; i < length; i++) filled[i] = marks[i] === 0 ? values[i] : filler;
  const inner = arrayClass || isSmall(filler) ? alike(filled, length, level) : undefined;
  return inner && { type: 'nullable', marks, inner };
}

/** A filler is stored once for each marked row. */
function isSmall(filler: unknown, depth = 0): boolean {
  if (typeof filler === 'string') return filler.length < 128;
  if (typeof filler !== 'object' || filler === null || filler instanceof Date) return true;
  if (depth >= 2 || (isPlainArray(filler) ? filler.length > WIDEST_TUPLE : classify(filler).kind !== 'object'))
    return false;
  return Object.values(filler).every((part) => isSmall(part, depth + 1));
}

function numbersIn(values: Values, length: number): Column | undefined {
  const numbers = new Float64Array(length);
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (typeof value !== 'number') return undefined;
    numbers[i] = value;
  }
  return numbers;
}

function booleansIn(values: Values, length: number): Column | undefined {
  const flags = new Uint8Array(length);
  for (let i = 0; i < length; i++) {
    if (typeof values[i] !== 'boolean') return undefined;
    flags[i] = values[i] ? 1 : 0;
  }
  return { type: 'boolean', flags };
}

function bigIntsIn(values: Values, length: number): Column | undefined {
  const integers = new BigInt64Array(length);
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (typeof value !== 'bigint' || BigInt.asIntN(64, value) !== value) return undefined;
    integers[i] = value;
  }
  return integers;
}

function datesIn(values: Values, length: number): Column | undefined {
  const times = new Float64Array(length);
  for (let i = 0; i < length; i++) {
    const value = values[i];
    if (!isPlainDate(value)) return undefined;
    times[i] = value.getTime();
  }
  return { type: 'date', times };
}

function arraysIn(values: Values, length: number, level: Level): Column | undefined {
  const arrays = values as ArrayLike<unknown[]>;
  const bounds = new Int32Array(length + 1);
  const width = arrays[0].length;
  let isTuple = width > 0 && width <= WIDEST_TUPLE;
  for (let i = 0; i < length; i++) {
    const array = arrays[i];
    if (!isPlainArray(array) || !isRegularArray(array)) return undefined;
    bounds[i + 1] = bounds[i] + array.length;
    isTuple &&= array.length === width;
  }
  if (isTuple) {
    return tupleOf(
      Array.from({ length: width }, (_, position) => {
        const items: unknown[] = new Array(length);
        for (let i = 0; i < length; i++) items[i] = arrays[i][position];
        return shredAt(items, length, level);
      }),
    );
  }
  const items: unknown[] = [];
  for (let i = 0; i < length; i++) for (let j = 0; j < arrays[i].length; j++) items.push(arrays[i][j]);
  return { type: 'list', bounds, items: shredAt(items, items.length, level) };
}

function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.constructor === Array;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}
