import type { Dictionary } from './dictionary.ts';
import type { VectorClass } from './typed-arrays.ts';

/** What a nullable column's marks say of a row. */
export const Mark = { present: 0, null: 1, undefined: 2 } as const;

/** Strings as well-formed UTF-8. String `i` is the bytes from `starts[i]` up to `ends[i]`. */
export interface TextColumn {
  type: 'text';
  bytes: Buffer;
  starts: Int32Array;
  ends: Int32Array;
  /** If set, every byte is a character. */
  ascii: boolean;
  /** Set if a string that is kept must not keep the others alive, as a slice of their common text would. */
  detaches?: boolean;
  /** All of `bytes` as one string, once that has been needed. */
  decoded?: string;
}

export interface CodedColumn {
  type: 'coded';
  codes: Int32Array;
  dictionary: Dictionary;
}

/** Plain objects with these properties or, without names, arrays of one length. */
export interface PartsColumn {
  type: 'parts';
  names: readonly string[] | undefined;
  parts: readonly Column[];
}

/**
 * Objects of a few shapes, such as records with optional fields or instances of classes. Row `i` has the shape
 * `shapes[tags[i]]`. `inner` has the properties of all shapes, and what a row lacks can be read there but means nothing.
 */
export interface VariantsColumn {
  type: 'variants';
  tags: Uint8Array;
  shapes: readonly ObjectShape[];
  inner: PartsColumn;
}

export interface ObjectShape {
  /** The own properties, in order. */
  names: readonly string[];
  /** Undefined for a plain object. */
  prototype?: object;
}

/** Array `i` has the items from `bounds[i]` up to `bounds[i + 1]`. */
export interface ListColumn {
  type: 'list';
  bounds: Int32Array;
  items: Column;
}

/** Typed arrays of one class, with the numbers of the lists in `inner`. */
export interface TypedArraysColumn {
  type: 'typedArrays';
  arrayClass: VectorClass;
  inner: ListColumn;
}

/** Each shape adds a branch to the code that is compiled for the column. */
export const MAX_SHAPES = 16;

export type TypedColumn =
  | { type: 'boolean'; flags: Uint8Array }
  | { type: 'date'; times: Float64Array }
  | CodedColumn
  | TextColumn
  /** Where a row is marked, `inner` holds a value that can be read but means nothing. */
  | { type: 'nullable'; marks: Uint8Array; inner: Column }
  | PartsColumn
  | VariantsColumn
  | ListColumn
  | TypedArraysColumn;

/**
 * One value for each record of a batch. Numbers are an `Int32Array` or a `Float64Array`, 64-bit integers a
 * `BigInt64Array`, and an ordinary array holds anything. No string, date or object exists until one is asked for.
 */
export type Column = ArrayLike<unknown> | TypedColumn;

export function isTyped(column: Column): column is TypedColumn {
  return (column as TypedColumn).type !== undefined;
}

export function structOf(names: readonly string[], parts: readonly Column[]): PartsColumn {
  return { type: 'parts', names, parts };
}

export function tupleOf(parts: readonly Column[]): PartsColumn {
  return { type: 'parts', names: undefined, parts };
}

/** Each 64-bit item as two words, the low one first. Reading them makes no BigInt. */
export function wordsOf(items: BigInt64Array | Float64Array): Int32Array {
  return new Int32Array(items.buffer, items.byteOffset, 2 * items.length);
}

/** The rows from `start` up to `end`, sharing the column's memory where it can. */
export function sliceColumn(column: Column, start: number, end: number): Column {
  if (!isTyped(column)) {
    return ArrayBuffer.isView(column)
      ? (column as Int32Array).subarray(start, end)
      : (column as unknown[]).slice(start, end);
  }
  switch (column.type) {
    case 'boolean':
      return { type: 'boolean', flags: column.flags.subarray(start, end) };
    case 'date':
      return { type: 'date', times: column.times.subarray(start, end) };
    case 'coded':
      return { ...column, codes: column.codes.subarray(start, end) };
    case 'text':
      return { ...column, starts: column.starts.subarray(start, end), ends: column.ends.subarray(start, end) };
    case 'nullable':
      return {
        type: 'nullable',
        marks: column.marks.subarray(start, end),
        inner: sliceColumn(column.inner, start, end),
      };
    case 'parts':
      return { ...column, parts: column.parts.map((part) => sliceColumn(part, start, end)) };
    case 'variants':
      return {
        ...column,
        tags: column.tags.subarray(start, end),
        inner: sliceColumn(column.inner, start, end) as PartsColumn,
      };
    case 'list':
      return { ...column, bounds: column.bounds.subarray(start, end + 1) };
    case 'typedArrays':
      return { ...column, inner: sliceColumn(column.inner, start, end) as ListColumn };
  }
}

/** A Buffer searches many times faster than a Uint8Array. */
export function hasMark(marks: Uint8Array, length: number, mark: number): boolean {
  return Buffer.from(marks.buffer, marks.byteOffset, length).includes(mark);
}

/** The column as if all its rows were plain objects with the properties of this shape. */
export function shapedAs({ shapes, inner }: VariantsColumn, tag: number): PartsColumn {
  const { names } = shapes[tag];
  return structOf(
    names,
    names.map((name) => inner.parts[inner.names?.indexOf(name) as number]),
  );
}

/** The column without the marks, or the other shapes, that no row has, as after a filter. */
export function tightened(column: Column, length: number): Column {
  if (!isTyped(column)) return column;
  if (column.type === 'parts') return { ...column, parts: column.parts.map((part) => tightened(part, length)) };
  if (column.type === 'variants') {
    const { tags, shapes } = column;
    const isOne = length > 0 && shapes.every((_, tag) => tag === tags[0] || !hasMark(tags, length, tag));
    return isOne && !shapes[tags[0]].prototype ? tightened(shapedAs(column, tags[0]), length) : column;
  }
  if (column.type !== 'nullable') return column;
  const isMarked = hasMark(column.marks, length, Mark.undefined) || hasMark(column.marks, length, Mark.null);
  return isMarked ? column : tightened(column.inner, length);
}

/** Whether it has a form that `shred` only makes `withVariants`. */
export function hasVariants(column: Column): boolean {
  if (!isTyped(column)) return false;
  if (column.type === 'parts') return column.parts.some(hasVariants);
  if (column.type === 'list') return hasVariants(column.items);
  return column.type === 'nullable' ? hasVariants(column.inner) : 'inner' in column;
}

/** Whether every object in the column has been taken apart. */
export function isPlainData(column: Column, length: number): boolean {
  if (!isTyped(column)) {
    for (let i = 0; Array.isArray(column) && i < length; i++) {
      const type = typeof column[i];
      if (type === 'object' ? column[i] !== null : type === 'function' || type === 'symbol') return false;
    }
    return true;
  }
  if (column.type === 'parts') return column.parts.every((part) => isPlainData(part, length));
  if (column.type === 'list') return isPlainData(column.items, column.bounds[length]);
  return !('inner' in column) || isPlainData(column.inner, length);
}
