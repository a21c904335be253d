import { type Column, grown, heapSizeOf } from '@threadfold/codec';
import { Grouper } from '@threadfold/engine';
import type { StateChanges } from './operator.ts';
import type { Output } from './output.ts';
import type { KeyState } from './timers.ts';

/** So many forgotten keys may stay in the index, beyond one for each live key. */
const SLACK = 1 << 14;
const WEIGHED_STATES = 16;

/**
 * A key's status in the checkpoints' files. The first two must be written next, so the order of the numbers matters.
 *
 *   IS_NEW       No file has it, so deleting it needs no tombstone.
 *   IS_CHANGED   A file has an older state.
 *   IS_DUE       It is unchanged, and has yet to be repeated in this compaction pass.
 *   IS_WRITTEN   It is unchanged since it was written in this pass.
 */
const [IS_NEW, IS_CHANGED, IS_DUE, IS_WRITTEN] = [0, 1, 2, 3];
/** A checkpoint repeats so many unchanged keys for each changed one. With more, it writes more and a restore reads less. */
const REPEATED_PER_CHANGE = 2;
/** A pass takes at most so many checkpoints, which bounds the number of files. */
const LONGEST_PASS = 64;
const FEWEST_REPEATED = 256;

/** The state of each key that has some. Keys come and go on a stream, so the index is rebuilt when most have gone. */
export class KeyTable<State extends KeyState> {
  size = 0;
  #states: (State | undefined)[] = [];
  /** By slot. */
  #statuses = new Uint8Array(0);
  #deleted: unknown[] = [];

  constructor(
    private readonly out: Output,
    private readonly create: (key: unknown, rank: number) => State,
    private readonly beforeRenumbering: () => void,
  ) {}

  slotsOf(keys: Column, length: number): Int32Array {
    // Buffered results refer to slots, so these can change only when there are none.
    if (this.#states.length > 2 * this.size + SLACK && this.out.isEmpty) this.#renumber();
    const slots = this.out.keys.groupsOf(keys, length);
    for (let left = this.out.keys.size - this.#states.length; left > 0; left--) this.#states.push(undefined);
    return slots;
  }

  /** Of the heap, from a few states. */
  get bytesPerKey(): number {
    const samples: State[] = [];
    const stride = Math.ceil(this.#states.length / WEIGHED_STATES);
    for (let slot = this.#states.length - 1; slot >= 0 && this.size > 0; slot -= this.#states[slot] ? stride : 1) {
      if (this.#states[slot]) samples.push(this.#states[slot] as State);
    }
    return samples.reduce((total, state) => total + heapSizeOf(state), 0) / Math.max(1, samples.length);
  }

  /** The key's state, which counts as changed from now on. */
  obtain(slot: number, rank: number): State {
    // The index has a copy of the key, which no reducer can change.
    const state = this.#states[slot] ?? this.#put(slot, this.create(this.out.keys.keyAt(slot), rank), IS_NEW);
    this.markChanged(slot);
    return state;
  }

  add(state: State, isInFile: boolean): void {
    this.#put(this.out.keys.groupOf(state.key), state, isInFile ? IS_DUE : IS_NEW);
  }

  #put(slot: number, state: State, status: number): State {
    if (slot >= this.#statuses.length) this.#statuses = grown(this.#statuses, slot + 1);
    this.size++;
    this.#states[slot] = state;
    this.#statuses[slot] = status;
    state.slot = slot;
    return state;
  }

  delete(state: State): void {
    if (this.#statuses[state.slot] !== IS_NEW) this.#deleted.push(state.key);
    this.#states[state.slot] = undefined;
    this.#statuses[state.slot] = IS_NEW;
    this.size--;
  }

  markChanged(slot: number): void {
    if (this.#statuses[slot] > IS_CHANGED) this.#statuses[slot] = IS_CHANGED;
  }

  markUnsaved(): void {
    this.#statuses.fill(IS_NEW);
  }

  /** Gives the changed keys, and goes on with the compaction pass in proportion to them. */
  changes(): StateChanges {
    const [all, statuses, deleted, states] = [this.#states, this.#statuses, this.#deleted.splice(0), [] as State[]];
    const take = (slot: number) => {
      states.push(all[slot] as State);
      statuses[slot] = IS_WRITTEN;
    };
    for (let slot = 0; slot < all.length; slot++) if (statuses[slot] <= IS_CHANGED && all[slot]) take(slot);
    const changed = states.length + deleted.length;
    if (changed === 0) return { states, deleted, endsPass: false };
    let due = statuses.indexOf(IS_DUE);
    for (
      let left = Math.max(REPEATED_PER_CHANGE * changed, this.size / LONGEST_PASS, FEWEST_REPEATED);
      due >= 0 && left > 0;
      left--
    ) {
      take(due);
      due = statuses.indexOf(IS_DUE, due);
    }
    if (due < 0)
      for (let slot = 0; slot < all.length; slot++) if (statuses[slot] === IS_WRITTEN) statuses[slot] = IS_DUE;
    return { states, deleted, endsPass: due < 0 };
  }

  #renumber(): void {
    this.beforeRenumbering();
    const [live, statuses] = [this.all(), this.#statuses];
    this.out.keys = new Grouper();
    [this.#states, this.#statuses, this.size] = [[], new Uint8Array(0), 0];
    for (const each of live) this.#put(this.out.keys.groupOf(each.key), each, statuses[each.slot]);
  }

  all(): State[] {
    return this.#states.filter((state) => state !== undefined);
  }
}
