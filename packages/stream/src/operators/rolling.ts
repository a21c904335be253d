import type { Fold } from './fold.ts';
import { PerKey } from './operator.ts';
import type { Output } from './output.ts';
import type { KeyState } from './timers.ts';

interface RollingState extends KeyState {
  /** No value can mark an empty state, because any may be an accumulator. */
  started: boolean;
  accumulator: unknown;
  /** The time from which the accumulator no longer counts. */
  expires: number;
}

/** Emits a key's result so far for each of its elements. */
export class Rolling extends PerKey<RollingState> {
  constructor(
    private readonly fold: Fold,
    out: Output,
    private readonly ttl: number,
  ) {
    super(out);
  }

  protected create(key: unknown, rank: number): RollingState {
    return { key, rank, due: Infinity, slot: 0, started: false, accumulator: undefined, expires: Infinity };
  }

  protected accept(state: RollingState, value: unknown, time: number): void {
    const goesOn = state.started && (time < state.expires || this.ttl === Infinity);
    state.accumulator = goesOn ? this.fold.add(state.accumulator, value) : this.fold.first(value);
    state.started = true;
    this.fold.emit(state.accumulator, true, time);
    if (this.ttl === Infinity) return;
    state.expires = renewed(state.expires, time + this.ttl);
    this.wakeBy(state, state.expires - 1);
  }

  protected override onTimer(state: RollingState, time: number): void {
    if (this.ttl === Infinity) return;
    if (time >= state.expires - 1) this.table.delete(state);
    else this.wakeBy(state, state.expires - 1);
  }
}

/** An element that is out of order shortens nothing. Infinity is a state that has had no limit so far. */
export function renewed(expires: number, limit: number): number {
  return expires === Infinity ? limit : Math.max(expires, limit);
}
