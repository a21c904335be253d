import { copy } from '@threadfold/codec';
import { LIST_FIELDS, Lists } from '../state/lists.ts';
import type { BufferedJoinRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { ValuePool } from '../state/value-pool.ts';
import type { Elements } from './elements.ts';
import { Operator, type OperatorContext } from './operator.ts';

/** The fields of a buffered element. `UNMATCHED` is 1 while an outer join still owes a result for it. */
export const [TIME, UNMATCHED, WIDTH] = [0, 2, 3];
const VALUE = 1;
export const [LEFT, RIGHT] = [0, 1];
export const SIDES = [LEFT, RIGHT];
const PREFETCHED_ROWS = 128;
/** The state of fewer keys is in the processor's cache anyway. */
const FEWEST_PREFETCHED_KEYS = 1 << 14;

/** The state of a join that buffers each key's elements of both inputs, by time and then by arrival. */
export abstract class BufferedJoin extends Operator {
  protected readonly buffers = SIDES.map((side) => new Lists(this.store, FIRST_FIELD + side * LIST_FIELDS, WIDTH));
  readonly #values = SIDES.map(() => new ValuePool());
  readonly #prefetched = new Float64Array(PREFETCHED_ROWS);

  /** `mayChangeResults` says that the steps after the join may change the elements, which then must not be the buffered ones. */
  constructor(
    context: OperatorContext,
    private readonly mayChangeResults: boolean,
  ) {
    super(context, FIRST_FIELD + 2 * LIST_FIELDS);
  }

  /**
   * With many keys, each element would wait for several cache misses in a row: its key's row, the partners' entries, and their
   * objects. JavaScript has no prefetch instruction, but a processor overlaps the loads of a short loop whose iterations are
   * independent. So this reads all of those for the next few elements, one level at a time, and handles none.
   */
  protected override processRun(elements: Elements, from: number): number {
    if (from % PREFETCHED_ROWS !== 0 || this.store.size < FEWEST_PREFETCHED_KEYS) return from;
    const [{ groups }, { buffers }, found] = [elements, this, this.#prefetched];
    const length = Math.min(PREFETCHED_ROWS, elements.length - from);
    for (let n = 0; n < length; n++)
      found[n] = this.store.timerOf(groups[from + n]) + Number(this.store.has(groups[from + n]));
    for (const side of SIDES) {
      const [buffer, values] = [buffers[side], this.#values[side]];
      for (let n = 0; n < length; n++) found[n] = buffer.first(groups[from + n]);
      for (let n = 0; n < length && buffer.entries.length > 0; n++)
        found[n] = buffer.entries[Math.min(found[n] + VALUE, buffer.entries.length - 1) | 0];
      values.prefetch(found, length);
    }
    return from;
  }

  /** `value` is from the input `side`, and `partner` from the other. */
  protected emitPair(side: number, value: unknown, partner: unknown, time: number): void {
    const pair = side === LEFT ? [value, partner] : [partner, value];
    this.out.emit(this.mayChangeResults ? pair.map(copy) : pair, time);
  }

  protected valueAt(side: number, at: number): unknown {
    return this.#values[side].get(this.buffers[side].entries[at + VALUE]);
  }

  protected insert(group: number, side: number, time: number, value: unknown, isUnmatched = false): void {
    const buffer = this.buffers[side];
    const at = buffer.insert(group, buffer.after(group, time));
    buffer.entries[at + TIME] = time;
    buffer.entries[at + VALUE] = this.#values[side].put(0, value);
    buffer.entries[at + UNMATCHED] = Number(isUnmatched);
  }

  protected removeBefore(group: number, side: number, end: number): void {
    const buffer = this.buffers[side];
    for (let at = buffer.first(group); at < end; at += WIDTH) this.#values[side].release(buffer.entries[at + VALUE]);
    buffer.removeBefore(group, end);
  }

  get pooledBytes(): number {
    return [...this.buffers, ...this.#values].reduce((total, { bytes }) => total + bytes, 0);
  }

  save(group: number): BufferedJoinRecord {
    const sides = this.buffers.map((buffer, side) => {
      const times = buffer.map(group, (at) => buffer.entries[at + TIME]);
      const values = buffer.map(group, (at) => this.valueAt(side, at));
      const unmatched = buffer.map(group, (at) => buffer.entries[at + UNMATCHED] === 1);
      return unmatched.includes(true) ? { times, values, unmatched } : { times, values };
    });
    return { sides };
  }

  load(group: number, { sides }: BufferedJoinRecord): void {
    for (const [side, { times, values, unmatched }] of sides.entries())
      for (const [n, time] of times.entries()) this.insert(group, side, time, values[n], unmatched?.[n]);
  }

  release(group: number): void {
    for (const side of SIDES) {
      this.removeBefore(group, side, this.buffers[side].end(group));
      this.buffers[side].clear(group);
    }
  }
}
