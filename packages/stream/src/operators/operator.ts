import type { Column } from '@threadfold/codec';
import { KeyTable } from './key-table.ts';
import { type Output, TIMER_RANKS } from './output.ts';
import { type KeyState, Timers } from './timers.ts';

/** A worker's share of a chunk. No mark is lower than an earlier one. */
export interface Elements {
  slots: Int32Array;
  values: Column;
  times: Float64Array;
  watermarks: Float64Array;
  /** Counted from `firstSequence`. */
  sequences: Float64Array;
  firstSequence: number;
}

/** What an incremental checkpoint has to write. See state/changelog.ts. */
export interface StateChanges {
  states: KeyState[];
  /** The keys that an earlier checkpoint has written, and whose state has been deleted since. */
  deleted: unknown[];
  /** Set if every key has been written since the last such checkpoint, counting this one. */
  endsPass: boolean;
}

/** What the operator's settings were when its state was saved. */
export interface Restored {
  watermark: number;
  /** Infinity if there was none, and undefined if it is not known. */
  ttl: number | undefined;
  /** The windows that ended by this time have been dropped, so a longer `allowedLateness` must not open them again. */
  expiredUpTo: number;
}

/** The state and timers of one worker's keys. */
export interface Operator {
  /** How many have state. */
  readonly keys: number;
  readonly bytesPerKey: number;
  /** Of what is kept beside that. */
  readonly bytesBeside: number;
  /** The time of the earliest timer. */
  readonly due: number;
  /** Small numbers that stand for the keys, until the next call. */
  slotsOf(keys: Column, length: number): Int32Array;
  /** Takes elements for as long as they are easy, in a loop of its own, and gives the index of the first that is not. */
  skim(elements: Elements, from: number): number;
  /** All timers up to `watermark` must have fired. */
  push(slot: number, value: unknown, time: number, watermark: number, rank: number): void;
  /** Fires the timers up to `watermark`. False if the output filled up first. */
  advance(watermark: number): boolean;
  /** The input has ended, at this watermark. The timers that are left fire next. */
  finish(watermark: number): void;
  /** The keys that have changed since the last call, and some others for compaction. */
  changes(): StateChanges;
  /** Makes every key count as changed, since no file has it. */
  markUnsaved(): void;
  /** `isInFile` says that later checkpoints still list the file that the state came from. */
  restore(saved: KeyState, isInFile: boolean): void;
  /** Is called when all keys have been restored. */
  onRestored(restored: Restored): void;
}

/** So many timers that are no longer wanted may stay in the queue, beyond one for each key. */
const STALE_TIMERS = 1 << 14;

/** An operator in which each key has an object, and one timer for the earliest thing that it has to do. */
export abstract class PerKey<State extends KeyState> implements Operator {
  protected readonly table: KeyTable<State>;
  protected expiredUpTo = -Infinity;
  #timers = new Timers<State>();

  constructor(protected readonly out: Output) {
    this.table = new KeyTable(out, this.create.bind(this), this.settle.bind(this));
  }

  protected abstract create(key: unknown, rank: number): State;
  protected abstract accept(state: State, value: unknown, time: number, watermark: number): void;
  protected onTimer(_state: State, _time: number): void {}
  /** Brings the states up to date with whatever is kept beside them. */
  protected settle(): void {}
  finish(_watermark: number): void {}

  get keys(): number {
    return this.table.size;
  }

  get bytesPerKey(): number {
    return this.table.bytesPerKey;
  }

  get bytesBeside(): number {
    return 0;
  }

  get due(): number {
    return this.#timers.next;
  }

  slotsOf(keys: Column, length: number): Int32Array {
    // A stale timer keeps its state alive, and may not be due for days.
    if (this.#timers.size > 2 * this.table.size + STALE_TIMERS) this.#dropStaleTimers();
    return this.table.slotsOf(keys, length);
  }

  #dropStaleTimers(): void {
    this.#timers = new Timers();
    for (const state of this.table.all()) if (state.due < Infinity) this.#timers.add(state.due, state);
  }

  skim(_elements: Elements, from: number): number {
    return from;
  }

  push(slot: number, value: unknown, time: number, watermark: number, rank: number): void {
    this.out.at = watermark;
    this.out.rank = rank;
    this.out.slot = slot;
    this.accept(this.table.obtain(slot, rank), value, time, watermark);
  }

  advance(watermark: number): boolean {
    const timers = this.#timers;
    for (let time = timers.next; time <= watermark && time < Infinity; time = timers.next) {
      if (this.out.isFull) return false;
      const state = timers.take();
      if (state.due !== time) continue;
      state.due = Infinity;
      this.table.markChanged(state.slot);
      this.out.at = time;
      this.out.rank = state.rank - TIMER_RANKS;
      this.out.slot = state.slot;
      this.onTimer(state, time);
    }
    return true;
  }

  /** Never postpones: a timer that turns out to be early just sets the next one. */
  protected wakeBy(state: State, time: number): void {
    if (time >= state.due) return;
    state.due = time;
    this.table.markChanged(state.slot);
    this.#timers.add(time, state);
  }

  changes(): StateChanges {
    this.settle();
    return this.table.changes();
  }

  markUnsaved(): void {
    this.table.markUnsaved();
  }

  onRestored({ expiredUpTo }: Restored): void {
    this.expiredUpTo = expiredUpTo;
  }

  restore(saved: KeyState, isInFile: boolean): void {
    // Made anew, so that it has the same shape for V8 as every other state.
    const state = Object.assign(this.create(saved.key, saved.rank), saved);
    this.table.add(state, isInFile);
    if (state.due < Infinity) this.#timers.add(state.due, state);
  }
}
