import type { Fold } from './fold.ts';
import { PerKey, type Restored } from './operator.ts';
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

  protected accept(state: RollingState, value: unknown, time: number, watermark: number): void {
    const goesOn = state.started && (time < state.expires || this.ttl === Infinity);
    state.accumulator = goesOn ? this.fold.add(state.accumulator, value) : this.fold.first(value);
    state.started = true;
    this.fold.emit(state.accumulator, true, time);
    if (this.ttl === Infinity) return;
    state.expires = renewed(state.expires, time, watermark, this.ttl);
    this.wakeBy(state, state.expires - 1);
  }

  override onRestored(restored: Restored): void {
    if (restored.ttl === undefined || restored.ttl === this.ttl || this.ttl === Infinity) return;
    for (const state of this.table.all()) {
      state.expires = underNewTtl(state.expires, restored, this.ttl);
      this.wakeBy(state, state.expires - 1);
    }
  }

  protected override onTimer(state: RollingState, time: number): void {
    if (this.ttl === Infinity) return;
    if (time >= state.expires - 1) this.table.delete(state);
    else this.wakeBy(state, state.expires - 1);
  }
}

/**
 * When state expires after a write at `time`. A write behind the watermark counts from the watermark, or its state could be
 * gone at once. An element that is out of order shortens nothing. Infinity is a state that has had no limit so far.
 */
export function renewed(expires: number, time: number, watermark: number, ttl: number): number {
  const limit = (time < watermark && watermark < Infinity ? watermark : time) + ttl;
  return expires === Infinity ? limit : Math.max(expires, limit);
}

/** When restored state expires if the ttl has changed. State that had none counts as written at the checkpoint. */
export function underNewTtl(expires: number, { ttl: old = Infinity, watermark }: Restored, ttl: number): number {
  if (old < Infinity) return expires - old + ttl;
  return Number.isFinite(watermark) ? watermark + 1 + ttl : Infinity;
}
