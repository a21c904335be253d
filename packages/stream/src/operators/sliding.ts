import type { Fold } from './fold.ts';
import type { Grid } from './grid.ts';
import { OpenSlices } from './open-slices.ts';
import { type Elements, Operator } from './operator.ts';
import type { Output } from './output.ts';
import { addToSlice, firstFrom, mergeNextWindow, mergeWindow, noSlices, type SlicedState } from './slices.ts';

/** Sliding windows in time, and tumbling ones, whose slide is their size. An element goes into one slice. */
export class Sliding extends Operator<SlicedState> {
  readonly #open: OpenSlices;

  constructor(
    private readonly fold: Fold,
    out: Output,
    private readonly grid: Grid,
    private readonly lateness: number,
  ) {
    super(out);
    this.#open = new OpenSlices(fold);
  }

  protected create(key: unknown, rank: number): SlicedState {
    return noSlices(key, rank, Infinity);
  }

  override skim(elements: Elements, from: number): number {
    return this.#open.addAll(elements, from, this.due);
  }

  protected override settle(): void {
    this.#open.closeAll();
  }

  protected accept(state: SlicedState, value: unknown, time: number, watermark: number): void {
    const { slot } = state;
    this.#open.close(slot);
    const { grid, lateness } = this;
    const start = grid.startBefore(time);
    const lastEnd = start + grid.size;
    if (time >= lastEnd || lastEnd - 1 + lateness <= watermark) {
      if (time + lateness <= watermark) this.out.late(value, time);
      if (state.slices.length === 0) this.table.delete(state);
      return;
    }
    const slice = addToSlice(state, grid.sliceOf(time, start), value, this.fold);
    this.#open.open(slot, slice, grid.sliceEnd(time, start));

    let end = grid.endAfter(Math.max(time, watermark + 1 - lateness));
    for (; end <= lastEnd && end - 1 <= watermark; end += grid.slide) {
      this.#emit(state, mergeWindow(state, end - grid.size, end, this.fold), end);
    }
    if (end <= lastEnd && end < state.cursor) state.cursor = end;
    this.#setTimer(state);
  }

  protected override onTimer(state: SlicedState, time: number): void {
    const { grid } = this;
    const { slices, cursor: end } = state;
    this.#open.close(state.slot);
    if (end - 1 === time) {
      const start = end - grid.size;
      this.#emit(state, mergeNextWindow(state, start, end, this.fold), end);
      const next = firstFrom(slices, start + grid.slide);
      state.cursor = next < slices.length ? grid.endAfter(Math.max(end, slices[next].start)) : Infinity;
    }
    while (slices.length > 0 && this.#expiryOfFirst(state) <= time) slices.shift();
    if (slices.length === 0) this.table.delete(state);
    else this.#setTimer(state);
  }

  #emit(state: SlicedState, accumulator: unknown, end: number): void {
    const { size, slide } = this.grid;
    this.fold.emit(state.key, accumulator, size > slide || this.lateness > 0, end - 1, { start: end - size, end });
  }

  #expiryOfFirst({ slices }: SlicedState): number {
    return this.grid.startBefore(slices[0].start) + this.grid.size - 1 + this.lateness;
  }

  #setTimer(state: SlicedState): void {
    this.wakeBy(state, Math.min(state.cursor - 1, this.#expiryOfFirst(state)));
  }
}
