import { bytesOfColumn, type Column } from '@threadfold/codec';

/** Small enough to stay in the processor's cache and die young, large enough that per-batch work does not show. */
const BATCH_BYTES = 1 << 18;
export const LONGEST_BATCH = 1 << 14;
const FIRST_BATCH = 4;

/** Chooses how many records make a batch, from the size of the last ones, so that large records come few at a time. */
export class BatchSize {
  limit: number;

  constructor(
    private readonly longest = LONGEST_BATCH,
    private readonly bytes = BATCH_BYTES,
  ) {
    this.limit = Math.min(longest, FIRST_BATCH);
  }

  /** Learns from a batch, given as columns of one length. */
  observe(length: number, values: Column, keys?: Column): void {
    if (length === 0) return;
    const size = bytesOfColumn(values, length, 4) + (keys ? bytesOfColumn(keys, length, 4) : 0);
    const fitting = Math.ceil((this.bytes * length) / Math.max(1, size));
    this.limit = Math.min(this.longest, 8 * this.limit, fitting);
  }
}

/** Cuts `count` items into consecutive ranges, each as long as `size` then allows. */
export function* ranges(count: number, size: BatchSize): Iterable<[start: number, end: number]> {
  for (let start = 0; start < count; ) {
    const end = Math.min(count, start + size.limit);
    yield [start, end];
    start = end;
  }
}
