import { type Batch, batchOf, pairsOf } from '@threadfold/codec';
import { emptyColumn, type PairBatch } from '../pairs.ts';
import { BatchSize } from './batch-size.ts';

const LONGEST_BLOCK = 8192;
const LARGEST_BLOCK_BYTES = 1 << 19;

/** Sorts records into buckets, and hands each bucket's on, in order, whenever they make a batch. */
export class Scatter {
  readonly #keys: unknown[][];
  readonly #values: unknown[][];
  readonly #size: BatchSize;

  /** `bytes` bounds what waits in all buckets together. */
  constructor(
    buckets: number,
    bytes: number,
    private readonly deliver: (bucket: number, batch: Batch) => void,
  ) {
    this.#keys = Array.from({ length: buckets }, emptyColumn);
    this.#values = Array.from({ length: buckets }, emptyColumn);
    this.#size = new BatchSize(LONGEST_BLOCK, Math.min(LARGEST_BLOCK_BYTES, bytes / buckets));
  }

  addPair(bucket: number, key: unknown, value: unknown): void {
    this.#keys[bucket].push(key);
    this.addValue(bucket, value);
  }

  addValue(bucket: number, value: unknown): void {
    if (this.#values[bucket].push(value) >= this.#size.limit) this.#flushBucket(bucket);
  }

  addPairs({ keys, values, length }: PairBatch, bucketOf: (key: unknown) => number): void {
    for (let i = 0; i < length; i++) this.addPair(bucketOf(keys[i]), keys[i], values[i]);
  }

  flush(): void {
    for (let bucket = 0; bucket < this.#values.length; bucket++) {
      if (this.#values[bucket].length > 0) this.#flushBucket(bucket);
    }
  }

  #flushBucket(bucket: number): void {
    const keys = this.#keys[bucket];
    const values = this.#values[bucket];
    this.#keys[bucket] = emptyColumn();
    this.#values[bucket] = emptyColumn();
    this.#size.observe(values, keys.length > 0 ? keys : undefined);
    this.deliver(bucket, keys.length > 0 ? pairsOf(keys, values) : batchOf(values));
  }
}
