import { emptyArray } from '@threadfold/codec';
import { AccumulatorSizes } from '@threadfold/engine';

/** Sampling walks through objects, so its result is reused for this long. */
const SAMPLING_MS = 10;

/** Estimates the memory of a pool. It samples the values, and scales the last sample by their number in between. */
export class PoolSize {
  #sampledAt = -Infinity;
  #count = 0;
  #bytes = 0;

  estimate(count: number, sample: () => number): number {
    if (count === 0) return 0;
    if (performance.now() - this.#sampledAt > SAMPLING_MS || count > 2 * this.#count || 2 * count < this.#count)
      [this.#bytes, this.#count, this.#sampledAt] = [sample(), count, performance.now()];
    return (this.#bytes * count) / this.#count;
  }
}

/** JavaScript values by index, for state that rows of numbers refer to. Index 0 always holds undefined. */
export class ValuePool {
  readonly #values = emptyArray();
  readonly #free: number[] = [];
  readonly #sizes = new AccumulatorSizes();
  readonly #size = new PoolSize();
  #lastUsed = 0;

  constructor() {
    this.#values.push(undefined);
  }

  get bytes(): number {
    const values = this.#values;
    const sample = () =>
      this.#sizes.estimate((index) => values[index], values.length, this.#lastUsed) - 10 * this.#free.length;
    return this.#size.estimate(values.length - 1 - this.#free.length, sample);
  }

  get(index: number): unknown {
    if (index > 0) this.#lastUsed = index | 0;
    return this.#values[index | 0];
  }

  /** Brings the values at these indexes into the processor's cache. It overwrites the indexes, or the loads would be optimised away. */
  prefetch(indexes: Float64Array, length: number): void {
    const values = this.#values;
    for (let n = 0; n < length; n++) {
      const index = indexes[n] | 0;
      indexes[n] = Number(index >= 0 && index < values.length && typeof values[index] === 'object');
    }
  }

  /** Replaces the value at `index`, which may be 0, and gives the index of the new one. */
  put(index: number, value: unknown): number {
    if (value === undefined) return this.release(index);
    const target = index | 0 || (this.#free.pop() ?? this.#values.length);
    this.#values[target] = value;
    return target;
  }

  release(index: number): 0 {
    if (index === 0) return 0;
    this.#values[index | 0] = undefined;
    this.#free.push(index | 0);
    return 0;
  }
}
