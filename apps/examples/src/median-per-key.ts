// Each user's median rating. No small summary of two halves gives the median of the whole, so this is a job for
// groupByKey.
//   threadfold submit median-per-key.ts [ratings.csv]
import { csvFile } from 'threadfold';
import { writeSampleRatings } from './support/sample-ratings.ts';
import { printTable } from './support/table.ts';

function medianOf(values: number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const path = process.argv[2] ?? writeSampleRatings().ratings;
const firstUsers = await csvFile(path, { columns: { userId: 'number', rating: 'number' } })
  .map((row) => [row.userId, row.rating])
  .groupByKey()
  .mapValues((ratings) => ({ ratings: ratings.length, median: medianOf(ratings).toFixed(2) }))
  .takeOrdered(10, ([user]) => user);

printTable(firstUsers.map(([user, figures]) => ({ user: String(user), ...figures })));
