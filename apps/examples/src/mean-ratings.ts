// The mean rating of each user, by each of the four keyed reductions, and what each sends through the shuffle.
//   npm start [-- ratings.csv]
import { Context, checkReducer, type RDD } from 'threadfold';
import { writeSampleRatings } from './support/sample-ratings.ts';
import { printTable } from './support/table.ts';

// A mean cannot be merged with another, but a sum and a count can. So reduce those, and divide at the end.
type Total = { sum: number; count: number };
const zero: Total = { sum: 0, count: 0 };
const totalOf = (rating: number): Total => ({ sum: rating, count: 1 });
const add = (total: Total, rating: number): Total => ({ sum: total.sum + rating, count: total.count + 1 });
const merge = (a: Total, b: Total): Total => ({ sum: a.sum + b.sum, count: a.count + b.count });
const meanOf = (total: Total) => total.sum / total.count;

await using sc = new Context();
const ratings = sc
  .csvFile(process.argv[2] ?? writeSampleRatings().ratings, { columns: { userId: 'number', rating: 'number' } })
  .map((row) => [row.userId, row.rating]);

// This also starts the workers, so that the first way below is not charged for it.
const count = await ratings.count();
if (count === 0) throw new Error(`${process.argv[2]} has no ratings.`);
console.log(`Mean rating per user, from ${count.toLocaleString('en-US')} ratings\n`);

async function measure(way: string, totals: RDD<[number, Total]>) {
  const means = await totals.mapValues(meanOf).collect();
  const [user, mean] = means.reduce((a, b) => (b[0] < a[0] ? b : a));
  const { shuffleRecords = 0, shuffleBytes = 0, durationMs = 0 } = sc.lastJob ?? {};
  return {
    way,
    users: means.length,
    [`mean of user ${user}`]: mean.toFixed(2),
    'shuffled records': shuffleRecords,
    'shuffled bytes': shuffleBytes,
    time: `${durationMs.toFixed(0)} ms`,
  };
}

printTable([
  await measure('reduceByKey', ratings.mapValues(totalOf).reduceByKey(merge)),
  await measure('foldByKey', ratings.mapValues(totalOf).foldByKey(zero, merge)),
  await measure('aggregateByKey', ratings.aggregateByKey(zero, add, merge)),
  await measure('combineByKey', ratings.combineByKey(totalOf, add, merge)),
  await measure(
    'groupByKey',
    ratings.groupByKey().mapValues((all) => all.reduce(add, zero)),
  ),
]);
console.log(`
The four reductions add up each user's ratings before the shuffle. groupByKey, for contrast, sends every rating.

Why (sum, count), and not a mean of means? Take the partitions (1, 2, 3), (4, 5) and (6):
`);

const partitions = [[1, 2, 3], [4, 5], [6]];
const numbers = sc.union(partitions.map((partition) => sc.parallelize(partition, 1)));
const halfway = (a: number, b: number) => (a + b) / 2;
const verdict = ({ associative }: { associative: boolean }) => (associative ? 'associative' : 'not associative');
printTable([
  {
    reducer: '(a + b) / 2',
    // What numbers.reduce(halfway) computes. As a job, it would also print a warning about the reducer.
    mean: String(partitions.map((partition) => partition.reduce(halfway)).reduce(halfway)),
    checkReducer: `${verdict(checkReducer(halfway, partitions.flat()))}: the answer depends on the partitions`,
  },
  {
    reducer: '(sum, count)',
    mean: String(meanOf(await numbers.aggregate(zero, add, merge))),
    checkReducer: verdict(checkReducer(merge, partitions.flat().map(totalOf))),
  },
]);
