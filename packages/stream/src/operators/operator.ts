import type { Column } from '@threadfold/codec';
import { KeyTable } from './key-table.ts';
import { type Output, TIMER_RANKS } from './output.ts';
import { type KeyState, Timers } from './timers.ts';

/** A worker's share of a chunk. No mark is lower than an earlier one. */
export interface Elements {
  slots: Int32Array;
  values: Column;
  times: Float64Array;
  marks: Float64Array;
  /** Counted from `firstRank`. */
  ranks: Float64Array;
  firstRank: number;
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
  snapshot(): KeyState[];
  restore(saved: KeyState): void;
}

/** An operator in which each key has an object, and one timer for the earliest thing that it has to do. */
export abstract class PerKey<State extends KeyState> implements Operator {
  protected readonly table: KeyTable<State>;
  readonly #timers = new Timers<State>();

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
    return this.table.slotsOf(keys, length);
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
    this.#timers.add(time, state);
  }

  snapshot(): KeyState[] {
    this.settle();
    return this.table.all();
  }

  restore(saved: KeyState): void {
    // Made anew, so that it has the same shape for V8 as every other state.
    const state = Object.assign(this.create(saved.key, saved.rank), saved);
    this.table.add(state);
    if (state.due < Infinity) this.#timers.add(state.due, state);
  }
}
