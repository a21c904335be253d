// Alternating least squares. Each half of a round fixes one side's factors, and solves a small system for each of the other's.
import type { RDD } from 'threadfold';
import { digest, type Job, type Loop, RATING_COLUMNS } from './definitions.ts';
import { readColumns } from './reading.ts';

const [RANK, ROUNDS, PENALTY] = [8, 3, 0.1];

type Rated = { other: number; rating: number };

const firstFactors = (item: number) => Array.from({ length: RANK }, (_, d) => 0.5 + 0.4 * Math.sin(item * RANK + d));
const weightOf = ([id, factors]: [number, number[]]) => (1 + (id % 10)) * Math.hypot(...factors);

/** Builds the normal equations, with the right-hand side as their last column, and solves them by elimination. */
function fit(ratings: Rated[], fixed: Map<number, number[]>): number[] {
  const rows = Array.from({ length: RANK }, () => new Array<number>(RANK + 1).fill(0));
  for (const { other, rating } of ratings) {
    const factors = fixed.get(other) as number[];
    for (let i = 0; i < RANK; i++) {
      for (let j = 0; j < RANK; j++) rows[i][j] += factors[i] * factors[j];
      rows[i][i] += PENALTY;
      rows[i][RANK] += factors[i] * rating;
    }
  }
  for (let pivot = 0; pivot < RANK; pivot++) {
    for (let i = 0; i < RANK; i++) {
      const multiple = i === pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];
      for (let j = pivot; j <= RANK; j++) rows[i][j] -= multiple * rows[pivot][j];
    }
  }
  return rows.map((row, i) => row[RANK] / row[i]);
}

export const job: Job = async (sc, files) => {
  const ratings = sc.csvFile(files.ratings, { columns: RATING_COLUMNS });
  const byUser = ratings
    .map(({ user, item, rating }): [number, Rated] => [user, { other: item, rating }])
    .groupByKey()
    .cache();
  const byItem = ratings
    .map(({ user, item, rating }): [number, Rated] => [item, { other: user, rating }])
    .groupByKey()
    .cache();
  const solve = (groups: RDD<[number, Rated[]]>, factors: Map<number, number[]>) => {
    const fixed = sc.broadcast(factors);
    return groups.mapValues((rated) => fit(rated, fixed.value)).collectAsMap();
  };
  let items = await byItem.map(([item]): [number, number[]] => [item, firstFactors(item)]).collectAsMap();
  for (let round = 0; round < ROUNDS; round++) items = await solve(byItem, await solve(byUser, items));
  return digest(items, weightOf);
};

export const loop: Loop = async (files) => {
  const [userIds, itemIds, ratings] = await readColumns(files.ratings, 3);
  const grouped = (ids: number[], others: number[]) => {
    const groups = new Map<number, Rated[]>();
    for (let n = 0; n < ids.length; n++) {
      const rated = { other: others[n], rating: ratings[n] };
      groups.get(ids[n])?.push(rated) ?? groups.set(ids[n], [rated]);
    }
    return groups;
  };
  const [byUser, byItem] = [grouped(userIds, itemIds), grouped(itemIds, userIds)];
  const solve = (groups: Map<number, Rated[]>, fixed: Map<number, number[]>) => {
    const solved = new Map<number, number[]>();
    for (const [id, rated] of groups) solved.set(id, fit(rated, fixed));
    return solved;
  };
  let items = new Map([...byItem.keys()].map((item) => [item, firstFactors(item)]));
  for (let round = 0; round < ROUNDS; round++) items = solve(byItem, solve(byUser, items));
  return digest(items, weightOf);
};
