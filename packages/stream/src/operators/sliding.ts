import type { Cells } from './cells.ts';
import type { Fold } from './fold.ts';
import type { Grid } from './grid.ts';
import { OpenSlices } from './open-slices.ts';
import { type Elements, PerKey } from './operator.ts';
import type { Output } from './output.ts';
import { addTo, firstFrom, mergeNextWindow, mergeWindow, noSlices, type SlicedState, sliceAt } from './slices.ts';

/** Windows in time that slide, or that take late elements. An element goes into one slice. */
export class Sliding extends PerKey<SlicedState> {
  readonly #open: OpenSlices;

  constructor(
    private readonly fold: Fold,
    out: Output,
    private readonly grid: Grid,
    private readonly cells: Cells,
    private readonly lateness: number,
  ) {
    super(out);
    this.#open = new OpenSlices(cells);
  }

  override get bytesBeside(): number {
    return this.cells.bytes;
  }

  protected create(key: unknown, rank: number): SlicedState {
    return noSlices(key, rank, Infinity);
  }

  override skim(elements: Elements, from: number): number {
    const open = this.#open;
    open.begin(elements.slots.length);
    let at = open.findCells(elements, from, this.due);
    while (at < elements.slots.length && this.#opensSlice(open, elements, at))
      at = open.findCells(elements, at + 1, this.due);
    this.cells.add(elements.values, from, at);
    return at;
  }

  /** Unless something is to be emitted first, or the element is in no window that is still to fire. */
  #opensSlice(open: OpenSlices, { slots, times, marks, ranks, firstRank }: Elements, at: number): boolean {
    const { grid } = this;
    const time = times[at];
    const start = grid.startBefore(time);
    const end = grid.sliceEnd(time, start);
    if (Math.min(this.due, end - 1) <= marks[at] || time >= start + grid.size) return false;
    const state = this.table.obtain(slots[at], firstRank + ranks[at]);
    open.found[at] = open.open(state.slot, sliceAt(state, grid.sliceOf(time, start)), end);
    state.cursor = Math.min(state.cursor, grid.endAfter(time));
    this.#setTimer(state);
    return true;
  }

  protected override settle(): void {
    this.#open.closeAll();
  }

  protected accept(state: SlicedState, value: unknown, time: number, watermark: number): void {
    const { grid, lateness } = this;
    const start = grid.startBefore(time);
    const lastEnd = start + grid.size;
    if (time >= lastEnd || lastEnd - 1 + lateness <= watermark) {
      if (time + lateness <= watermark) this.out.late(value, time);
      if (state.slices.length === 0) this.table.delete(state);
      return;
    }
    const slice = sliceAt(state, grid.sliceOf(time, start));
    this.#open.close(state.slot, slice);
    addTo(slice, value, this.fold);

    let end = grid.endAfter(Math.max(time, watermark + 1 - lateness));
    for (; end <= lastEnd && end - 1 <= watermark; end += grid.slide) {
      this.#emit(mergeWindow(state, end - grid.size, end, this.fold), end);
    }
    if (end <= lastEnd && end < state.cursor) state.cursor = end;
    this.#setTimer(state);
  }

  protected override onTimer(state: SlicedState, time: number): void {
    const { grid } = this;
    const { slices, cursor: end } = state;
    if (end - 1 === time) {
      const start = end - grid.size;
      // Earlier slices have been in a window already.
      for (let at = firstFrom(slices, end - grid.slide); at < slices.length && slices[at].start < end; at++)
        this.#open.close(state.slot, slices[at]);
      this.#emit(mergeNextWindow(state, start, end, this.fold), end);
      const next = firstFrom(slices, start + grid.slide);
      state.cursor = next < slices.length ? grid.endAfter(Math.max(end, slices[next].start)) : Infinity;
    }
    while (slices.length > 0 && this.#expiryOfFirst(state) <= time) slices.shift();
    if (slices.length === 0) this.table.delete(state);
    else this.#setTimer(state);
  }

  #emit(accumulator: unknown, end: number): void {
    const { size, slide } = this.grid;
    this.out.start = end - size;
    this.out.end = end;
    this.fold.emit(accumulator, size > slide || this.lateness > 0, end - 1);
  }

  #expiryOfFirst({ slices }: SlicedState): number {
    return this.grid.startBefore(slices[0].start) + this.grid.size - 1 + this.lateness;
  }

  #setTimer(state: SlicedState): void {
    this.wakeBy(state, Math.min(state.cursor - 1, this.#expiryOfFirst(state)));
  }
}
