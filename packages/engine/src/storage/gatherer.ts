import { type Batch, batchOf, pairsOf } from '@threadfold/codec';
import type { BatchSize } from './batch-size.ts';
import { Column } from './column.ts';

/** Gathers records, or pairs if it is given keys too, into batches of a fitting size. */
export class Gatherer {
  readonly keys = new Column();
  readonly values = new Column();

  constructor(readonly size: BatchSize) {}

  /** Tells whether the batch is now full. */
  add(value: unknown): boolean {
    this.values.push(value);
    return this.full;
  }

  get full(): boolean {
    return this.values.length >= this.size.limit;
  }

  /** The batch is valid until more is added. */
  take(): Batch {
    const keys = this.keys.length > 0 ? this.keys.view() : undefined;
    const values = this.values.view();
    this.keys.clear();
    this.values.clear();
    this.size.observe(values, keys);
    return keys ? pairsOf(keys, values) : batchOf(values);
  }

  rest(): Batch[] {
    return this.values.length > 0 ? [this.take()] : [];
  }
}
