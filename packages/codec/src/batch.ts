import { type Column, isTyped, sliceColumn, tupleOf } from './columns/column.ts';
import { valueAt, valuesOf } from './columns/values.ts';

/**
 * A run of records, the unit in which data moves between readers, loops and blocks. A batch is valid until the next
 * one is pulled, so a producer may reuse its columns, and they may be longer than `length`.
 */
export type Batch =
  | { kind: 'values'; length: number; values: Column }
  | PairBatch
  | { kind: 'range'; length: number; start: number; step: number; offset: number };

export interface PairBatch {
  kind: 'pairs';
  length: number;
  keys: Column;
  values: Column;
}

/** Batches in order. Synchronous ones cost less, and `mapPartitions` can read them without buffering. */
export type Batches = Iterable<Batch> | AsyncIterable<Batch>;

export function batchOf(values: ArrayLike<unknown>): Batch;
export function batchOf(values: Column, length: number): Batch;
export function batchOf(values: Column, length = (values as unknown[]).length): Batch {
  const isPair = isTyped(values) && values.type === 'parts' && !values.names && values.parts.length === 2;
  return isPair ? pairsOf(values.parts[0], values.parts[1], length) : { kind: 'values', length, values };
}

export function pairsOf(keys: ArrayLike<unknown>, values: Column): PairBatch;
export function pairsOf(keys: Column, values: Column, length: number): PairBatch;
export function pairsOf(keys: Column, values: Column, length = (keys as unknown[]).length): PairBatch {
  return { kind: 'pairs', length, keys, values };
}

/** The batch's records as one column. */
export function columnOf(batch: Batch): Column {
  if (batch.kind === 'values') return batch.values;
  if (batch.kind === 'pairs') return tupleOf([batch.keys, batch.values]);
  const { start, step, offset, length } = batch;
  if (isInt32Range(batch)) {
    const integers = new Int32Array(length);
    for (let i = 0, number = (start + offset * step) | 0; i < length; i++, number = (number + step) | 0)
      integers[i] = number;
    return integers;
  }
  const numbers = new Float64Array(length);
  for (let i = 0; i < length; i++) numbers[i] = start + (offset + i) * step;
  return numbers;
}

export function isInt32Range({ start, step, offset, length }: Batch & { kind: 'range' }): boolean {
  return [start, step, start + offset * step, start + (offset + length) * step].every((n) => Object.is(n | 0, n));
}

/** The batch's records as an array, which may be the batch's own. */
export function recordsOf(batch: Batch): unknown[] {
  const { length } = batch;
  const values = valuesOf(columnOf(batch), length);
  if (Array.isArray(values) && values.length === length) return values;
  const records: unknown[] = new Array(length);
  for (let i = 0; i < length; i++) records[i] = values[i];
  return records;
}

export function recordAt(batch: Batch, index: number): unknown {
  return batch.kind === 'range' ? batch.start + (batch.offset + index) * batch.step : valueAt(columnOf(batch), index);
}

export function sliceBatch(batch: Batch, start: number, end: number): Batch {
  if (batch.kind === 'range') return { ...batch, offset: batch.offset + start, length: end - start };
  return batchOf(sliceColumn(columnOf(batch), start, end), end - start);
}
