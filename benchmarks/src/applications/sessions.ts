// Cuts each user's events into sessions at long pauses, and sums up the sessions by their number of events.
import type { Event, Job, Loop } from './definitions.ts';
import { forEachRecord } from './reading.ts';

const PAUSE_MS = 24 * 3_600_000;

type Visit = { at: number; amount: number };
type Session = { start: number; end: number; events: number; amount: number };
type Totals = { sessions: number; seconds: number; amount: number };

function sessionsOf(visits: Visit[]): Session[] {
  const sessions: Session[] = [];
  for (const { at, amount } of visits.sort((a, b) => a.at - b.at)) {
    const last = sessions.at(-1);
    if (last && at - last.end <= PAUSE_MS) {
      last.end = at;
      last.events++;
      last.amount += amount;
    } else sessions.push({ start: at, end: at, events: 1, amount });
  }
  return sessions;
}

const answerOf = (totals: [number, Totals][]) =>
  totals
    .sort(([a], [b]) => a - b)
    .flatMap(([events, { sessions, seconds, amount }]) => [events, sessions, seconds, amount]);
const secondsOf = ({ start, end }: Session) => Math.round((end - start) / 1000);

export const job: Job = async (sc, files) => {
  const totals = await sc
    .jsonFile<Event>(files.events)
    .groupBy((event) => event.user.id)
    .flatMap(([, events]) => sessionsOf(events.map((event) => ({ at: Date.parse(event.time), amount: event.amount }))))
    .map((session): [number, Totals] => [
      session.events,
      { sessions: 1, seconds: secondsOf(session), amount: session.amount },
    ])
    .reduceByKey((a, b) => ({
      sessions: a.sessions + b.sessions,
      seconds: a.seconds + b.seconds,
      amount: a.amount + b.amount,
    }))
    .collect();
  return answerOf(totals);
};

export const loop: Loop = async (files) => {
  const byUser = new Map<number, Visit[]>();
  await forEachRecord<Event>(files.events, ({ user, time, amount }) => {
    const visit = { at: Date.parse(time), amount };
    byUser.get(user.id)?.push(visit) ?? byUser.set(user.id, [visit]);
  });
  const totals = new Map<number, Totals>();
  for (const visits of byUser.values()) {
    for (const session of sessionsOf(visits)) {
      const total = totals.get(session.events) ?? { sessions: 0, seconds: 0, amount: 0 };
      total.sessions++;
      total.seconds += secondsOf(session);
      total.amount += session.amount;
      totals.set(session.events, total);
    }
  }
  return answerOf([...totals]);
};
