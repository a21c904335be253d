import type { Stats } from '@threadfold/engine';
import { originOf } from '../arguments.ts';
import * as estimates from '../operators/estimates.ts';
import * as statistics from '../operators/statistics.ts';
import type { ActionOptions, Estimate, Histogram } from '../types.ts';
import { own } from './handle.ts';
import type { RDD } from './rdd.ts';

/** Actions that rank, measure and estimate. None shuffles. */
export class StatisticsMethods<T> {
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
   * The sum, which is 0 for an empty RDD. Anything but a number fails the job.
   * @example
   * await sc.range(1, 5).sum(); // 10
   */
  sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return statistics.sum(own(this), originOf('sum'), options);
  }

  /**
   * Count, sum, mean, minimum, maximum, variances and standard deviations, in one numerically stable pass.
   * @example
   * (await sc.parallelize([1, 2, 3]).stats()).max; // 3
   */
  stats(this: RDD<number>, options?: ActionOptions): Promise<Stats> {
    return statistics.stats(own(this), originOf('stats'), options);
  }

  /**
   * The mean. As in Spark, that of an empty RDD is 0.
   * @example
   * await sc.parallelize([1, 2, 3]).mean(); // 2
   */
  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(own(this), originOf('mean'), options)).mean;
  }

  /**
   * The population variance.
   * @example
   * await sc.parallelize([1, 5]).variance(); // 4
   */
  async variance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(own(this), originOf('variance'), options)).variance;
  }

  /**
   * The population standard deviation.
   * @example
   * await sc.parallelize([1, 5]).stdev(); // 2
   */
  async stdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(own(this), originOf('stdev'), options)).stdev;
  }

  /**
   * The variance with n - 1 as its divisor.
   * @example
   * await sc.parallelize([1, 2, 3]).sampleVariance(); // 1
   */
  async sampleVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(own(this), originOf('sampleVariance'), options)).sampleVariance;
  }

  /**
   * The standard deviation with n - 1 as its divisor.
   * @example
   * await sc.parallelize([1, 2, 3]).sampleStdev(); // 1
   */
  async sampleStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await statistics.stats(own(this), originOf('sampleStdev'), options)).sampleStdev;
  }

  /**
   * Counts the numbers between rising edges, or in so many equal buckets, which takes a second pass. A bucket
   * includes its lower edge, and the last also its upper one.
   * @example
   * await sc.range(0, 51).histogram(2); // { edges: [0, 25, 50], counts: [25, 26] }
   */
  histogram(this: RDD<number>, buckets: number | readonly number[], options?: ActionOptions): Promise<Histogram> {
    return statistics.histogram(own(this), buckets, originOf('histogram'), options);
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
  sumApprox(this: RDD<number>, timeoutMs: number, confidence = 0.95, options?: ActionOptions): Promise<Estimate> {
    return estimates.sumApprox(own(this), { timeoutMs, confidence, options, origin: originOf('sumApprox') });
  }

  /**
   * The mean, estimated as in `countApprox`.
   * @example
   * (await sc.range(1, 5).meanApprox(60_000)).mean; // 2.5
   */
  meanApprox(this: RDD<number>, timeoutMs: number, confidence = 0.95, options?: ActionOptions): Promise<Estimate> {
    return estimates.meanApprox(own(this), { timeoutMs, confidence, options, origin: originOf('meanApprox') });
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
