import type { ColumnDescription } from '@threadfold/connectors';
import type { Origin, Stats } from '@threadfold/engine';
import { flag, invalidArgument, originOf } from '../arguments.ts';
import { builtin } from '../lineage/functions.ts';
import type { Node } from '../lineage/node.ts';
import { type DescribeOptions, describe } from '../operators/describe.ts';
import * as estimates from '../operators/estimates.ts';
import { perRecord, perRecordBuiltin } from '../operators/narrow.ts';
import * as statistics from '../operators/statistics.ts';
import type { ActionOptions, Estimate, Histogram, MaybeNumber, NumericOptions, SkippingNulls } from '../types.ts';
import { own } from './handle.ts';
import type { RDD } from './rdd.ts';

/** For an action that takes a function to pick each record's number, or its options in that place. */
function numbersOf(
  rdd: object,
  select: unknown,
  options: ActionOptions | undefined,
  operator: string,
): [Node, Origin, ActionOptions | undefined] {
  const origin = originOf(operator);
  if (typeof select === 'string')
    throw invalidArgument(origin, 'what picks the number', 'a function, such as (row) => row.price', select);
  const isSelecting = typeof select === 'function';
  const given = (isSelecting ? options : (select ?? options)) as (NumericOptions & ActionOptions) | undefined;
  const values = isSelecting ? perRecord(own(rdd), 'map', select, origin) : own(rdd);
  const skipsNulls = flag(given?.skipNulls ?? false, 'skipNulls', origin);
  return [skipsNulls ? perRecordBuiltin(values, 'filter', builtin('isPresent'), origin) : values, origin, given];
}

/** Actions that rank, measure and estimate. None shuffles. */
export class StatisticsMethods<T> {
  /**
   * [Describes](exploring.md) each column of the records, in one pass.
   * @example
   * const [price] = await sc.parallelize([{ price: 2 }, { price: null }, { price: 4 }]).describe();
   * [price.type, price.nulls, price.mean]; // ['number', 1, 3]
   */
  describe(options?: DescribeOptions): Promise<ColumnDescription[]> {
    return describe(own(this), originOf('describe'), options);
  }

  /**
   * The `count` largest records, largest first. Earlier records win ties.
   * @example
   * await sc.parallelize([10, 4, 2, 12, 3]).top(2); // [12, 10]
   */
  top(count: number, keyOf?: (record: T) => unknown, options?: ActionOptions): Promise<T[]> {
    return statistics.ranked(own(this), count, keyOf, -1, originOf('top'), options);
  }

  /**
   * The `count` smallest records, smallest first. Earlier records win ties.
   * @example
   * await sc.parallelize(['ccc', 'a', 'bb']).takeOrdered(2, (word) => word.length); // ['a', 'bb']
   */
  takeOrdered(count: number, keyOf?: (record: T) => unknown, options?: ActionOptions): Promise<T[]> {
    return statistics.ranked(own(this), count, keyOf, 1, originOf('takeOrdered'), options);
  }

  /**
   * The first of the smallest records. Fails on an empty RDD.
   * @example
   * await sc.parallelize([14, 21, 88]).min(); // 14
   */
  min(keyOf?: (record: T) => unknown, options?: ActionOptions): Promise<T> {
    return statistics.extreme(own(this), keyOf, 1, originOf('min'), options);
  }

  /**
   * The first of the largest records. Fails on an empty RDD.
   * @example
   * await sc.parallelize(['a', 'ccc', 'bb']).max((word) => word.length); // 'ccc'
   */
  max(keyOf?: (record: T) => unknown, options?: ActionOptions): Promise<T> {
    return statistics.extreme(own(this), keyOf, -1, originOf('max'), options);
  }

