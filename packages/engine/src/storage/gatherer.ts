import { type Batch, batchOf, type Column, ColumnBuilder, type PairBatch, pairsOf } from '@threadfold/codec';
import type { LoopSink } from '@threadfold/compiler';
import type { BatchSize } from './batch-size.ts';

/** Gathers records, or pairs if it is given keys too, into batches of a fitting size. */
export class Gatherer implements LoopSink {
  readonly keys = new ColumnBuilder();
  readonly values = new ColumnBuilder();
  holdsObjects = false;

  /** `splitsPairs` says that the columns given to `addAll` are of pairs, to be kept as keys and values. */
  constructor(
    readonly size: BatchSize,
    private readonly splitsPairs = false,
  ) {}

  /** Tells whether the batch is now full. */
  add(value: unknown): boolean {
    this.values.push(this.size.weighed(value));
    return this.full;
  }

  /** Gives a batch if there now is one. A column that makes a fair one by itself is not copied. */
  *addAll(column: Column, length: number): Iterable<Batch> {
    const batch = batchOf(column, length);
    if (2 * length >= this.size.limit) {
      yield* this.rest();
      this.size.observe(length, column);
      yield batch;
      return;
    }
    this.size.expect(length, column);
    if (this.splitsPairs) this.keys.append((batch as PairBatch).keys, length);
    this.values.append(this.splitsPairs ? (batch as PairBatch).values : column, length);
    if (this.full) yield this.take();
  }

  get full(): boolean {
    return this.values.length >= this.size.limit;
  }

  /** The batch is valid until more is added. */
  take(): Batch {
    const { length } = this.values;
    const keys = this.keys.length > 0 ? this.keys.view() : undefined;
    const values = this.values.view();
    this.keys.clear();
    this.values.clear();
    this.size.observe(length, values, keys);
    return keys ? pairsOf(keys, values, length) : batchOf(values, length);
  }

  rest(): Batch[] {
    return this.values.length > 0 ? [this.take()] : [];
  }
}
