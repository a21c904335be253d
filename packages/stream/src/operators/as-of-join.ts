// A temporal table join. The right input is a table: each of its elements is a new version of its key's row. A left element
// waits until the watermark reaches its time, when all versions up to that time have come, and then gets the latest of them.
import { show } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import { BufferedJoin, LEFT, RIGHT, TIME, WIDTH } from './buffered-join.ts';
import type { Elements } from './elements.ts';
import type { OperatorContext, Restored } from './operator.ts';

export class AsOfJoin extends BufferedJoin {
  /** The highest time of a left element that has been joined, over all keys. */
  #joinedUpTo = -Infinity;
  #hasWarned = false;

  constructor(
    context: OperatorContext,
    mayChangeResults: boolean,
    private readonly origin: Origin,
  ) {
    super(context, mayChangeResults);
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const time = elements.times[row];
    const watermark = elements.watermarks[row];
    const value = elements.valueAt(row);
    if (elements.sides?.[row] === RIGHT) {
      // A version is never dropped as late, since later left elements still need it.
      if (time <= this.#joinedUpTo && !this.#hasWarned) this.#warnOfLateVersion(value, time);
      this.create(group);
      this.insert(group, RIGHT, time, value);
      this.#dropOldVersions(group, watermark);
    } else if (time < watermark) this.out.late(value, time);
    else if (time === watermark) this.#join(group, value, time);
    else {
      this.create(group);
      this.insert(group, LEFT, time, value);
      this.store.setTimer(group, time);
    }
  }

  protected onTimer(group: number, watermark: number): void {
    const lefts = this.buffers[LEFT];
    const waiting = lefts.after(group, watermark);
    for (let at = lefts.first(group); at < waiting; at += WIDTH)
      this.#join(group, this.valueAt(LEFT, at), lefts.entries[at + TIME]);
    this.removeBefore(group, LEFT, waiting);
    this.#dropOldVersions(group, watermark);
    if (!lefts.isEmpty(group)) this.store.setTimer(group, lefts.entries[waiting + TIME]);
    else if (this.buffers[RIGHT].isEmpty(group)) this.store.delete(group);
    else lefts.clear(group);
  }

  #join(group: number, left: unknown, time: number): void {
    const versions = this.buffers[RIGHT];
    const latest = versions.after(group, time) - WIDTH;
    this.emitPair(LEFT, left, latest < versions.first(group) ? undefined : this.valueAt(RIGHT, latest), time);
    if (time > this.#joinedUpTo) this.#joinedUpTo = time;
  }

  /** Keeps the version that holds at the watermark and all later ones, and sets a timer for when the next takes over. */
  #dropOldVersions(group: number, watermark: number): void {
    const versions = this.buffers[RIGHT];
    const oldest = Math.max(versions.first(group), versions.after(group, watermark) - WIDTH);
    this.removeBefore(group, RIGHT, oldest);
    if (oldest + WIDTH < versions.end(group)) this.store.setTimer(group, versions.entries[oldest + WIDTH + TIME]);
  }

  override onRestored(_group: number, { watermark }: Restored): void {
    this.#joinedUpTo = watermark;
  }

  #warnOfLateVersion(value: unknown, time: number): void {
    this.#hasWarned = true;
    this.out.losses.warning = `${describeOrigin(this.origin)} got the table row ${show(value)}, whose time is ${time}, after it had joined elements up to ${this.#joinedUpTo}. The row counts from now on, but earlier results may lack it. To wait for such rows, raise maxOutOfOrder or idleAfter in the table's withEventTime.`;
  }
}
