import { buildRows } from './rows.ts';

/**
 * A run of records, the unit in which data moves between readers, loops and blocks. Columns let a generated loop
 * build each record in place, where V8 can often avoid allocating it. A batch is valid until the next one is pulled,
 * so a producer may reuse its columns, and they may be longer than `length`.
 */
export type Batch =
  | { kind: 'values'; length: number; values: ArrayLike<unknown> }
  | { kind: 'pairs'; length: number; keys: ArrayLike<unknown>; values: ArrayLike<unknown> }
  | { kind: 'rows'; length: number; names: readonly string[]; columns: readonly ArrayLike<unknown>[] }
  | { kind: 'range'; length: number; start: number; step: number; offset: number };

/** Batches in order. Synchronous ones cost less, and `mapPartitions` can read them without buffering. */
export type Batches = Iterable<Batch> | AsyncIterable<Batch>;

export function batchOf(values: ArrayLike<unknown>): Batch {
  return { kind: 'values', length: values.length, values };
}

export function pairsOf(keys: ArrayLike<unknown>, values: ArrayLike<unknown>): Batch {
  return { kind: 'pairs', length: keys.length, keys, values };
}

/** The batch's records as an array, which may be the batch's own. */
export function recordsOf(batch: Batch): unknown[] {
  const { length } = batch;
  if (batch.kind === 'rows') return buildRows(batch.names, batch.columns, length);
  if (batch.kind === 'values' && Array.isArray(batch.values) && batch.values.length === length) return batch.values;
  const records: unknown[] = new Array(length);
  if (batch.kind === 'values') for (let i = 0; i < length; i++) records[i] = batch.values[i];
  else if (batch.kind === 'pairs') for (let i = 0; i < length; i++) records[i] = [batch.keys[i], batch.values[i]];
  else for (let i = 0; i < length; i++) records[i] = batch.start + (batch.offset + i) * batch.step;
  return records;
}
