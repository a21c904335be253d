import type { Elements } from './elements.ts';
import type { Fold } from './fold.ts';
import type { Grid } from './grid.ts';
import type { OperatorContext } from './operator.ts';
import { ACCUMULATOR, CURSOR, END, SLICE_WIDTH, SLICES, SlicedWindows, START } from './sliced-windows.ts';

/** Tumbling and sliding windows. A key's timer is for its next window, or for the expiry of its oldest slice. */
export class TimeWindows extends SlicedWindows {
  constructor(
    context: OperatorContext,
    fold: Fold,
    grid: Grid,
    private readonly lateness: number,
  ) {
    super(context, fold, grid);
  }

  protected override processRun(elements: Elements, from: number): number {
    const { accumulators, store } = this;
    if (!accumulators.defers(elements)) return from;
    const to = findSlices(
      elements,
      from,
      store.rows,
      store.width,
      this.slices.entries,
      store.nextTimer,
      accumulators.targets,
    );
    accumulators.addRun(from, to);
    return to;
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const { grid, store } = this;
    const time = elements.times[row];
    const watermark = elements.watermarks[row];
    const expired = Math.max(watermark - this.lateness, this.expiredUpTo);
    const lastEnd = grid.startBefore(time) + grid.size;
    // If the slide is longer than the size, an element may lie between two windows.
    if (time >= lastEnd || lastEnd - 1 <= expired) {
      if (time <= expired) this.out.late(elements.valueAt(row), time, elements.counts?.[row]);
      return;
    }
    this.addToSlice(group, time, elements, row, Infinity);
    // The windows that have fired already, and still take late elements, fire again.
    let end = grid.endAfter(Math.max(time, expired + 1));
    for (; end <= lastEnd && end - 1 <= watermark; end += grid.slide)
      this.#emit(this.mergeWindow(group, end - grid.size, end), end);
    if (end <= lastEnd && end < store.get(group, CURSOR)) store.set(group, CURSOR, end);
    this.#setTimer(group);
  }

  protected onTimer(group: number, time: number): void {
    const { grid, slices, store } = this;
    const end = store.get(group, CURSOR);
    if (end - 1 === time) {
      this.#emit(this.mergeNextWindow(group, end - grid.size, end), end);
      const next = slices.from(group, end - grid.size + grid.slide);
      store.set(
        group,
        CURSOR,
        next < slices.end(group) ? grid.endAfter(Math.max(end, slices.entries[next + START])) : Infinity,
      );
    }
    let live = slices.first(group);
    while (live < slices.end(group) && this.#expiryOf(live) <= time) live += SLICE_WIDTH;
    this.removeSlicesBefore(group, live);
    if (slices.isEmpty(group)) store.delete(group);
    else this.#setTimer(group);
  }

  #emit(accumulator: unknown, end: number): void {
    const { size, slide } = this.grid;
    this.emitWindow(accumulator, size > slide || this.lateness > 0, end - size, end);
  }

  /** The watermark at which the slice's last window stops taking elements. */
  #expiryOf(slice: number): number {
    return this.grid.startBefore(this.slices.entries[slice + START]) + this.grid.size - 1 + this.lateness;
  }

  #setTimer(group: number): void {
    this.store.setTimer(group, Math.min(this.store.get(group, CURSOR) - 1, this.#expiryOf(this.slices.first(group))));
  }
}

/**
 * The hot loop. It goes on while no timer is due, and each element belongs to one of its key's last two slices, in which no
 * window has fired yet. It takes only typed arrays, so that V8 optimises it once.
 */
function findSlices(
  { length, groups, times, watermarks }: Elements,
  from: number,
  rows: Float64Array,
  width: number,
  entries: Float64Array,
  nextTimer: number,
  targets: Int32Array,
): number {
  let row = from;
  for (; row < length && watermarks[row] < nextTimer; row++) {
    const header = groups[row] * width + SLICES;
    const first = rows[header] | 0;
    let at = (rows[header + 1] | 0) - SLICE_WIDTH;
    if (at < first) break;
    const time = times[row];
    // With elements out of order, the processor could not predict a branch here.
    at -= SLICE_WIDTH & -(+(time < entries[at + START]) & +(at > first));
    if (time < entries[at + START] || time >= entries[at + END] || watermarks[row] >= entries[at + END] - 1) break;
    targets[row] = entries[at + ACCUMULATOR];
  }
  return row;
}
