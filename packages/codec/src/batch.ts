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
