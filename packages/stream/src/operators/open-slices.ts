import type { Fold } from './fold.ts';
import type { Elements } from './operator.ts';
import type { Slice } from './slices.ts';

/**
 * The slice that each key last added to, in dense columns by the key's slot. Most elements go to that same slice, and
 * reaching it through the key's state would cost half a dozen cache misses. While a slice is here, its own
 * accumulator is out of date.
 */
export class OpenSlices {
  /** Each slot's start and end. Equal if it has no slice. */
  #bounds = new Float64Array(64);
  readonly #accumulators: unknown[] = [];
  readonly #slices: (Slice | undefined)[] = [];

  constructor(private readonly fold: Fold) {}

  /** Stops at an element that is outside its slot's slice or behind the watermark, or when a timer is `due`. */
  addAll({ slots, values, times, marks }: Elements, from: number, due: number): number {
    const bounds = this.#bounds;
    const accumulators = this.#accumulators;
    const { add } = this.fold;
    let i = from;
    for (; i < slots.length; i++) {
      const slot = slots[i];
      const time = times[i];
      if (2 * slot >= bounds.length || time < bounds[2 * slot] || time >= bounds[2 * slot + 1]) break;
      if (time <= marks[i] || due <= marks[i]) break;
      accumulators[slot] = add(accumulators[slot], values[i]);
    }
    return i;
  }

  open(slot: number, slice: Slice, end: number): void {
    while (this.#slices.length <= slot) {
      this.#slices.push(undefined);
      this.#accumulators.push(undefined);
    }
    if (2 * slot >= this.#bounds.length) {
      const larger = new Float64Array(4 * slot);
      larger.set(this.#bounds);
      this.#bounds = larger;
    }
    this.#bounds[2 * slot] = slice.start;
    this.#bounds[2 * slot + 1] = end;
    this.#accumulators[slot] = slice.accumulator;
    this.#slices[slot] = slice;
  }

  close(slot: number): void {
    const slice = slot < this.#slices.length ? this.#slices[slot] : undefined;
    if (!slice) return;
    slice.accumulator = this.#accumulators[slot];
    this.#slices[slot] = this.#accumulators[slot] = undefined;
    this.#bounds[2 * slot + 1] = this.#bounds[2 * slot];
  }

  closeAll(): void {
    for (let slot = 0; slot < this.#slices.length; slot++) this.close(slot);
  }
}
