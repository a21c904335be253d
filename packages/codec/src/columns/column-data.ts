// Converts a column to plain data in typed arrays, which several threads can read from shared memory, and back.

import { type Column, isTyped, type ObjectShape, type PartsColumn, type TypedColumn } from './column.ts';
import { Dictionary, type DictionaryData } from './dictionary.ts';
import { shred } from './shred.ts';
import { asBuffer, asText } from './text.ts';

export type ColumnData =
  | Int32Array
  | Float64Array
  | BigInt64Array
  | Extract<TypedColumn, { type: 'boolean' | 'date' | 'text' | 'typedArrays' }>
  | { type: 'coded'; codes: Int32Array; dictionary: DictionaryData }
  | { type: 'nullable'; marks: Uint8Array; inner: ColumnData }
  | { type: 'parts'; names: readonly string[] | undefined; parts: ColumnData[] }
  | { type: 'variants'; tags: Uint8Array; shapes: readonly ObjectShape[]; inner: ColumnData }
  | { type: 'list'; bounds: Int32Array; items: ColumnData };

/** Undefined if some values have no typed form, or are instances of classes. */
export function columnToData(given: Column, length: number): ColumnData | undefined {
  const column = Array.isArray(given) ? shred(given, length) : given;
  if (ArrayBuffer.isView(column)) return column as Int32Array;
  if (!isTyped(column)) return asText(column, length);
  switch (column.type) {
    case 'text':
      return { ...column, decoded: undefined };
    case 'coded':
      return { ...column, dictionary: column.dictionary.toData() };
    case 'nullable': {
      const inner = columnToData(column.inner, length);
      return inner && { ...column, inner };
    }
    case 'list': {
      const items = columnToData(column.items, column.bounds[length]);
      return items && { ...column, items };
    }
    case 'parts': {
      const parts = column.parts.map((part) => columnToData(part, length));
      return parts.every((part) => part !== undefined) ? { ...column, parts } : undefined;
    }
    case 'variants': {
      const inner = column.shapes.some(({ prototype }) => prototype) ? undefined : columnToData(column.inner, length);
      return inner && { ...column, inner };
    }
    default:
      return column;
  }
}

/** The column reads the data's arrays in place. */
export function columnFromData(data: ColumnData): Column {
  if (ArrayBuffer.isView(data)) return data;
  switch (data.type) {
    case 'text':
      return { ...data, bytes: asBuffer(data.bytes) };
    case 'coded':
      return { ...data, dictionary: Dictionary.fromData(data.dictionary) };
    case 'nullable':
      return { ...data, inner: columnFromData(data.inner) };
    case 'variants':
      return { ...data, inner: columnFromData(data.inner) as PartsColumn };
    case 'list':
      return { ...data, items: columnFromData(data.items) };
    case 'parts':
      return { ...data, parts: data.parts.map(columnFromData) };
    default:
      return data;
  }
}
