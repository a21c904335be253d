import type { Fold } from './fold.ts';
import { PerKey, type Restored } from './operator.ts';
import type { Output } from './output.ts';
import { firstFrom } from './slices.ts';
import { isWorthRemoving, type KeyState, removeFirst } from './timers.ts';

interface Session {
  start: number;
  end: number;
  accumulator: unknown;
  fired: boolean;
}

interface SessionState extends KeyState {
  /** In order. No two overlap or touch. */
  sessions: Session[];
  /** So many at the start of `sessions` have expired. */
  expired: number;
}

/** Session windows. An element that extends a session leaves its timer alone, which keeps that common case cheap. */
export class Sessions extends PerKey<SessionState> {
  constructor(
    private readonly fold: Fold,
    out: Output,
    private readonly gap: number,
    private readonly lateness: number,
  ) {
    super(out);
  }

  protected create(key: unknown, rank: number): SessionState {
    return { key, rank, due: Infinity, slot: 0, sessions: [], expired: 0 };
  }

  protected accept(state: SessionState, value: unknown, time: number, watermark: number): void {
    const { sessions } = state;
    const end = time + this.gap;
    let at = firstFrom(sessions, end + 1) - 1;
    let session: Session;
    if (at >= state.expired && sessions[at].end >= time) {
      // Every session is at least a gap long, so an element can join two at most.
      if (at > state.expired && sessions[at - 1].end >= time) this.#joinNext(sessions, --at);
      session = sessions[at];
      session.accumulator = this.fold.add(session.accumulator, value);
      if (time < session.start) session.start = time;
      if (end > session.end) session.end = end;
    } else if (end - 1 + this.lateness <= watermark || end - 1 <= this.expiredUpTo) {
      this.out.late(value, time);
      if (sessions.length === 0) this.table.delete(state);
      return;
    } else {
      session = { start: time, end, accumulator: this.fold.first(value), fired: false };
      if (at === sessions.length - 1) sessions.push(session);
      else sessions.splice(at + 1, 0, session);
    }
    if (session.end - 1 <= watermark) this.#fire(session);
    else session.fired = false;
    this.wakeBy(state, this.#dueOf(session));
  }

  protected override onTimer(state: SessionState, time: number): void {
    const { sessions } = state;
    const waiting = firstEndingAfter(sessions, time + 1);
    // Sessions fire in order, so those that have yet to are at the end of the ones that are over.
    let next = waiting;
    while (next > state.expired && !sessions[next - 1].fired) next--;
    for (; next < waiting; next++) this.#fire(sessions[next]);
    const nextFiring = waiting < sessions.length ? sessions[waiting].end - 1 : Infinity;
    while (state.expired < sessions.length && this.#dueOf(sessions[state.expired]) <= time) state.expired++;
    if (isWorthRemoving(state.expired, sessions.length)) {
      removeFirst(sessions, state.expired);
      state.expired = 0;
    }
    if (sessions.length === 0) this.table.delete(state);
    else this.wakeBy(state, Math.min(nextFiring, this.#dueOf(sessions[state.expired])));
  }

  override onRestored(restored: Restored): void {
    super.onRestored(restored);
    // The stored timers are too late if `allowedLateness` has been lowered.
    for (const state of this.table.all()) this.wakeBy(state, this.#dueOf(state.sessions[state.expired]));
  }

  #joinNext(sessions: Session[], at: number): void {
    const [next] = sessions.splice(at + 1, 1);
    sessions[at].accumulator = this.fold.merge(this.fold.own(sessions[at].accumulator), next.accumulator);
    sessions[at].end = next.end;
  }

  #fire(session: Session): void {
    session.fired = true;
    this.out.start = session.start;
    this.out.end = session.end;
    this.fold.emit(session.accumulator, this.lateness > 0, session.end - 1);
  }

  #dueOf({ end, fired }: Session): number {
    return fired ? end - 1 + this.lateness : end - 1;
  }
}

/** Sessions do not overlap, so at most one that starts before `time` can end after it. */
function firstEndingAfter(sessions: Session[], time: number): number {
  const at = firstFrom(sessions, time);
  return at > 0 && sessions[at - 1].end > time ? at - 1 : at;
}
