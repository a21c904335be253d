import { LIST_FIELDS, Lists } from '../state/lists.ts';
import type { SessionsRecord } from '../state/records.ts';
import { FIRST_FIELD } from '../state/state-store.ts';
import { NO_ACCUMULATOR } from './accumulators.ts';
import type { Elements } from './elements.ts';
import type { Fold } from './fold.ts';
import { FoldingOperator } from './folding-operator.ts';
import type { OperatorContext } from './operator.ts';

// The fields of a session.
const [START, END, ACCUMULATOR, HAS_FIRED, WIDTH] = [0, 1, 2, 3, 4];

/**
 * Session windows. Each key has a sorted list of sessions, of which no two overlap or touch. An element that extends a
 * session leaves the timer alone, which keeps that common case cheap.
 */
export class Sessions extends FoldingOperator {
  readonly #sessions = new Lists(this.store, FIRST_FIELD, WIDTH);

  constructor(
    context: OperatorContext,
    fold: Fold,
    private readonly gap: number,
    private readonly lateness: number,
  ) {
    super(context, FIRST_FIELD + LIST_FIELDS, fold);
  }

  protected onElement(group: number, elements: Elements, row: number): void {
    const sessions = this.#sessions;
    const time = elements.times[row];
    const watermark = elements.watermarks[row];
    const end = time + this.gap;
    const first = sessions.first(group);
    let at = sessions.after(group, end) - WIDTH;
    if (at >= first && sessions.entries[at + END] >= time) {
      const { entries } = sessions;
      // Every session is at least a gap long, so an element can join two at most.
      if (at > first && entries[at - WIDTH + END] >= time) {
        at -= WIDTH;
        this.#mergeWithNext(group, at);
      }
      this.accumulators.add(entries[at + ACCUMULATOR], elements, row);
      if (time < entries[at + START]) entries[at + START] = time;
      if (end > entries[at + END]) entries[at + END] = end;
    } else if (end - 1 + this.lateness <= watermark || end - 1 <= this.expiredUpTo) {
      this.out.late(elements.valueAt(row), time);
      return;
    } else {
      const accumulator = this.accumulators.add(NO_ACCUMULATOR, elements, row);
      this.create(group);
      at = sessions.insert(group, at + WIDTH);
      this.#setSession(at, time, end, accumulator, false);
    }
    if (sessions.entries[at + END] - 1 <= watermark) this.#fire(at);
    else sessions.entries[at + HAS_FIRED] = 0;
    this.store.setTimer(group, this.#dueOf(at));
  }

  protected onTimer(group: number, time: number): void {
    const sessions = this.#sessions;
    const { entries } = sessions;
    const first = sessions.first(group);
    const end = sessions.end(group);
    // Sessions do not overlap, so at most one that has started by now is still open.
    let open = sessions.after(group, time);
    if (open > first && entries[open - WIDTH + END] - 1 > time) open -= WIDTH;
    // Sessions fire in order, so those that have yet to are the last of the closed ones.
    let next = open;
    while (next > first && entries[next - WIDTH + HAS_FIRED] === 0) next -= WIDTH;
    for (; next < open; next += WIDTH) this.#fire(next);
    let live = first;
    for (; live < end && this.#dueOf(live) <= time; live += WIDTH)
      this.accumulators.release(entries[live + ACCUMULATOR]);
    sessions.removeBefore(group, live);
    if (live === end) this.store.delete(group);
    else this.store.setTimer(group, Math.min(open < end ? entries[open + END] - 1 : Infinity, this.#dueOf(live)));
  }

  #setSession(at: number, start: number, end: number, accumulator: number, hasFired: boolean): void {
    const { entries } = this.#sessions;
    entries[at + START] = start;
    entries[at + END] = end;
    entries[at + ACCUMULATOR] = accumulator;
    entries[at + HAS_FIRED] = Number(hasFired);
  }

  #mergeWithNext(group: number, at: number): void {
    const { accumulators, fold } = this;
    const { entries } = this.#sessions;
    const [own, next] = [entries[at + ACCUMULATOR], entries[at + WIDTH + ACCUMULATOR]];
    accumulators.set(own, fold.merge(fold.own(accumulators.get(own)), accumulators.get(next)));
    accumulators.release(next);
    entries[at + END] = entries[at + WIDTH + END];
    this.#sessions.remove(group, at + WIDTH);
  }

  #fire(at: number): void {
    const { entries } = this.#sessions;
    entries[at + HAS_FIRED] = 1;
    this.emitWindow(
      this.accumulators.get(entries[at + ACCUMULATOR]),
      this.lateness > 0,
      entries[at + START],
      entries[at + END],
    );
  }

  /** When the session fires or, if it has, expires. */
  #dueOf(at: number): number {
    const { entries } = this.#sessions;
    return entries[at + END] - 1 + (entries[at + HAS_FIRED] === 1 ? this.lateness : 0);
  }

  /** The stored timer is too late if `allowedLateness` has been lowered. */
  override onRestored(group: number): void {
    this.store.setTimer(group, this.#dueOf(this.#sessions.first(group)));
  }

  get pooledBytes(): number {
    return this.accumulators.bytes + this.#sessions.bytes;
  }

  save(group: number): SessionsRecord {
    const { entries } = this.#sessions;
    const sessionAt = (at: number) => ({
      start: entries[at + START],
      end: entries[at + END],
      accumulator: this.accumulators.get(entries[at + ACCUMULATOR]),
      fired: entries[at + HAS_FIRED] === 1,
    });
    return { sessions: this.#sessions.map(group, sessionAt) };
  }

  load(group: number, { sessions, expired }: SessionsRecord): void {
    for (const { start, end, accumulator, fired } of sessions.slice(expired))
      this.#setSession(this.#sessions.append(group), start, end, this.accumulators.load(accumulator), fired);
  }

  release(group: number): void {
    const sessions = this.#sessions;
    for (let at = sessions.first(group); at < sessions.end(group); at += WIDTH)
      this.accumulators.release(sessions.entries[at + ACCUMULATOR]);
    sessions.clear(group);
  }
}
