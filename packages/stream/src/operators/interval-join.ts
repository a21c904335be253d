import type { FoldPlan } from '../plan/vertex.ts';
import { BufferedJoin, SIDES, TIME, UNMATCHED, WIDTH } from './buffered-join.ts';
import type { Elements } from './elements.ts';
import type { OperatorContext } from './operator.ts';

/** A symmetric join. Each element probes its key's buffer of the other input, and is then buffered for later ones. */
export class IntervalJoin extends BufferedJoin {
  /** For each input, how far its partners may lie ahead. They may lie as far behind as the other input's lie ahead. */
  readonly #ahead: [number, number];
  /** For each input, whether an element that finds no partner gives a result. */
  readonly #isOuter: [boolean, boolean];

  constructor(
    context: OperatorContext,
    { before, after, outer }: FoldPlan & { kind: 'intervalJoin' },
    mayChangeResults: boolean,
  ) {
    super(context, mayChangeResults);
    this.#ahead = [after, before];
    this.#isOuter = [outer !== undefined, outer === 'full'];
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const side = elements.sides?.[row] as number;
    const time = elements.times[row];
    const value = elements.valueAt(row);
    if (time < elements.watermarks[row]) {
      this.out.late(value, time);
      return;
    }
    const others = this.buffers[1 - side];
    const start = others.from(group, time - this.#ahead[1 - side]);
    const end = others.after(group, time + this.#ahead[side]);
    for (let at = start; at < end; at += WIDTH) {
      others.entries[at + UNMATCHED] = 0;
      this.emitPair(side, value, this.valueAt(1 - side, at), Math.max(time, others.entries[at + TIME]));
    }
    this.create(group);
    this.insert(group, side, time, value, this.#isOuter[side] && start >= end);
    this.store.setTimer(group, this.#cleanupTimeOf(side, time));
  }

  protected onTimer(group: number, watermark: number): void {
    for (const side of SIDES) {
      const buffer = this.buffers[side];
      // An element that is at the watermark is not late, so its partners must still be here.
      const live = buffer.from(group, watermark - Math.max(0, this.#ahead[side]));
      for (let at = buffer.first(group); at < live && this.#isOuter[side]; at += WIDTH)
        if (buffer.entries[at + UNMATCHED] === 1) this.emitPair(side, this.valueAt(side, at), undefined, watermark);
      this.removeBefore(group, side, live);
      if (!buffer.isEmpty(group)) this.store.setTimer(group, this.#cleanupTimeOf(side, buffer.entries[live + TIME]));
    }
    if (this.store.timerOf(group) === Infinity) this.store.delete(group);
  }

  /** Unless a result may be due, it is later than need be, so that a busy key removes many elements at a time. */
  #cleanupTimeOf(side: number, time: number): number {
    const delay = this.#isOuter[side] ? 0 : Math.floor((this.#ahead[0] + this.#ahead[1]) / 4);
    return time + Math.max(0, this.#ahead[side]) + 1 + delay;
  }
}
