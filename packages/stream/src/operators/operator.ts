// The base of all keyed operators. An operator is a function from state, ordered input and watermarks to results and state
// changes. It knows nothing of threads or files: its host passes it batches, and empties its output.
import type { StateLayout, StateStore } from '../state/state-store.ts';
import type { Elements } from './elements.ts';
import { type Output, TIMER_SEQUENCES } from './output.ts';

/** What the operator's settings were when its state was saved. */
export interface Restored {
  watermark: number;
  /** Infinity if there was none, and undefined if it is not known. */
  ttl: number | undefined;
}

export interface OperatorContext {
  out: Output;
  /** `width` is the number of fields in a key's row. */
  openStore(layout: StateLayout, width: number): StateStore;
  /** The number of elements from which reducers are compiled. */
  compileAfter: number;
}

export abstract class Operator implements StateLayout {
  readonly store: StateStore;
  /** The windows that ended by this time have been dropped, so a longer `allowedLateness` must not open them again. */
  expiredUpTo = -Infinity;
  protected readonly out: Output;
  /** The watermark before the end of input, once that has come. */
  protected finalWatermark: number | undefined;

  constructor({ out, openStore }: OperatorContext, width: number) {
    this.out = out;
    this.store = openStore(this, width);
  }

  abstract readonly pooledBytes: number;
  abstract save(group: number): object;
  abstract load(group: number, record: never): void;
  abstract release(group: number): void;
  /** Adapts a key from a checkpoint to the present settings. */
  onRestored(_group: number, _restored: Restored): void {}

  /** All timers up to the element's watermark have fired. */
  protected abstract onElement(group: number, elements: Elements, row: number): void;
  protected abstract onTimer(group: number, time: number): void;

  /** A fast path for elements that fire nothing. It gives the first row that it has left to `onElement`. */
  protected processRun(_elements: Elements, from: number): number {
    return from;
  }

  /** Finishes whatever work has been deferred, so that the output and the state are complete. */
  protected flush(): void {}

  /** Gives the first row that is left, which is the length unless the output or the store has filled up. */
  process(elements: Elements, from: number): number {
    const { out, store } = this;
    const { length, groups, watermarks, sequences, firstSequence } = elements;
    let row = this.processRun(elements, from);
    for (; row < length && !out.isFull; row = this.processRun(elements, row + 1)) {
      if (store.nextTimer <= watermarks[row] && (!this.advance(watermarks[row]) || out.isFull)) break;
      out.begin(groups[row], watermarks[row], firstSequence + sequences[row]);
      this.onElement(groups[row], elements, row);
    }
    this.flush();
    return row;
  }

  /** Fires the timers up to `watermark`. False if the output or the store has filled up first. */
  advance(watermark: number): boolean {
    const { out, store } = this;
    for (let time = store.nextTimer; time <= watermark && time < Infinity; time = store.nextTimer) {
      if (out.isFull || store.isFull) return false;
      const group = store.takeTimer(watermark);
      if (group < 0) continue;
      out.begin(group, time, store.sequenceOf(group) - TIMER_SEQUENCES);
      this.onTimer(group, time);
    }
    return true;
  }

  /** The input has ended, and the timers up to its last watermark have fired. The others fire next. */
  finish(watermark: number): void {
    this.finalWatermark = watermark;
  }

  /** Gives the present element's key a row, unless it has one. Tells whether it is new. */
  protected create(group: number): boolean {
    if (this.store.has(group)) return false;
    this.store.create(group, this.out.sequence);
    return true;
  }
}
