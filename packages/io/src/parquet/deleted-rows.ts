// Drops the rows of a Parquet file that a table format has marked as deleted. `rows` are always ascending row numbers.
import { type Batch, batchOf, columnOf, pick } from '@threadfold/codec';

function countBelow(rows: Uint32Array, limit: number): number {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rows[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const rowsBetween = (rows: Uint32Array, start: number, end: number) =>
  rows.subarray(countBelow(rows, start), countBelow(rows, end));

/** `firstRow` is the number of the first batch's first row. */
export function* withoutRows(batches: Iterable<Batch>, rows: Uint32Array, firstRow: number): Iterable<Batch> {
  let start = firstRow;
  for (const batch of batches) {
    const dropped = rowsBetween(rows, start, start + batch.length);
    if (dropped.length === 0) yield batch;
    else if (dropped.length < batch.length) {
      const kept = new Int32Array(batch.length - dropped.length);
      for (let row = 0, passed = 0; row < batch.length; row++) {
        if (passed < dropped.length && dropped[passed] === start + row) passed++;
        else kept[row - passed] = row;
      }
      yield batchOf(pick(columnOf(batch), kept), kept.length);
    }
    start += batch.length;
  }
}
