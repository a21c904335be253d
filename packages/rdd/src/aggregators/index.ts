import {
  addToDistinct,
  addToDistinctCount,
  addToMoments,
  addToQuantiles,
  addToRanking,
  type DistinctCount,
  type DistinctValues,
  distinctCountOf,
  type Moments,
  mergeDistinctCounts,
  mergeMoments,
  mergeQuantiles,
  mergeRankings,
  noDistinctCount,
  noMoments,
  noQuantiles,
  noRanking,
  notANumber,
  type Quantiles,
  quantilesOf,
  type Ranking,
  type Stats,
  statsOf,
} from '@threadfold/engine';
import { flag, integerFrom, invalidArgument, keyFunction, originOf } from '../arguments.ts';
import type { Aggregator, MaybeNumber, NumericOptions, SkippingNulls } from '../types.ts';
import { type AnyAggregator, allOf, type ResultsOf, type ValueOf } from './all.ts';
import { careful, commuting } from './marks.ts';

type Select<T, R> = (value: T) => R;
type Total = { sum: number; count: number };

/** The arguments of a numeric aggregator. Values that are not numbers need a function that picks one. */
type PickNumber<T> =
  | [select: Select<T, number>, options?: NumericOptions]
  | [select: Select<T, MaybeNumber>, options: SkippingNulls]
  | ([T] extends [number] ? [select?: Select<T, number>, options?: NumericOptions] | [options: NumericOptions] : never)
  | ([T] extends [MaybeNumber] ? [options: SkippingNulls] : never);

/** Makes a numeric aggregator's `add` from a function that adds one number. */
function addingNumbers<T, A>(
  name: string,
  [first, second]: PickNumber<T>,
  add: (number: number, accumulator: A) => A,
): (value: T, accumulator: A) => A {
  const [select, options] = typeof first === 'object' && first !== null ? [undefined, first] : [first, second];
  const skipsNulls = options?.skipNulls !== undefined && flag(options.skipNulls, 'skipNulls', originOf(name));
  return (value, accumulator) => {
    const number = select ? select(value) : value;
    if (typeof number === 'number') return add(number, accumulator);
    if (skipsNulls && (number === null || number === undefined)) return accumulator;
    throw notANumber(number, name);
  };
}

function ranking<T, R>(
  kind: string,
  count: number,
  sign: number,
  keyOf: Select<T, unknown> | undefined,
  finish: Select<T[], R>,
): Aggregator<T, Ranking, R> {
  return careful(kind, {
    createAccumulator: () => noRanking(),
    add: (value: T, best) =>
      count === 0 ? best : addToRanking(best, keyOf ? keyOf(value) : value, value, count, sign),
    merge: (a, b) => mergeRankings(a, b, count, sign),
    getResult: (best) => finish(mergeRankings(best, noRanking(), count, sign).entries.map((entry) => entry[1] as T)),
  });
}

/**
 * Ready reductions for `aggregate` and `aggregateByKey`, on RDDs and streams. Each takes an optional function that
 * picks what to look at. `sum`, `mean`, `stats` and `quantiles` also take the option `skipNulls`.
 * @example
 * await sc.parallelize([['a', 1], ['a', 2]]).aggregateByKey(aggregators.mean()).collect(); // [['a', 1.5]]
 */
