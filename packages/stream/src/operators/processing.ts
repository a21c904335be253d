import { copy, show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import { asyncFunction } from '../arguments.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { LIST_FIELDS, Lists } from '../state/lists.ts';
import type { ProcessRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { ValuePool } from '../state/value-pool.ts';
import type { ProcessContext, Processor } from '../types.ts';
import type { Elements } from './elements.ts';
import { Operator, type OperatorContext, type Restored } from './operator.ts';
import { renewed, underNewTtl } from './ttl.ts';

/** After the end of input, a key may set so many timers past its last element. One that renews itself would never stop. */
const MOST_FINAL_TIMERS = 1000;

// The fields of a key's row, which `ProcessRecord` describes.
const [VALUE, EXPIRES, LATEST, FINAL_TIMERS, TIMERS] = [0, 1, 2, 3, 4].map((n) => FIRST_FIELD + n);

/**
 * `process` without windows: calls the user's functions for each element and timer, with the key's state. The user's timers
 * are in a list for each key, and the store's timer is set to the first of them or to the state's expiry.
 */
export class Processing extends Operator {
  readonly #values = new ValuePool();
  readonly #timers = new Lists(this.store, TIMERS, 1);
  readonly #context: ProcessContext<unknown, unknown, unknown>;
  /** The group id of the key whose function is running, or -1. */
  #current = -1;
  #time = 0;
  #watermark = -Infinity;

  constructor(
    context: OperatorContext,
    private readonly processor: Processor<unknown, unknown, unknown, unknown>,
    private readonly vertex: VertexOf<'keyed'>,
  ) {
    super(context, TIMERS + LIST_FIELDS);
    this.#context = Object.assign(new Processing.#Context(this), {
      // The result may be part of the state, which the next call may change.
      emit: (result: unknown) => this.#group >= 0 && this.out.emit(copy(result), this.#time),
      setTimer: (time: unknown) => this.#setTimer(this.#group, this.#checked(time)),
      deleteTimer: (time: unknown) => this.#deleteTimer(this.#group, this.#checked(time)),
    });
  }

  /** V8 looks up the accessors of a literal by name on each use, and inlines those of a class. */
  static readonly #Context = class Context {
    readonly #own: Processing;

    constructor(own: Processing) {
      this.#own = own;
    }
    get key() {
      return copy(this.#own.store.keys.keyAt(this.#own.#group));
    }
    get time() {
      return this.#own.#time;
    }
    get watermark() {
      return this.#own.#watermark;
    }
    get state() {
      return this.#own.#values.get(this.#own.store.get(this.#own.#group, VALUE));
    }
    set state(value) {
      this.#own.#write(this.#own.#group, value);
    }
  };

  get #group(): number {
    if (this.#current >= 0) return this.#current;
    throw asyncFunction(this.vertex.origin, 'a function that uses its context after it has returned');
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const { store } = this;
    const time = elements.times[row];
    const isNew = this.create(group);
    if (isNew) store.set(group, EXPIRES, Infinity);
    if (isNew || time > store.get(group, LATEST)) store.set(group, LATEST, time);
    this.#enter(group, time, elements.watermarks[row]);
    this.#leave(this.processor.onElement(elements.valueAt(row), this.#context));
    this.onTimer(group, elements.watermarks[row]);
  }

  /** Fires the key's timers up to the watermark. Then it sets the store's timer, or deletes a key that has nothing left. */
  protected onTimer(group: number, watermark: number): void {
    const { store } = this;
    const timers = this.#timers;
    const hasEnded = this.finalWatermark !== undefined;
    // The watermark of processing time is 1 ms behind the clock, at whose reading a timer is due.
    const lag = this.vertex.isTimed ? 0 : 1;
    if (hasEnded && !this.vertex.isTimed && !timers.isEmpty(group)) {
      timers.clear(group);
      this.#warn('has timers by the clock, which do not fire at the end of input. Those in event time do.');
    }
    for (
      let time = this.#firstTimer(group);
      time < Infinity && time - lag <= watermark;
      time = this.#firstTimer(group)
    ) {
      timers.remove(group, timers.first(group));
      this.#enter(group, time, hasEnded ? Infinity : watermark);
      this.#leave(this.processor.onTimer?.(time, this.#context));
    }
    this.#expire(group, watermark + 1);
    if (store.get(group, VALUE) === 0 && timers.isEmpty(group)) store.delete(group);
    else store.setTimer(group, Math.min(this.#firstTimer(group) - lag, store.get(group, EXPIRES) - 1));
  }

  #firstTimer(group: number): number {
    const timers = this.#timers;
    return timers.isEmpty(group) ? Infinity : timers.entries[timers.first(group)];
  }

  #enter(group: number, time: number, watermark: number): void {
    this.#expire(group, time);
    this.#current = group;
    this.#time = time;
    this.#watermark = watermark;
  }

  #leave(returned: unknown): void {
    this.#current = -1;
    if (!(returned instanceof Promise)) return;
    returned.catch(() => {});
    throw asyncFunction(this.vertex.origin, 'a function that returns a promise');
  }

  #write(group: number, value: unknown): void {
    const { store } = this;
    store.set(group, VALUE, this.#values.put(store.get(group, VALUE), value));
    const expires = store.get(group, EXPIRES);
    store.set(
      group,
      EXPIRES,
      value === undefined ? Infinity : renewed(expires, this.#time, this.#watermark, this.vertex.ttl),
    );
  }

  #expire(group: number, time: number): void {
    if (time < this.store.get(group, EXPIRES)) return;
    // Without a ttl, the expiry is from an earlier run that had one.
    if (this.vertex.ttl < Infinity) this.#write(group, undefined);
    else this.store.set(group, EXPIRES, Infinity);
  }

  #setTimer(group: number, time: number): void {
    const { store } = this;
    const timers = this.#timers;
    if (this.finalWatermark !== undefined && time > store.get(group, LATEST)) {
      store.set(group, FINAL_TIMERS, store.get(group, FINAL_TIMERS) + 1);
      if (store.get(group, FINAL_TIMERS) > MOST_FINAL_TIMERS) {
        this.#warn(
          `has a key that set over ${MOST_FINAL_TIMERS} timers after the end of input, and the rest were dropped. Set none once context.watermark is Infinity.`,
        );
        return;
      }
    }
    const next = timers.from(group, time);
    if (next < timers.end(group) && timers.entries[next] === time) return;
    const at = timers.insert(group, next);
    timers.entries[at] = time;
  }

  #deleteTimer(group: number, time: number): void {
    const timers = this.#timers;
    const at = timers.from(group, time);
    if (at < timers.end(group) && timers.entries[at] === time) timers.remove(group, at);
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

  override onRestored(group: number, restored: Restored): void {
    const [{ store }, { ttl }] = [this, this.vertex];
    if (restored.ttl === ttl || ttl === Infinity || store.get(group, VALUE) === 0) return;
    const old = store.get(group, EXPIRES);
    // If the old ttl is not known, the state was written no later than its key's latest element or timer.
    const longest = Math.max(store.get(group, LATEST), restored.watermark + 1) + ttl;
    const expires = restored.ttl === undefined ? Math.min(old, longest) : underNewTtl(old, restored, ttl);
    store.set(group, EXPIRES, expires);
    store.setTimer(group, expires - 1);
  }

  get pooledBytes(): number {
    return this.#values.bytes + this.#timers.bytes;
  }

  save(group: number): ProcessRecord {
    const { store } = this;
    const record: ProcessRecord = {
      value: this.#values.get(store.get(group, VALUE)),
      expires: store.get(group, EXPIRES),
      timers: this.#timers.map(group, (at) => this.#timers.entries[at]),
      latest: store.get(group, LATEST),
    };
    if (this.finalWatermark !== undefined) record.finalTimers = store.get(group, FINAL_TIMERS);
    return record;
  }

  load(group: number, { value, expires, timers, done = 0, latest, finalTimers = 0 }: ProcessRecord): void {
    const { store } = this;
    store.set(group, VALUE, this.#values.put(0, value));
    store.set(group, EXPIRES, expires);
    store.set(group, LATEST, latest);
    store.set(group, FINAL_TIMERS, finalTimers);
    for (let n = done; n < timers.length; n++) {
      const at = this.#timers.append(group);
      this.#timers.entries[at] = timers[n];
    }
  }

  release(group: number): void {
    this.#values.release(this.store.get(group, VALUE));
    this.#timers.clear(group);
  }
}
