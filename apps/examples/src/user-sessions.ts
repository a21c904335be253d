// Each user's rating sessions: runs of ratings at most half an hour apart.
//   threadfold submit user-sessions.ts [ratings.csv]
import { aggregators, Context, csvSource, session } from 'threadfold';
import { writeSampleRatings } from './support/sample-ratings.ts';
import { printTable } from './support/table.ts';

const GAP_MS = 30 * 60_000;
const SHOWN = 5;

await using sc = new Context();
const path = process.argv[2] ?? writeSampleRatings().ratings;
const sessions = sc
  .stream(csvSource(path, { columns: { userId: 'number', rating: 'number', timestamp: 'number' } }))
  // The file is not in time order, so no session can close before it ends. A live feed would give a bound, as '1m'.
  .withEventTime((row) => row.timestamp * 1000, { maxOutOfOrder: Infinity })
  .keyBy((row) => row.userId)
  .window(session(GAP_MS))
  .aggregate(aggregators.stats((row) => row.rating))
  .map(({ key, start, end, value }) => ({
    user: String(key),
    began: new Date(start).toISOString().slice(0, 16),
    minutes: Math.round((end - GAP_MS - start) / 60_000),
    ratings: value.count,
    mean: value.mean.toFixed(2),
  }));

const busiest = [];
for await (const each of sessions) {
  busiest.push(each);
  busiest.sort((a, b) => b.ratings - a.ratings).splice(SHOWN);
}
const { recordsIn = 0, recordsOut = 0 } = sessions.metrics ?? {};
console.log(
  `${recordsIn.toLocaleString('en-US')} ratings in ${recordsOut.toLocaleString('en-US')} sessions. The busiest:\n`,
);
printTable(busiest);
