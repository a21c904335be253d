// The best-rated movies: reduce the ratings first, then join the few results with the titles.
//   threadfold submit top-movies.ts [ratings.csv [movies.csv]]
import { dirname, join } from 'node:path';
import { aggregators, csvFile } from 'threadfold';
import { writeSampleRatings } from './support/sample-ratings.ts';
import { printTable } from './support/table.ts';

const FEWEST_RATINGS = 50;

const [ratings, movies] = process.argv.slice(2);
const files = ratings ? { ratings, movies: movies ?? join(dirname(ratings), 'movies.csv') } : writeSampleRatings();

const titles = csvFile(files.movies, { columns: { movieId: 'number', title: 'string' } }).map((row) => [
  row.movieId,
  row.title,
]);
const best = await csvFile(files.ratings, { columns: { movieId: 'number', rating: 'number' } })
  .map((row) => [row.movieId, row.rating])
  .aggregateByKey(aggregators.stats())
  .filter(([, stats]) => stats.count >= FEWEST_RATINGS)
  .join(titles)
  .values()
  .takeOrdered(10, ([stats, title]) => [-stats.mean, title]);

console.log(`The best movies with at least ${FEWEST_RATINGS} ratings\n`);
printTable(best.map(([stats, title]) => ({ title, mean: stats.mean.toFixed(2), ratings: stats.count })));
