import { copy } from '@threadfold/codec';
import { LIST_FIELDS, Lists } from '../state/lists.ts';
import type { IntervalJoinRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { ValuePool } from '../state/value-pool.ts';
import type { Elements } from './elements.ts';
import { Operator, type OperatorContext } from './operator.ts';

// The fields of a buffered element.
const [TIME, VALUE, WIDTH] = [0, 1, 2];
const SIDES = [0, 1];

/** A symmetric join. Each element probes its key's buffer of the other input, and is then buffered for later ones. */
export class IntervalJoin extends Operator {
  /** For each input, the elements by time and then by arrival. */
  readonly #buffers = SIDES.map((side) => new Lists(this.store, FIRST_FIELD + side * LIST_FIELDS, WIDTH));
  readonly #values = SIDES.map(() => new ValuePool());
  /** For each input, how far its partners may lie ahead. They may lie as far behind as the other input's lie ahead. */
  readonly #ahead: [number, number];

  constructor(
    context: OperatorContext,
    { before, after }: { before: number; after: number },
    private readonly mayChangeResults: boolean,
  ) {
    super(context, FIRST_FIELD + 2 * LIST_FIELDS);
    this.#ahead = [after, before];
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const side = elements.sides?.[row] as number;
    const time = elements.times[row];
    const value = elements.valueAt(row);
    if (time < elements.watermarks[row]) {
      this.out.late(value, time);
      return;
    }
    const others = this.#buffers[1 - side];
    const end = others.after(group, time + this.#ahead[side]);
    for (let at = others.from(group, time - this.#ahead[1 - side]); at < end; at += WIDTH) {
      const other = this.#values[1 - side].get(others.entries[at + VALUE]);
      const pair = side === 0 ? [value, other] : [other, value];
      this.out.emit(this.mayChangeResults ? pair.map(copy) : pair, Math.max(time, others.entries[at + TIME]));
    }
    this.create(group);
    this.#buffer(group, side, time, value);
    this.store.setTimer(group, this.#cleanupTimeOf(side, time));
  }

  protected onTimer(group: number, watermark: number): void {
    for (const side of SIDES) {
      const buffer = this.#buffers[side];
      // An element that is at the watermark is not late, so its partners must still be here.
      const live = buffer.from(group, watermark - this.#ahead[side]);
      this.#removeBefore(group, side, live);
      if (!buffer.isEmpty(group)) this.store.setTimer(group, this.#cleanupTimeOf(side, buffer.entries[live + TIME]));
    }
    if (this.store.timerOf(group) === Infinity) this.store.delete(group);
  }

  /** Later than need be, so that a busy key removes many elements at a time. */
  #cleanupTimeOf(side: number, time: number): number {
    return time + Math.max(0, this.#ahead[side]) + 1 + Math.floor((this.#ahead[0] + this.#ahead[1]) / 4);
  }

  #buffer(group: number, side: number, time: number, value: unknown): void {
    const buffer = this.#buffers[side];
    const at = buffer.insert(group, buffer.after(group, time));
    buffer.entries[at + TIME] = time;
    buffer.entries[at + VALUE] = this.#values[side].put(0, value);
  }

  #removeBefore(group: number, side: number, end: number): void {
    const buffer = this.#buffers[side];
    for (let at = buffer.first(group); at < end; at += WIDTH) this.#values[side].release(buffer.entries[at + VALUE]);
    buffer.removeBefore(group, end);
  }

  get pooledBytes(): number {
    return [...this.#buffers, ...this.#values].reduce((total, { bytes }) => total + bytes, 0);
  }

  save(group: number): IntervalJoinRecord {
    const sides = this.#buffers.map((buffer, side) => ({
      times: buffer.map(group, (at) => buffer.entries[at + TIME]),
      values: buffer.map(group, (at) => this.#values[side].get(buffer.entries[at + VALUE])),
    }));
    return { sides };
  }

  load(group: number, { sides }: IntervalJoinRecord): void {
    for (const [side, { times, values }] of sides.entries())
      for (const [n, time] of times.entries()) this.#buffer(group, side, time, values[n]);
  }

  release(group: number): void {
    for (const side of SIDES) {
      this.#removeBefore(group, side, this.#buffers[side].end(group));
      this.#buffers[side].clear(group);
    }
  }
}
