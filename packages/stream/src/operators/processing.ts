import { copy, show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import { asyncFunction } from '../arguments.ts';
import type { VertexOf } from '../plan/vertex.ts';
import type { ProcessContext, Processor } from '../types.ts';
import { PerKey, type Restored } from './operator.ts';
import type { Output } from './output.ts';
import { renewed, underNewTtl } from './rolling.ts';
import { firstAfter, isWorthRemoving, type KeyState, removeFirst } from './timers.ts';

/** After the end of input, a key may set so many timers past its last element. One that renews itself would never stop. */
const MOST_FINAL_TIMERS = 1000;

interface ProcessState extends KeyState {
  value: unknown;
  /** The time from which `value` no longer counts. */
  expires: number;
  /** In order, each time once. */
  timers: number[];
  /** So many at the start of `timers` have fired or been deleted. */
  done: number;
  /** The highest timestamp among its elements. */
  latest: number;
}

/** Calls the user's functions for each element and timer, with the key's state. */
export class Processing extends PerKey<ProcessState> {
  readonly #context: ProcessContext<unknown, unknown, unknown>;
  #current: ProcessState | undefined;
  #time = 0;
  #watermark = -Infinity;
  /** Once the input has ended, the timers that each key has set since. */
  #finalTimers: Map<ProcessState, number> | undefined;

  constructor(
    out: Output,
    private readonly processor: Processor<unknown, unknown, unknown, unknown>,
    private readonly vertex: VertexOf<'keyed'>,
  ) {
    super(out);
    const own = this;
    const actions: Pick<ProcessContext<unknown, unknown, unknown>, 'emit' | 'setTimer' | 'deleteTimer'> = {
      // The result may be part of the state, which the next call may change.
      emit: (result) => this.#state && out.emit(copy(result), this.#time),
      setTimer: (time) => this.#setTimer(this.#state, this.#checked(time)),
      deleteTimer: (given) => {
        const [state, time] = [this.#state, this.#checked(given)];
        const at = firstAfter(state.timers, time, state.done) - 1;
        if (at < state.done || state.timers[at] !== time) return;
        if (at === state.done) state.done++;
        else state.timers.splice(at, 1);
      },
    };
    // V8 looks up the accessors of a literal by name on each use, and inlines those of a class.
    class Context {
      get key() {
        return copy(own.#state.key);
      }
      get time() {
        return own.#time;
      }
      get watermark() {
        return own.#watermark;
      }
      get state() {
        return own.#state.value;
      }
      set state(value) {
        const state = own.#state;
        state.value = value;
        state.expires = value === undefined ? Infinity : renewed(state.expires, own.#time, own.#watermark, vertex.ttl);
      }
    }
    this.#context = Object.assign(new Context(), actions);
  }

  get #state(): ProcessState {
    if (this.#current) return this.#current;
    throw asyncFunction(this.vertex.origin, 'a function that uses its context after it has returned');
  }

  protected create(key: unknown, rank: number): ProcessState {
    return {
      key,
      rank,
      due: Infinity,
      slot: 0,
      value: undefined,
      expires: Infinity,
      timers: [],
      done: 0,
      latest: -Infinity,
    };
  }

  protected accept(state: ProcessState, value: unknown, time: number, watermark: number): void {
    if (time > state.latest) state.latest = time;
    this.#enter(state, time, watermark);
    this.#leave(this.processor.onElement(value, this.#context));
    this.#catchUp(state, watermark);
  }

  protected override onTimer(state: ProcessState, time: number): void {
    this.#catchUp(state, time);
  }

  override onRestored(restored: Restored): void {
    const { ttl } = this.vertex;
    if (restored.ttl === ttl || ttl === Infinity) return;
    for (const state of this.table.all().filter(({ value }) => value !== undefined)) {
      // If the old ttl is not known, the state was written no later than its key's latest element or timer.
      const longest = Math.max(state.latest, restored.watermark + 1) + ttl;
      state.expires =
        restored.ttl === undefined ? Math.min(state.expires, longest) : underNewTtl(state.expires, restored, ttl);
      this.wakeBy(state, state.expires - 1);
    }
  }

  override finish(): void {
    this.#finalTimers = new Map();
    if (this.vertex.isTimed) return;
    for (const state of this.table.all()) {
      this.table.markChanged(state.slot);
      if (state.timers.splice(state.done).length > 0)
        this.#warn('has timers by the clock, which do not fire at the end of input. Those in event time do.');
    }
  }

  /** Fires the key's timers up to the watermark, and sees to its next waking. */
  #catchUp(state: ProcessState, watermark: number): void {
    const { timers } = state;
    // The watermark of processing time is 1 ms behind the clock, at whose reading a timer is due.
    const inFlight = this.vertex.isTimed ? 0 : 1;
    while (state.done < timers.length && timers[state.done] - inFlight <= watermark) {
      const time = timers[state.done++];
      this.#enter(state, time, this.#finalTimers ? Infinity : watermark);
      this.#leave(this.processor.onTimer?.(time, this.#context));
    }
    if (isWorthRemoving(state.done, timers.length)) {
      removeFirst(timers, state.done);
      state.done = 0;
    }
    this.#expire(state, watermark + 1);
    if (state.value !== undefined || timers.length > 0)
      this.wakeBy(state, Math.min((timers[state.done] ?? Infinity) - inFlight, state.expires - 1));
    else {
      state.due = Infinity;
      this.table.delete(state);
    }
  }

  #enter(state: ProcessState, time: number, watermark: number): void {
    this.#expire(state, time);
    this.#current = state;
    this.#time = time;
    this.#watermark = watermark;
  }

  #leave(returned: unknown): void {
    this.#current = undefined;
    if (!(returned instanceof Promise)) return;
    returned.catch(() => {});
    throw asyncFunction(this.vertex.origin, 'a function that returns a promise');
  }

  #expire(state: ProcessState, time: number): void {
    if (time < state.expires) return;
    if (this.vertex.ttl < Infinity) state.value = undefined;
    state.expires = Infinity;
  }

  #setTimer(state: ProcessState, time: number): void {
    if (this.#finalTimers && time > state.latest) {
      const count = (this.#finalTimers.get(state) ?? 0) + 1;
      this.#finalTimers.set(state, count);
      if (count > MOST_FINAL_TIMERS) {
        this.#warn(
          `has a key that set over ${MOST_FINAL_TIMERS} timers after the end of input, and the rest were dropped. Set none once context.watermark is Infinity.`,
        );
        return;
      }
    }
    const { timers, done } = state;
    const at = firstAfter(timers, time, done);
    if (at > done && timers[at - 1] === time) return;
    if (at === timers.length) timers.push(time);
    else if (at === done && done > 0) timers[--state.done] = time;
    else timers.splice(at, 0, time);
  }

  #checked(given: unknown): number {
    const time = given instanceof Date ? given.getTime() : given;
    if (Number.isFinite(time) && this.processor.onTimer) return Math.floor(time as number) + 0;
    const problem = this.processor.onTimer
      ? `the time ${show(given)} for a timer. Give a Date or milliseconds since 1970`
      : 'a timer, but has no onTimer';
    throw new ThreadfoldError('INVALID_TIMESTAMP', `${describeOrigin(this.vertex.origin)} was given ${problem}.`);
  }

  #warn(problem: string): void {
    this.out.losses.warning = `${describeOrigin(this.vertex.origin)} ${problem}`;
  }
}
