import { batchOf, hashesOf, mix } from '@threadfold/codec';
import type { Operator } from '../flow.ts';
import { asPairs } from '../pairs.ts';
import type { Origin } from '../plan.ts';

// A Bloom filter in which a key sets three bits of one word. Each bucket of a shuffle has an equal share of the words.

/** A filter that passes nearly all of so many records is not worth asking about the rest. */
const TRIAL = 1 << 14;
const NEARLY_ALL = 0.8;

const wordOf = (hash: number, words: number) => ((mix(hash + 1) >>> 0) * words * 2 ** -32) | 0;
const bitsOf = (hash: number) => (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10));

/** Gives one record: the filter of a bucket's keys. */
export function keyFilter(words: number, origin: Origin): Operator {
  const filter = new Int32Array(words);
  return {
    push(batch) {
      const hashes = hashesOf(asPairs(batch, origin).keys, batch.length);
      for (let i = 0; i < hashes.length; i++) filter[wordOf(hashes[i], words)] |= bitsOf(hashes[i]);
      return undefined;
    },
    end: () => [batchOf([filter])],
  };
}

/** Finds the records that are sure to have no partner in their bucket. */
export class Sieve {
  readonly #filters: Int32Array;
  #seen = 0;
  #droppedInTrial = 0;

  constructor(
    bytes: Uint8Array,
    private readonly buckets: number,
  ) {
    const own = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
    this.#filters = new Int32Array(own.buffer, own.byteOffset, own.length / 4);
  }

  /** Sets their bucket to -1. Which are looked at depends only on their number, so a second run drops the same. */
  sift(hashes: Int32Array, bucketOfEach: Int32Array): void {
    for (let start = 0, end = 0; start < hashes.length; start = end) {
      end = Math.min(hashes.length, start + TRIAL - (this.#seen % TRIAL));
      if (this.#seen < TRIAL) this.#droppedInTrial += this.#drop(hashes, bucketOfEach, start, end);
      else if (this.#droppedInTrial > (1 - NEARLY_ALL) * TRIAL) this.#drop(hashes, bucketOfEach, start, end);
      this.#seen += end - start;
      // The input may be sorted, so the trial is repeated now and then.
      if (this.#seen === 16 * TRIAL) [this.#seen, this.#droppedInTrial] = [0, 0];
    }
  }

  #drop(hashes: Int32Array, bucketOfEach: Int32Array, start: number, end: number): number {
    const filters = this.#filters;
    const words = (filters.length / this.buckets) | 0;
    let dropped = 0;
    for (let i = start; i < end; i++) {
      const missing = ~filters[bucketOfEach[i] * words + wordOf(hashes[i], words)] & bitsOf(hashes[i]);
      const isOut = (missing | -missing) >> 31;
      bucketOfEach[i] |= isOut;
      dropped -= isOut;
    }
    return dropped;
  }
}
