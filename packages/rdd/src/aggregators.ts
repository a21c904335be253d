import { ownFunctions } from '@threadfold/closure';
import {
  addToDistinct,
  addToMoments,
  addToRanking,
  type DistinctValues,
  type Moments,
  mergeMoments,
  mergeRankings,
  noMoments,
  noRanking,
  notANumber,
  type Ranking,
  type Stats,
  statsOf,
} from '@threadfold/engine';
import { integerFrom, keyFunction, originOf } from './arguments.ts';
import { carefulAggregators, commutingAggregators } from './operators/combiners.ts';
import type { Aggregator } from './types.ts';

type Select<T, R> = (value: T) => R;

/** Values that are not numbers need a function that picks one. */
type PickNumber<T> = [T] extends [number] ? [select?: Select<T, number>] : [select: Select<T, number>];

function careful<T, A, R>(aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  carefulAggregators.add(aggregator);
  for (const method of Object.values(aggregator)) ownFunctions.add(method);
  return aggregator;
}

function commuting<T, A, R>(aggregator: Aggregator<T, A, R>): Aggregator<T, A, R> {
  commutingAggregators.add(aggregator);
  return careful(aggregator);
}

function numberIn<T>(value: T, select: Select<T, number> | undefined, name: string): number {
  const number = select ? select(value) : value;
  if (typeof number !== 'number') throw notANumber(number, name);
  return number;
}

function ranking<T, R>(
  count: number,
  sign: number,
  keyOf: Select<T, unknown> | undefined,
  finish: Select<T[], R>,
): Aggregator<T, Ranking, R> {
  return careful({
    createAccumulator: () => noRanking(),
    add: (value: T, best) =>
      count === 0 ? best : addToRanking(best, keyOf ? keyOf(value) : value, value, count, sign),
    merge: (a, b) => mergeRankings(a, b, count, sign),
    getResult: (best) => finish(mergeRankings(best, noRanking(), count, sign).entries.map((entry) => entry[1] as T)),
  });
}

/**
 * Ready reductions for `aggregate` and `aggregateByKey`, on RDDs and streams. Each takes an optional function that
 * picks what to look at.
 * @example
 * await sc.parallelize([['a', 1], ['a', 2]]).aggregateByKey(aggregators.mean()).collect(); // [['a', 1.5]]
 */
export const aggregators = {
  /** The number of values. */
  count: (): Aggregator<unknown, number, number> =>
    commuting({
      createAccumulator: () => 0,
      add: (_, count) => count + 1,
      merge: (a, b) => a + b,
      getResult: (count) => count,
    }),

  /** 0 if there are no values. */
  sum: <T = number>(...[select]: PickNumber<T>): Aggregator<T, number, number> =>
    commuting({
      createAccumulator: () => 0,
      add: (value: T, sum) => sum + numberIn(value, select, 'aggregators.sum'),
      merge: (a, b) => a + b,
      getResult: (sum) => sum,
    }),

  /** NaN if there are no values. */
  mean: <T = number>(...[select]: PickNumber<T>): Aggregator<T, { sum: number; count: number }, number> =>
    commuting({
      createAccumulator: () => ({ sum: 0, count: 0 }),
      add(value: T, total) {
        total.sum += numberIn(value, select, 'aggregators.mean');
        total.count++;
        return total;
      },
      merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
      getResult: (total) => total.sum / total.count,
    }),

  /** The same figures as `rdd.stats()`. */
  stats: <T = number>(...[select]: PickNumber<T>): Aggregator<T, Moments, Stats> =>
    commuting({
      createAccumulator: () => noMoments(),
      add: (value: T, moments) => addToMoments(moments, numberIn(value, select, 'aggregators.stats')),
      merge: (a, b) => mergeMoments(a, b),
      getResult: (moments) => statsOf(moments),
    }),

  /** The first value with the smallest key, or undefined if there is none. */
  minBy: <T>(keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T | undefined> =>
    ranking(1, 1, keyFunction(keyOf, originOf('aggregators.minBy')), (best) => best[0]),

  /** The first value with the largest key, or undefined if there is none. */
  maxBy: <T>(keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T | undefined> =>
    ranking(1, -1, keyFunction(keyOf, originOf('aggregators.maxBy')), (best) => best[0]),

  /** The `k` values with the largest keys, largest first. Earlier values win ties. */
  topK: <T>(k: number, keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T[]> => {
    const origin = originOf('aggregators.topK');
    return ranking(integerFrom(0, k, 'k', origin), -1, keyFunction(keyOf, origin), (best) => best);
  },

  /** The distinct values, compared as keys are, in the order of their first appearance. */
  distinctSet: <T, R = T>(select?: Select<T, R>): Aggregator<T, DistinctValues, Set<R>> =>
    careful({
      createAccumulator: (): DistinctValues => ({ values: new Set(), objectsByHash: new Map() }),
      add: (value: T, distinct) => addToDistinct(distinct, select ? select(value) : value),
      merge(a, b) {
        for (const value of b.values) addToDistinct(a, value);
        return a;
      },
      getResult: (distinct) => new Set(distinct.values as Set<R>),
    }),
};