  /**
   * The sum, which is 0 for an empty RDD. Anything but a number fails the job. This and the other measures take
   * a function that picks each record's number, and the option `skipNulls`.
   * @example
   * await sc.range(1, 5).sum(); // 10
   * await sc.parallelize([{ price: 2 }, { price: 3 }]).sum((item) => item.price); // 5
   */
  sum(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  sum(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  sum(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  sum(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async sum(select?: unknown, options?: ActionOptions): Promise<number> {
    return statistics.sum(...numbersOf(this, select, options, 'sum'));
  }

  /**
   * Count, sum, mean, minimum, maximum, variances and standard deviations, in one numerically stable pass.
   * @example
   * (await sc.parallelize([1, 2, 3]).stats()).max; // 3
   */
  stats(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<Stats>;
  stats(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<Stats>;
  stats(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<Stats>;
  stats(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<Stats>;
  async stats(select?: unknown, options?: ActionOptions): Promise<Stats> {
    return statistics.stats(...numbersOf(this, select, options, 'stats'));
  }

  /**
   * The mean. As in Spark, that of an empty RDD is 0.
   * @example
   * await sc.parallelize([1, 2, 3]).mean(); // 2
   * await sc.parallelize([10, null, 20]).mean({ skipNulls: true }); // 15
   */
  mean(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  mean(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  mean(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  mean(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async mean(select?: unknown, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(...numbersOf(this, select, options, 'mean'))).mean;
  }

  /**
   * The population variance.
   * @example
   * await sc.parallelize([1, 5]).variance(); // 4
   */
  variance(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  variance(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  variance(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  variance(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async variance(select?: unknown, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(...numbersOf(this, select, options, 'variance'))).variance;
  }

  /**
   * The population standard deviation.
   * @example
   * await sc.parallelize([1, 5]).stdev(); // 2
   */
  stdev(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  stdev(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  stdev(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  stdev(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async stdev(select?: unknown, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(...numbersOf(this, select, options, 'stdev'))).stdev;
  }

  /**
   * The variance with n - 1 as its divisor.
   * @example
   * await sc.parallelize([1, 2, 3]).sampleVariance(); // 1
   */
  sampleVariance(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  sampleVariance(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  sampleVariance(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  sampleVariance(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async sampleVariance(select?: unknown, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(...numbersOf(this, select, options, 'sampleVariance'))).sampleVariance;
  }

  /**
   * The standard deviation with n - 1 as its divisor.
   * @example
   * await sc.parallelize([1, 2, 3]).sampleStdev(); // 1
   */
  sampleStdev(this: RDD<number>, options?: NumericOptions & ActionOptions): Promise<number>;
  sampleStdev(this: RDD<MaybeNumber>, options: SkippingNulls & ActionOptions): Promise<number>;
  sampleStdev(select: (record: T) => number, options?: NumericOptions & ActionOptions): Promise<number>;
  sampleStdev(select: (record: T) => MaybeNumber, options: SkippingNulls & ActionOptions): Promise<number>;
  async sampleStdev(select?: unknown, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(...numbersOf(this, select, options, 'sampleStdev'))).sampleStdev;
  }

  /**
   * Counts the numbers between rising edges, or in so many equal buckets, which takes a second pass. A bucket
   * includes its lower edge, and the last also its upper one.
   * @example
   * await sc.range(0, 51).histogram(2); // { edges: [0, 25, 50], counts: [25, 26] }
   */
  histogram(
    this: RDD<number>,
    buckets: number | readonly number[],
    options?: NumericOptions & ActionOptions,
  ): Promise<Histogram>;
  histogram(
    this: RDD<MaybeNumber>,
    buckets: number | readonly number[],
    options: SkippingNulls & ActionOptions,
  ): Promise<Histogram>;
  histogram(
    buckets: number | readonly number[],
    select: (record: T) => number,
    options?: NumericOptions & ActionOptions,
  ): Promise<Histogram>;
  histogram(
    buckets: number | readonly number[],
    select: (record: T) => MaybeNumber,
    options: SkippingNulls & ActionOptions,
  ): Promise<Histogram>;
  async histogram(buckets: number | readonly number[], select?: unknown, options?: ActionOptions): Promise<Histogram> {
    const [node, ...rest] = numbersOf(this, select, options, 'histogram');
    return statistics.histogram(node, buckets, ...rest);
  }

  /**
   * The count, estimated from the partitions that finish within `timeoutMs`, and exact if all do.
   * @example
   * (await sc.range(0, 1000).countApprox(60_000)).mean; // 1000
   */
  countApprox(timeoutMs: number, confidence = 0.95, options?: ActionOptions): Promise<Estimate> {
    return estimates.countApprox(own(this), { timeoutMs, confidence, options, origin: originOf('countApprox') });
  }

  /**
   * The sum, estimated as in `countApprox`.
   * @example
   * (await sc.range(1, 5).sumApprox(60_000)).mean; // 10
   */
  sumApprox(
    this: RDD<number>,
    timeoutMs: number,
    confidence?: number,
    options?: NumericOptions & ActionOptions,
  ): Promise<Estimate>;
  sumApprox(
    this: RDD<MaybeNumber>,
    timeoutMs: number,
    confidence: number | undefined,
    options: SkippingNulls & ActionOptions,
  ): Promise<Estimate>;
  async sumApprox(timeoutMs: number, confidence = 0.95, options?: ActionOptions): Promise<Estimate> {
    const [node, origin] = numbersOf(this, undefined, options, 'sumApprox');
    return estimates.sumApprox(node, { timeoutMs, confidence, options, origin });
  }

  /**
   * The mean, estimated as in `countApprox`.
   * @example
   * (await sc.range(1, 5).meanApprox(60_000)).mean; // 2.5
   */
  meanApprox(
    this: RDD<number>,
    timeoutMs: number,
    confidence?: number,
    options?: NumericOptions & ActionOptions,
  ): Promise<Estimate>;
  meanApprox(
    this: RDD<MaybeNumber>,
    timeoutMs: number,
    confidence: number | undefined,
    options: SkippingNulls & ActionOptions,
  ): Promise<Estimate>;
  async meanApprox(timeoutMs: number, confidence = 0.95, options?: ActionOptions): Promise<Estimate> {
    const [node, origin] = numbersOf(this, undefined, options, 'meanApprox');
    return estimates.meanApprox(node, { timeoutMs, confidence, options, origin });
  }

  /**
   * The number of distinct records, by HyperLogLog, with the given relative standard error.
   * @example
   * await sc.range(0, 1000).map((n) => n % 5).countApproxDistinct(); // 5
   */
  countApproxDistinct(relativeError = 0.05, options?: ActionOptions): Promise<number> {
    return statistics.countApproxDistinct(own(this), relativeError, originOf('countApproxDistinct'), options);
  }
}
