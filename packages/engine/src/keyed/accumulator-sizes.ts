import { heapSizeOf } from '@threadfold/codec';

const SAMPLES = 24;
const HEAVY_BYTES = 1 << 15;
const MOST_HEAVY = 32;

/**
 * Estimates the size of a table's accumulators. Even samples would miss one hot key that grows among a million cold
 * ones, but such a key is often the last one touched, so those are watched by name.
 */
export class AccumulatorSizes {
  readonly #heavy = new Set<number>();
  /** The largest accumulator seen by the last estimate. */
  largest = { slot: 0, bytes: 0 };

  estimate(accumulators: unknown[], lastSlot: number): number {
    if (this.#heavy.size < MOST_HEAVY && heapSizeOf(accumulators[lastSlot]) > HEAVY_BYTES) this.#heavy.add(lastSlot);
    this.largest = { slot: lastSlot, bytes: 0 };
    let heavyBytes = 0;
    for (const slot of this.#heavy) {
      const bytes = heapSizeOf(accumulators[slot]);
      heavyBytes += bytes;
      if (bytes > this.largest.bytes) this.largest = { slot, bytes };
    }

    let sampled = 0;
    let sampledBytes = 0;
    const stride = Math.ceil(accumulators.length / SAMPLES);
    for (let slot = stride >> 1; slot < accumulators.length; slot += stride) {
      if (this.#heavy.has(slot)) continue;
      sampled++;
      sampledBytes += heapSizeOf(accumulators[slot]) + 2;
    }
    return heavyBytes + (sampledBytes / Math.max(1, sampled)) * (accumulators.length - this.#heavy.size);
  }
}
