import type { CountWindows } from '../windows.ts';
import type { Fold } from './fold.ts';
import { Grid } from './grid.ts';
import { PerKey } from './operator.ts';
import { END_OF_INPUT, type Output } from './output.ts';
import { addTo, mergeNextWindow, noSlices, type SlicedState, sliceAt } from './slices.ts';

interface CountState extends SlicedState {
  /** The timestamp of the latest element. */
  time: number;
}

/** Count windows: sliding windows in which an element's time is its number among those of its key. */
export class Counting extends PerKey<CountState> {
  readonly #grid: Grid;
  readonly #flush: boolean;

  constructor(
    private readonly fold: Fold,
    out: Output,
    { size, slide, flush }: CountWindows,
  ) {
    super(out);
    // The offset makes windows end at multiples of the slide.
    this.#grid = new Grid(size, slide, -size);
    this.#flush = flush;
  }

  protected create(key: unknown, rank: number): CountState {
    return Object.assign(noSlices(key, rank, 0), { time: 0 });
  }

  protected accept(state: CountState, value: unknown, time: number): void {
    const grid = this.#grid;
    const number = state.cursor++;
    const start = grid.startBefore(number);
    state.time = time;
    if (number < start + grid.size) addTo(sliceAt(state, grid.sliceOf(number, start)), value, this.fold);
    const { cursor: end, slices } = state;
    if (end % grid.slide !== 0) return;
    this.#fire(state, end);
    while (slices.length > 0 && slices[0].start < end + grid.slide - grid.size) slices.shift();
    if (slices.length === 0) this.table.delete(state);
  }

  override finish(watermark: number): void {
    const { size, slide } = this.#grid;
    for (const state of this.table.all()) {
      const leftovers = (state.cursor % slide) - Math.max(0, slide - size);
      if (leftovers <= 0) continue;
      this.table.markChanged(state.slot);
      // A result must not be late in the next window.
      state.time = Math.max(state.time, watermark + 1);
      if (this.#flush) this.wakeBy(state, END_OF_INPUT);
      else this.out.losses.dropped += leftovers;
    }
  }

  protected override onTimer(state: CountState): void {
    this.#fire(state, this.#grid.endAfter(state.cursor));
  }

  #fire(state: CountState, end: number): void {
    const { size, slide } = this.#grid;
    this.fold.emit(mergeNextWindow(state, end - size, end, this.fold), size > slide, state.time);
  }
}
