import { KeyIndex } from '@threadfold/engine';
import type { KeyState } from './timers.ts';

/** So many forgotten keys may stay in the index, beyond one for each live key. */
const SLACK = 1 << 14;

/** The state of each key that has some. Keys come and go on a stream, so the index is rebuilt when most have gone. */
export class KeyTable<State extends KeyState> {
  #index = new KeyIndex();
  #states: (State | undefined)[] = [];
  #size = 0;

  constructor(
    private readonly create: (key: unknown, rank: number) => State,
    private readonly beforeRenumbering: () => void,
  ) {}

  /** A small number that stands for the key, until the next renumbering. */
  slotOf(key: unknown): number {
    return this.#index.slotOf(key);
  }

  obtain(slot: number, rank: number): State {
    const state = slot < this.#states.length ? this.#states[slot] : undefined;
    // The index has a copy of the key, which no reducer can change.
    return state ?? this.#put(slot, this.create(this.#index.keyAt(slot), rank));
  }

  add(state: State): void {
    this.#put(this.#index.slotOf(state.key), state);
  }

  #put(slot: number, state: State): State {
    this.#size++;
    this.#states[slot] = state;
    return state;
  }

  delete(state: State): void {
    this.#states[this.#index.slotOf(state.key)] = undefined;
    if (this.#states.length <= 2 * --this.#size + SLACK) return;
    this.beforeRenumbering();
    const live = this.all();
    this.#index = new KeyIndex();
    this.#states = [];
    this.#size = 0;
    for (const each of live) this.add(each);
  }

  all(): State[] {
    return this.#states.filter((state) => state !== undefined);
  }
}
