// Drops repeated events, and measures each user's timeline as JSON, which uses every field of every record.
import { digest, type Event, type Job, type Loop } from './definitions.ts';
import { forEachRecord } from './reading.ts';

const sizeOf = (events: Event[]) => JSON.stringify(events).length;
const weightOf = ([user, size]: [number, number]) => size * (1 + (user % 10));

export const job: Job = async (sc, files) => {
  const sizes = await sc
    .jsonFile<Event>(files.events)
    .distinctBy((event) => event.id)
    .groupBy((event) => event.user.id)
    .mapValues(sizeOf)
    .collect();
  return digest(sizes, weightOf);
};

export const loop: Loop = async (files) => {
  const seen = new Set<number>();
  const byUser = new Map<number, Event[]>();
  await forEachRecord<Event>(files.events, (event) => {
    if (seen.has(event.id)) return;
    seen.add(event.id);
    byUser.get(event.user.id)?.push(event) ?? byUser.set(event.user.id, [event]);
  });
  return digest(byUser, ([user, events]) => weightOf([user, sizeOf(events)]));
};
