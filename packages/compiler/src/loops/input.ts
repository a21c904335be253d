import {
  type Batch,
  type Column,
  columnOf,
  hasMark,
  isInt32Range,
  isTyped,
  literalText,
  Mark,
  type ObjectShape,
  shapeKey,
  type VectorClass,
  valuesOf,
} from '@threadfold/codec';
import { LONGEST_UNROLLED } from '../evaluate/limits.ts';
import { type Guess, guessOf } from '../guess.ts';
import type { JsonParsers } from './parsed-json.ts';
import type { Current } from './types.ts';

/** All that a loop's text depends on, of the columns that it is given. */
export type Shape =
  | { type: 'int32' | 'float64' | 'bigint' | 'boolean' | 'date' | 'range' | 'int32Range' }
  /** `json` is the shape of the strings once they are parsed (see parsed-json.ts). `column` counts the string columns. */
  | { type: 'coded' | 'text'; column: number; json?: Shape | null }
  | { type: 'any'; guess?: Guess }
  /** `width` is set if the lists are vectors: short lists of numbers that all have this length. */
  | { type: 'list'; items: Shape; width?: number }
  | { type: 'typedArrays'; arrayClass: VectorClass; inner: Shape }
  | { type: 'nullable'; hasUndefined: boolean; inner: Shape }
  | { type: 'variants'; shapes: readonly ObjectShape[]; inner: Shape }
  | { type: 'parts'; names: readonly string[] | undefined; parts: Shape[] };

/** Equal for shapes that get the same loop. */
export function keyOf(shape: Shape): string {
  switch (shape.type) {
    case 'parts':
      return `(${shape.names ? JSON.stringify(shape.names) : ''}${shape.parts.map(keyOf)})`;
    case 'variants':
      return `variants(${shape.shapes.map(shapeKey)}${keyOf(shape.inner)})`;
    case 'typedArrays':
      return `${shape.arrayClass}(${keyOf(shape.inner)})`;
    case 'nullable':
      return `nullable(${shape.hasUndefined} ${keyOf(shape.inner)})`;
    case 'list':
      return `list(${shape.width} ${keyOf(shape.items)})`;
    case 'coded':
    case 'text':
      return shape.json === undefined ? shape.type : `${shape.type}(${shape.json && keyOf(shape.json)})`;
    case 'any':
      return shape.guess ? `any(${shape.guess.type} ${shape.guess.nullish})` : 'any';
    default:
      return shape.type;
  }
}

/** A batch as a loop takes it: the leaves of its shape, in order. */
export interface Input {
  shape: Shape;
  leaves: unknown[];
  length: number;
}

const GUESSED_FROM = 16;
const NESTED_STRINGS = 1 << 16;
/** Fewer lists may have one length by chance, and each length is compiled anew. */
const FEWEST_VECTORS = 16;

/** With `typed` off, every leaf is made an array of real values. */
export function inputOf(batch: Batch, typed: boolean, parsers?: JsonParsers): Input {
  if (batch.kind === 'range')
    return { shape: { type: isInt32Range(batch) ? 'int32Range' : 'range' }, leaves: [batch], length: batch.length };
  const leaves: unknown[] = [];
  let stringColumns = 0;
  let listDepth = 0;
  const shapeOf = (column: Column, length: number): Shape => {
    if (isTyped(column) && column.type === 'parts')
      return { type: 'parts', names: column.names, parts: column.parts.map((part) => shapeOf(part, length)) };
    // An item of a list may be read many times, and has to be the same typed array each time.
    if (typed && isTyped(column) && (column.type !== 'typedArrays' || listDepth === 0)) {
      leaves.push(column);
      switch (column.type) {
        case 'variants':
          return {
            type: 'variants',
            shapes: column.shapes,

            inner: shapeOf(column.inner, length),
          };
        case 'typedArrays':
          return { type: 'typedArrays', arrayClass: column.arrayClass, inner: shapeOf(column.inner, length) };
        case 'nullable': {
          const hasUndefined = hasMark(column.marks, length, Mark.undefined);
          return { type: 'nullable', hasUndefined, inner: shapeOf(column.inner, length) };
        }
        case 'list': {
          listDepth++;
          const items = shapeOf(column.items, column.bounds[length]);
          listDepth--;
          const isOfNumbers = items.type === 'int32' || items.type === 'float64';
          return { type: 'list', items, width: isOfNumbers ? widthOf(column.bounds, length) : undefined };
        }
        case 'coded':
        case 'text': {
          const own = stringColumns++;
          const texts = () => (column.type === 'text' ? column : column.dictionary.textOf(column.codes, length));
          const parsed = parsers?.parse(own, texts, length);
          if (parsed) leaves.push(parsed.isValid);
          // The strings within the parsed values are counted apart, so that the later columns keep their numbers.
          stringColumns = (own + 1) * NESTED_STRINGS;
          const json = parsed && shapeOf(parsed.values, length);
          stringColumns = own + 1;
          return { type: column.type, column: own, json };
        }
        default:
          return { type: column.type };
      }
    }
    const values = valuesOf(column, length);
    leaves.push(values);
    if (!typed) return { type: 'any' };
    if (values instanceof Int32Array || values instanceof Float64Array)
      return { type: values instanceof Int32Array ? 'int32' : 'float64' };
    if (values instanceof BigInt64Array) return { type: 'bigint' };
    return { type: 'any', guess: guessOf(Array.prototype.slice.call(values, 0, Math.min(length, GUESSED_FROM))) };
  };
  return { shape: shapeOf(columnOf(batch), batch.length), leaves, length: batch.length };
}

function widthOf(bounds: Int32Array, length: number): number | undefined {
  const width = bounds[1] - bounds[0];
  if (length < FEWEST_VECTORS || width === 0 || width > LONGEST_UNROLLED) return undefined;
  for (let i = 1; i < length; i++) if (bounds[i + 1] - bounds[i] !== width) return undefined;
  return width;
}

/** The number of items in the batch's outermost lists. */
export function itemsIn(batch: Batch): number {
  const count = (column: Column): number => {
    if (!isTyped(column)) return 0;
    if (column.type === 'parts') return column.parts.reduce((total: number, part) => total + count(part), 0);
    return column.type === 'list'
      ? column.bounds[batch.length] - column.bounds[0]
      : 'inner' in column
        ? count(column.inner)
        : 0;
  };
  return batch.kind === 'range' ? 0 : count(batch.values);
}

/** Whether making the batch's records costs more than reading numbers does. */
export function hasTypedColumns(batch: Batch): boolean {
  const isRich = (column: Column) => isTyped(column) || column instanceof BigInt64Array;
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
