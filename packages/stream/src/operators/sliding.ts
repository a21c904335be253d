import type { Cells } from './cells.ts';
import type { Fold } from './fold.ts';
import type { Grid } from './grid.ts';
import { OpenSlices } from './open-slices.ts';
import { type Elements, PerKey } from './operator.ts';
import type { Output } from './output.ts';
import {
  addTo,
  firstFrom,
  mergeNextWindow,
  mergeWindow,
  noSlices,
  type Slice,
  type SlicedState,
  sliceAt,
} from './slices.ts';
import { isWorthRemoving, removeFirst } from './timers.ts';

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
  #opensSlice(open: OpenSlices, { slots, times, watermarks, sequences, firstSequence }: Elements, at: number): boolean {
    const { grid } = this;
    const time = times[at];
    const start = grid.startBefore(time);
    const end = grid.sliceEnd(time, start);
    if (Math.min(this.due, end - 1) <= watermarks[at] || time >= start + grid.size) return false;
    const state = this.table.obtain(slots[at], firstSequence + sequences[at]);
    open.found[at] = open.open(state.slot, sliceAt(state, grid.sliceOf(time, start)), end);
    state.cursor = Math.min(state.cursor, grid.endAfter(time));
    this.#setTimer(state, watermarks[at]);
    return true;
  }

  protected override settle(): void {
    this.#open.closeAll();
  }

  protected accept(state: SlicedState, value: unknown, time: number, watermark: number): void {
    const { grid } = this;
    const expired = Math.max(watermark - this.lateness, this.expiredUpTo);
    const start = grid.startBefore(time);
    const lastEnd = start + grid.size;
    if (time >= lastEnd || lastEnd - 1 <= expired) {
      if (time <= expired) this.out.late(value, time);
      if (state.slices.length === 0) this.table.delete(state);
      return;
    }
    const slice = sliceAt(state, grid.sliceOf(time, start));
    this.#open.close(state.slot, slice);
    addTo(slice, value, this.fold);

    let end = grid.endAfter(Math.max(time, expired + 1));
    for (; end <= lastEnd && end - 1 <= watermark; end += grid.slide) {
      this.#emit(mergeWindow(state, end - grid.size, end, this.fold), end);
    }
    if (end <= lastEnd && end < state.cursor) state.cursor = end;
    this.#setTimer(state, watermark);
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
    const dead = this.#firstLive(slices, time);
    if (isWorthRemoving(dead, slices.length)) removeFirst(slices, dead);
    if (slices.length === 0) this.table.delete(state);
    else this.#setTimer(state, time);
  }

  #emit(accumulator: unknown, end: number): void {
    const { size, slide } = this.grid;
    this.out.start = end - size;
    this.out.end = end;
    this.fold.emit(accumulator, size > slide || this.lateness > 0, end - 1);
  }

  #expiryOf({ start }: Slice): number {
    return this.grid.startBefore(start) + this.grid.size - 1 + this.lateness;
  }

  /** The index of the first slice that is in a window which has not expired at this watermark. */
  #firstLive(slices: Slice[], watermark: number): number {
    if (slices.length === 0 || this.#expiryOf(slices[0]) > watermark) return 0;
    return firstFrom(slices, this.grid.endAfter(watermark + 1 - this.lateness) - this.grid.size);
  }

  #setTimer(state: SlicedState, watermark: number): void {
    const { slices } = state;
    const first = slices[this.#firstLive(slices, watermark)] ?? slices[0];
    this.wakeBy(state, Math.min(state.cursor - 1, this.#expiryOf(first)));
  }
}
