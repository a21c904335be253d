import { type Codec, hashKey, pairsOf } from '@threadfold/codec';
import type { AnyFunction } from '../plan.ts';
import { type Share, workerOf } from '../worker/protocol.ts';
import type { Chunk } from './chunk.ts';

export const NO_ELEMENTS = { block: undefined, order: new Float64Array(0) };

/** Splits chunks among the workers by key. This is most of what the main thread does for each element. */
export class Scatter {
  #targets = new Uint16Array(0);

  constructor(
    private readonly keyOf: AnyFunction,
    private readonly workers: number,
    private readonly codec: Codec,
  ) {}

  /** `firstRank` is the place of the chunk's first element in the stream. */
  split(chunk: Chunk, firstRank: number): Pick<Share, 'block' | 'order'>[] {
    const { values } = chunk;
    if (this.#targets.length < values.length) this.#targets = new Uint16Array(values.length);
    const counts = new Int32Array(this.workers);
    const keys = this.#place(values, counts);
    const shares = Array.from(counts, (count) => ({
      keys: new Array<unknown>(count),
      values: new Array<unknown>(count),
      order: new Float64Array(3 * count),
      length: 0,
    }));
    this.#deal(chunk, keys, firstRank, shares);
    return shares.map(({ keys, values, order, length }) =>
      length === 0 ? NO_ELEMENTS : { block: this.codec.encode(pairsOf(keys, values)), order },
    );
  }

  #place(values: readonly unknown[], counts: Int32Array): unknown[] {
    const { keyOf, workers } = this;
    const targets = this.#targets;
    const keys: unknown[] = new Array(values.length);
    for (let i = 0; i < values.length; i++) {
      const key = keyOf(values[i]);
      const target = workerOf(hashKey(key), workers);
      keys[i] = key;
      targets[i] = target;
      counts[target]++;
    }
    return keys;
  }

  #deal(
    { values, times, marks }: Chunk,
    keys: unknown[],
    firstRank: number,
    shares: { keys: unknown[]; values: unknown[]; order: Float64Array; length: number }[],
  ): void {
    const targets = this.#targets;
    for (let i = 0; i < values.length; i++) {
      const share = shares[targets[i]];
      const at = share.length++;
      share.keys[at] = keys[i];
      share.values[at] = values[i];
      share.order[3 * at] = times ? times[i] : 0;
      share.order[3 * at + 1] = marks ? marks[i] : -Infinity;
      share.order[3 * at + 2] = firstRank + i;
    }
  }
}
