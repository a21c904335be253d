import type { Batch, PairBatch } from '@threadfold/codec';
import { arrange } from './arrange.ts';
import { BatchSize } from './batch-size.ts';
import { Gatherer } from './gatherer.ts';

const LONGEST_BLOCK = 8192;
const LARGEST_BLOCK_BYTES = 1 << 19;

/** Sorts records into buckets, and hands each bucket's on, in order, whenever they make a batch. */
export class Scatter {
  readonly #buckets: Gatherer[];

  /** `bytes` bounds what waits in all buckets together. */
  constructor(
    buckets: number,
    bytes: number,
    private readonly deliver: (bucket: number, batch: Batch) => void,
  ) {
    const size = new BatchSize(LONGEST_BLOCK, Math.min(LARGEST_BLOCK_BYTES, bytes / buckets));
    this.#buckets = Array.from({ length: buckets }, () => new Gatherer(size));
  }

  addPair(bucket: number, key: unknown, value: unknown): void {
    this.#buckets[bucket].keys.push(key);
    this.addValue(bucket, value);
  }

  addValue(bucket: number, value: unknown): void {
    if (this.#buckets[bucket].add(value)) this.deliver(bucket, this.#buckets[bucket].take());
  }

  /** A column at a time, which keeps each loop on one kind of array. */
  addPairs({ keys, values }: PairBatch, bucketOfEach: Int32Array): void {
    const { starts, positions } = arrange(bucketOfEach, this.#buckets.length);
    for (let start = 0; start < positions.length; ) {
      const bucket = bucketOfEach[positions[start]];
      const gatherer = this.#buckets[bucket];
      const end = starts[bucket + 1];
      gatherer.keys.appendPicked(keys, positions, start, end);
      gatherer.values.appendPicked(values, positions, start, end);
      if (gatherer.full) this.deliver(bucket, gatherer.take());
      start = end;
    }
  }

  flush(): void {
    for (const [bucket, gatherer] of this.#buckets.entries())
      for (const batch of gatherer.rest()) this.deliver(bucket, batch);
  }
}
