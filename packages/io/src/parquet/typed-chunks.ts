// Writes a typed column, flat or nested, as Parquet column chunks, a whole column at a time and with no value made.
// column-encoder.ts explains the levels, and writes the columns that are not typed.
import { type Column, counting, isTyped, pick } from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { type Shape, settled } from '../sink/schema.ts';
import { type ChunkContent, type ColumnChunk, writeChunk } from './flat-chunk.ts';
import { flatValues } from './flat-values.ts';
import { encodeRuns } from './run-encoder.ts';

/** The positions that the levels of a field describe. */
interface Positions {
  /** The row of the field's column or, where a null or an empty list ends the path, the complement of its definition level. */
  rows: Int32Array;
  repetitions: Int32Array;
  path: string[];
  /** The level of a null in this field, and the number of lists around it. */
  definition: number;
  depth: number;
}

/** Undefined, with nothing written, if the column does not have just this shape. */
export function writeTypedChunks(
  writer: ParquetWriter,
  name: string,
  shape: Shape,
  column: Column,
  length: number,
): ColumnChunk[] | undefined {
  const [rows, repetitions] = [counting(length).subarray(0, length), new Int32Array(length)];
  const chunks = chunksOf(shape, column, { rows, repetitions, path: [name], definition: 0, depth: 0 });
  return chunks?.map((chunk) => writeChunk(writer, chunk));
}

function chunksOf(given: Shape, column: Column, at: Positions): ChunkContent[] | undefined {
  const [shape, typed] = [settled(given), isTyped(column) ? column : undefined];
  if (typed?.type === 'nullable') {
    const rows = at.rows.map((row) => (row >= 0 && typed.marks[row] !== 0 ? ~at.definition : row));
    return chunksOf(shape, typed.inner, { ...at, rows });
  }
  if (typeof shape === 'string') {
    // These have to be checked or spelt one value at a time.
    if (shape === 'json' || shape === 'bytes') return undefined;
    const { rows, repetitions, path, definition, depth } = at;
    const present = presentIn(rows);
    const count = present.length;
    const values =
      count > 0
        ? flatValues(present[count - 1] === count - 1 ? column : pick(column, present), count, shape)
        : undefined;
    const definitions = encodeRuns(definitionsOf(rows, definition + 1), widthOf(definition + 1));
    const levels = depth > 0 ? [encodeRuns(repetitions, widthOf(depth)), definitions] : [definitions];
    return values || count === 0 ? [{ type: shape, path, levels, positions: rows.length, count, values }] : undefined;
  }
  if ('item' in shape)
    return typed?.type === 'list' ? chunksOf(shape.item, typed.items, itemsAt(typed.bounds, at)) : undefined;
  if ('key' in shape) return undefined;
  const { names, parts } = typed?.type === 'parts' ? typed : { names: undefined, parts: [] };
  if (names?.some((name) => !shape.fields.has(name))) return undefined;
  const fields = [...shape.fields].map(([name, inner]) => {
    const part = parts[names?.indexOf(name) ?? -1];
    return part && chunksOf(inner, part, { ...at, path: [...at.path, name], definition: at.definition + 1 });
  });
  return fields.every((chunks) => chunks !== undefined) ? fields.flat() : undefined;
}

function presentIn(rows: Int32Array): Int32Array {
  const present = new Int32Array(rows.length);
  let count = 0;
  for (let position = 0; position < rows.length; position++) if (rows[position] >= 0) present[count++] = rows[position];
  return present.subarray(0, count);
}

function definitionsOf(rows: Int32Array, ofValue: number): Int32Array {
  const levels = new Int32Array(rows.length);
  for (let position = 0; position < rows.length; position++)
    levels[position] = rows[position] < 0 ? ~rows[position] : ofValue;
  return levels;
}

const widthOf = (highest: number) => 32 - Math.clz32(highest);

function itemsAt(bounds: Int32Array, { rows, repetitions, path, definition, depth }: Positions): Positions {
  let length = 0;
  for (const row of rows) length += row < 0 ? 1 : Math.max(1, bounds[row + 1] - bounds[row]);
  const [items, levels] = [new Int32Array(length), new Int32Array(length).fill(depth + 1)];
  for (let position = 0, next = 0; position < rows.length; position++) {
    const row = rows[position];
    levels[next] = repetitions[position];
    if (row < 0 || bounds[row] === bounds[row + 1]) items[next++] = row < 0 ? row : ~(definition + 1);
    else for (let item = bounds[row]; item < bounds[row + 1]; item++) items[next++] = item;
  }
  return {
    rows: items,
    repetitions: levels,
    path: [...path, 'list', 'element'],
    definition: definition + 2,
    depth: depth + 1,
  };
}
