import { Operator } from './operator.ts';
import type { KeyState } from './timers.ts';

interface RollingState extends KeyState {
  /** No value can mark an empty state, because any may be an accumulator. */
  started: boolean;
  accumulator: unknown;
}

/** Emits a key's result so far for each of its elements. */
export class Rolling extends Operator<RollingState> {
  protected create(key: unknown, rank: number): RollingState {
    return { key, rank, due: Infinity, started: false, accumulator: undefined };
  }

  protected accept(state: RollingState, value: unknown, time: number): void {
    state.accumulator = state.started ? this.fold.add(state.accumulator, value) : this.fold.first(value);
    state.started = true;
    this.fold.emit(state.key, state.accumulator, true, time);
  }
}
