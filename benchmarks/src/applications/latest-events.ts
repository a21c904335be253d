// The latest whole event of each user.
import { digest, type Event, type Job } from './definitions.ts';

export const job: Job = async (sc, files) => {
  const latest = await sc
    .jsonFile<Event>(files.events)
    .keyBy((event) => event.user.id)
    .reduceByKey((a, b) => (b.time > a.time ? b : a))
    .values()
    .collect();
  return digest(latest, ({ id, tags, page }) => id + tags.length + page.path.length);
};
