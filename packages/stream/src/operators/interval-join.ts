import { copy } from '@threadfold/codec';
import type { Sided } from './fold.ts';
import { PerKey } from './operator.ts';
import type { Output } from './output.ts';
import { firstAfter, type KeyState } from './timers.ts';

/** One side's elements, by time and then by arrival. */
interface Kept {
  times: number[];
  values: unknown[];
}

interface JoinState extends KeyState {
  sides: [Kept, Kept];
}

/** Pairs each element with those of the other side that lie within its bounds. */
export class IntervalJoin extends PerKey<JoinState> {
  /** For each side, how far its partners may lie ahead. They may lie as far behind as the other side's lie ahead. */
  readonly #ahead: [number, number];

  constructor(
    out: Output,
    { before, after }: { before: number; after: number },
    private readonly isSpoilable: boolean,
  ) {
    super(out);
    this.#ahead = [after, before];
  }

  protected create(key: unknown, rank: number): JoinState {
    return {
      key,
      rank,
      due: Infinity,
      slot: 0,
      sides: [
        { times: [], values: [] },
        { times: [], values: [] },
      ],
    };
  }

  protected accept(state: JoinState, sided: Sided, time: number, watermark: number): void {
    const side = sided[1].length;
    const value = sided[side][0];
    if (time < watermark) {
      this.out.late(sided, time);
      if (state.due === Infinity) this.table.delete(state);
      return;
    }
    const own = state.sides[side];
    const other = state.sides[1 - side];
    const end = firstAfter(other.times, time + this.#ahead[side]);
    for (let at = firstAfter(other.times, time - this.#ahead[1 - side] - 1); at < end; at++) {
      const pair = side === 0 ? [value, other.values[at]] : [other.values[at], value];
      this.out.emit(this.isSpoilable ? pair.map(copy) : pair, Math.max(time, other.times[at]));
    }
    const at = firstAfter(own.times, time);
    if (at === own.times.length) {
      own.times.push(time);
      own.values.push(value);
    } else {
      own.times.splice(at, 0, time);
      own.values.splice(at, 0, value);
    }
    this.wakeBy(state, this.#dueOf(side, time));
  }

  protected override onTimer(state: JoinState, watermark: number): void {
    for (const [side, { times, values }] of state.sides.entries()) {
      // An element that is at the watermark is not late, so its partners must still be here.
      const count = firstAfter(times, watermark - this.#ahead[side] - 1);
      times.splice(0, count);
      values.splice(0, count);
      if (times.length > 0) this.wakeBy(state, this.#dueOf(side, times[0]));
    }
    if (state.due === Infinity) this.table.delete(state);
  }

  /** Later than need be, so that a busy key forgets many elements at a time. */
  #dueOf(side: number, time: number): number {
    return time + Math.max(0, this.#ahead[side]) + 1 + Math.floor((this.#ahead[0] + this.#ahead[1]) / 4);
  }
}