export const aggregators = {
  /** The number of values. */
  count: (): Aggregator<unknown, number, number> =>
    commuting('count', {
      createAccumulator: () => 0,
      add: (_, count) => count + 1,
      merge: (a, b) => a + b,
      getResult: (count) => count,
    }),

  /** 0 if there are no values. */
  sum: <T = number>(...picking: PickNumber<T>): Aggregator<T, number, number> =>
    commuting('sum', {
      createAccumulator: () => 0,
      add: addingNumbers<T, number>('aggregators.sum', picking, (number, sum) => sum + number),
      merge: (a, b) => a + b,
      getResult: (sum) => sum,
    }),

  /** NaN if there are no values. */
  mean: <T = number>(...picking: PickNumber<T>): Aggregator<T, Total, number> =>
    commuting('mean', {
      createAccumulator: () => ({ sum: 0, count: 0 }),
      add: addingNumbers<T, Total>('aggregators.mean', picking, (number, total) => {
        total.sum += number;
        total.count++;
        return total;
      }),
      merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
      getResult: (total) => total.sum / total.count,
    }),

  /** The same figures as `rdd.stats()`. */
  stats: <T = number>(...picking: PickNumber<T>): Aggregator<T, Moments, Stats> =>
    commuting('stats', {
      createAccumulator: () => noMoments(),
      add: addingNumbers<T, Moments>('aggregators.stats', picking, (number, moments) => addToMoments(moments, number)),
      merge: (a, b) => mergeMoments(a, b),
      getResult: (moments) => statsOf(moments),
    }),

  /** The first value with the smallest key, or undefined if there is none. */
  minBy: <T>(keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T | undefined> =>
    ranking('minBy', 1, 1, keyFunction(keyOf, originOf('aggregators.minBy')), (best) => best[0]),

  /** The first value with the largest key, or undefined if there is none. */
  maxBy: <T>(keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T | undefined> =>
    ranking('maxBy', 1, -1, keyFunction(keyOf, originOf('aggregators.maxBy')), (best) => best[0]),

  /** The `k` values with the largest keys, largest first. Earlier values win ties. */
  topK: <T>(k: number, keyOf?: Select<T, unknown>): Aggregator<T, Ranking, T[]> => {
    const origin = originOf('aggregators.topK');
    return ranking(`topK(${k})`, integerFrom(0, k, 'k', origin), -1, keyFunction(keyOf, origin), (best) => best);
  },

  /** The distinct values, compared as keys are, in the order of their first appearance. */
  distinctSet: <T, R = T>(select?: Select<T, R>): Aggregator<T, DistinctValues, Set<R>> =>
    careful('distinctSet', {
      createAccumulator: (): DistinctValues => ({ values: new Set(), objectsByHash: new Map() }),
      add: (value: T, distinct) => addToDistinct(distinct, select ? select(value) : value),
      merge(a, b) {
        for (const value of b.values) addToDistinct(a, value);
        return a;
      },
      getResult: (distinct) => new Set(distinct.values as Set<R>),
    }),

  /**
   * How many distinct values there are, compared as keys are. Exact up to 4,096; above that, an estimate with a
   * standard error of 0.8%, in 16 KB.
   * @example
   * await sc.range(0, 100).aggregate(aggregators.countDistinct((n) => n % 7)); // 7
   */
  countDistinct: <T>(select?: Select<T, unknown>): Aggregator<T, DistinctCount, number> =>
    careful('countDistinct', {
      createAccumulator: () => noDistinctCount(),
      add: (value: T, sketch) => addToDistinctCount(sketch, select ? select(value) : value),
      merge: (a, b) => mergeDistinctCounts(a, b),
      getResult: (sketch) => distinctCountOf(sketch),
    }),

  /**
   * The value at each fraction from 0 to 1, interpolated between neighbours; NaN if there are none. Exact up to 4,096
   * distinct values; above that, [within a small share of the value](reducers.md#sketches), in 128 KB.
   * @example
   * await sc.range(1, 5).aggregate(aggregators.quantiles([0.5, 1])); // [2.5, 4]
   */
  quantiles: <T = number>(
    fractions: readonly number[],
    ...picking: PickNumber<T>
  ): Aggregator<T, Quantiles, number[]> => {
    const wanted = Array.isArray(fractions) ? [...fractions] : [];
    if (wanted.length === 0 || !wanted.every((each) => typeof each === 'number' && each >= 0 && each <= 1))
      throw invalidArgument(
        originOf('aggregators.quantiles'),
        'its first argument',
        'a list of fractions from 0 to 1, such as [0.5, 0.99]',
        fractions,
      );
    return careful('quantiles', {
      createAccumulator: () => noQuantiles(),
      add: addingNumbers<T, Quantiles>('aggregators.quantiles', picking, (number, sketch) =>
        addToQuantiles(sketch, number),
      ),
      merge: (a, b) => mergeQuantiles(a, b),
      getResult: (sketch) => quantilesOf(sketch, wanted),
    });
  },

  /**
   * Several aggregators in one pass. The result has each one's under its name.
   * @example
   * await sc.range(1, 5).aggregate(aggregators.all({ n: aggregators.count(), mean: aggregators.mean() })); // { n: 4, mean: 2.5 }
   */
  all: <Parts extends Record<string, AnyAggregator>, T = ValueOf<Parts>>(
    parts: Parts & Record<string, { add(value: T, accumulator: never): unknown }>,
  ): Aggregator<T & ValueOf<Parts>, unknown[], ResultsOf<Parts>> => allOf(parts, originOf('aggregators.all')) as never,
};
