import {
  type Batch,
  type Column,
  columnOf,
  hasMark,
  isInt32Range,
  isTyped,
  literalText,
  Mark,
  type TypedColumn,
  valuesOf,
} from '@threadfold/codec';
import { type Guess, guessOf } from '../guess.ts';
import type { Current } from './types.ts';

/** All that a loop's text depends on, of the columns that it is given. */
export type Shape =
  | { type: 'int32' | 'float64' | 'bigint' | 'boolean' | 'date' | 'coded' | 'text' | 'range' | 'int32Range' }
  | { type: 'any'; guess?: Guess }
  /** Lists of numbers. `width` is set if they are vectors: short lists that all have this length. */
  | { type: 'numbers'; areIntegers: boolean; width?: number }
  | { type: 'nullable'; hasUndefined: boolean; inner: Shape }
  | { type: 'variants'; shapes: readonly (readonly string[])[]; inner: Shape }
  | { type: 'parts'; names: readonly string[] | undefined; parts: Shape[] };

/** A batch as a loop takes it: the leaves of its shape, in order. */
export interface Input {
  shape: Shape;
  leaves: unknown[];
  length: number;
}

const GUESSED_FROM = 16;
/** Each number of a vector gets code of its own. */
const WIDEST_VECTOR = 32;
/** Fewer lists may have one length by chance, and each length is compiled anew. */
const FEWEST_VECTORS = 16;

/** With `typed` off, every leaf is made an array of real values. */
export function inputOf(batch: Batch, typed: boolean): Input {
  const { length } = batch;
  if (batch.kind === 'range')
    return { shape: { type: isInt32Range(batch) ? 'int32Range' : 'range' }, leaves: [batch], length };
  const leaves: unknown[] = [];
  const shapeOf = (column: Column): Shape => {
    if (isTyped(column) && column.type === 'parts')
      return { type: 'parts', names: column.names, parts: column.parts.map(shapeOf) };
    if (typed && isTyped(column) && column.type !== 'list') {
      leaves.push(column);
      if (column.type === 'variants') return { type: 'variants', shapes: column.shapes, inner: shapeOf(column.inner) };
      if (column.type !== 'nullable') return { type: column.type };
      return {
        type: 'nullable',
        hasUndefined: hasMark(column.marks, length, Mark.undefined),
        inner: shapeOf(column.inner),
      };
    }
    if (typed && isListOfNumbers(column)) {
      leaves.push(column);
      return {
        type: 'numbers',
        areIntegers: column.items instanceof Int32Array,
        width: widthOf(column.bounds, length),
      };
    }
    const values = valuesOf(column, length);
    leaves.push(values);
    if (!typed) return { type: 'any' };
    if (values instanceof Int32Array || values instanceof Float64Array)
      return { type: values instanceof Int32Array ? 'int32' : 'float64' };
    if (values instanceof BigInt64Array) return { type: 'bigint' };
    return { type: 'any', guess: guessOf(Array.prototype.slice.call(values, 0, Math.min(length, GUESSED_FROM))) };
  };
  return { shape: shapeOf(columnOf(batch)), leaves, length };
}

function isListOfNumbers(column: Column): column is Extract<TypedColumn, { type: 'list' }> {
  const items = isTyped(column) && column.type === 'list' ? column.items : undefined;
  return items instanceof Int32Array || items instanceof Float64Array;
}

function widthOf(bounds: Int32Array, length: number): number | undefined {
  const width = bounds[1] - bounds[0];
  if (length < FEWEST_VECTORS || width === 0 || width > WIDEST_VECTOR) return undefined;
  for (let i = 1; i < length; i++) if (bounds[i + 1] - bounds[i] !== width) return undefined;
  return width;
}

export function hasVectors(shape: Shape): boolean {
  if (shape.type === 'parts') return shape.parts.some(hasVectors);
  return 'inner' in shape ? hasVectors(shape.inner) : shape.type === 'numbers' && shape.width !== undefined;
}

/** Whether making the batch's records costs more than reading numbers does. */
export function hasTypedColumns(batch: Batch): boolean {
  const isRich = (column: Column) =>
    isTyped(column) ? column.type !== 'list' || isListOfNumbers(column) : column instanceof BigInt64Array;
  return batch.kind !== 'range' && (isRich(batch.values) || (batch.kind === 'pairs' && isRich(batch.keys)));
}

export function rangeText(type: 'range' | 'int32Range'): { setup: string; number: string } {
  if (type === 'range')
    return { setup: 'const { start, step, offset } = leaves[0];', number: '(start + (offset + i) * step)' };
  // Told that these are integers, V8 uses integer arithmetic in the user's functions, where `%` is far cheaper.
  return {
    setup: 'const step = leaves[0].step | 0, start = (leaves[0].start + leaves[0].offset * step) | 0;',
    number: '((start + Math.imul(i, step)) | 0)',
  };
}

/** For a plain loop: declarations, the statement that makes record `i`, and its variables. */
export function plainInputText(shape: Shape): { setup: string; each: string; record: Current } {
  if (shape.type === 'range' || shape.type === 'int32Range') {
    const { setup, number } = rangeText(shape.type);
    return { setup, each: `const x = ${number};`, record: { whole: 'x' } };
  }
  const setup: string[] = [];
  const textOf = (part: Shape): string => {
    if (part.type === 'parts') return literalText(part.names, part.parts.map(textOf));
    return `c${setup.push(`const c${setup.length} = leaves[${setup.length}];`) - 1}[i]`;
  };
  const pair = shape.type === 'parts' && !shape.names && shape.parts.length === 2 ? shape.parts.map(textOf) : undefined;
  const each = pair ? `const k = ${pair[0]}, v = ${pair[1]};` : `const x = ${textOf(shape)};`;
  return { setup: setup.join('\n'), each, record: pair ? { key: 'k', value: 'v' } : { whole: 'x' } };
}
