import type { SlicesRecord } from '../state/records.ts';
import type { CountWindows } from '../windows.ts';
import type { Elements } from './elements.ts';
import type { Fold } from './fold.ts';
import { Grid } from './grid.ts';
import type { OperatorContext, Restored } from './operator.ts';
import { END_OF_INPUT } from './output.ts';
import { CURSOR, SlicedWindows } from './sliced-windows.ts';

/**
 * Sliding windows in which an element's position is its number among those of its key. Each key has a timer at the end of
 * input, for the elements that no window has emitted by then.
 */
export class CountWindowOperator extends SlicedWindows {
  /** The field that has the timestamp of the key's latest element. */
  readonly #timeField = this.store.width - 1;
  readonly #emitsLeftovers: boolean;

  constructor(context: OperatorContext, fold: Fold, { size, slide, flush }: CountWindows) {
    // The offset makes windows end at multiples of the slide.
    super(context, fold, new Grid(size, slide, -size), 1);
    this.#emitsLeftovers = flush;
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const { grid, slices, store } = this;
    const number = store.get(group, CURSOR);
    if (number < grid.startBefore(number) + grid.size) this.addToSlice(group, number, elements, row, 0);
    else this.createWith(group, 0);
    const end = number + 1;
    store.set(group, CURSOR, end);
    store.set(group, this.#timeField, elements.times[row]);
    store.setTimer(group, END_OF_INPUT);
    if (end % grid.slide !== 0) return;
    this.#fire(group, end, elements.times[row]);
    this.removeSlicesBefore(group, slices.from(group, end + grid.slide - grid.size));
    if (slices.isEmpty(group)) store.delete(group);
  }

  protected onTimer(group: number): void {
    const { grid, store } = this;
    const count = store.get(group, CURSOR);
    const leftovers = Math.max(0, (count % grid.slide) - Math.max(0, grid.slide - grid.size));
    // The result must not be late in a window further downstream.
    const time = Math.max(store.get(group, this.#timeField), (this.finalWatermark as number) + 1);
    if (!this.#emitsLeftovers) this.out.losses.dropped += leftovers;
    else if (leftovers > 0) this.#fire(group, grid.endAfter(count), time);
    store.delete(group);
  }

  #fire(group: number, end: number, time: number): void {
    const { size, slide } = this.grid;
    this.emit(this.mergeNextWindow(group, end - size, end), size > slide, time);
  }

  /** Older checkpoints have no such timers. */
  override onRestored(group: number, { watermark }: Restored): void {
    if (watermark < Infinity) this.store.setTimer(group, END_OF_INPUT);
  }

  override save(group: number): SlicesRecord {
    return Object.assign(super.save(group), { time: this.store.get(group, this.#timeField) });
  }

  override load(group: number, record: SlicesRecord): void {
    super.load(group, record);
    this.store.set(group, this.#timeField, record.time as number);
  }
}
