/**
 * Where sliding windows start and end. Cutting at every start and end gives slices, at most two for each slide,
 * and each window is a run of whole slices.
 */
export class Grid {
  /** How far into a slide some window ends. */
  readonly #cut: number;

  constructor(
    readonly size: number,
    readonly slide: number,
    readonly offset: number,
  ) {
    this.#cut = size % slide;
  }

  /** The latest start of a window at or before `time`. */
  startBefore(time: number): number {
    return Math.floor((time - this.offset) / this.slide) * this.slide + this.offset;
  }

  /** The earliest end of a window after `time`. */
  endAfter(time: number): number {
    return this.startBefore(time - this.size) + this.size + this.slide;
  }

  /** The start of the slice that holds `time`, given `startBefore(time)`. */
  sliceOf(time: number, start: number): number {
    return time >= start + this.#cut ? start + this.#cut : start;
  }

  /** The end of that slice. */
  sliceEnd(time: number, start: number): number {
    return start + (time < start + this.#cut ? this.#cut : this.slide);
  }
}
