import { originOf, partitionCount } from '../arguments.ts';
import { accumulating, aggregating, isAggregator, reducing } from '../operators/combiners.ts';
import { groupByKey } from '../operators/joins.ts';
import type { Partitions } from '../operators/keyed.ts';
import * as keyed from '../operators/keyed.ts';
import { perRecord, plainStep } from '../operators/narrow.ts';
import { partitioningWith } from '../operators/partitioners.ts';
import { sampleByKey } from '../operators/sampling.ts';
import * as shuffles from '../operators/shuffles.ts';
import type { ActionOptions, Adder, Aggregator, ListReducer, Pair, Reducer, ReducerOf, Tupled } from '../types.ts';
import { derive, own } from './handle.ts';
import type { RDD } from './rdd.ts';

type Pairs<K, V> = RDD<Pair<K, V>>;

/** Operations on `[key, value]` pairs. Keys compare by value, and the order among keys is not promised. */
export class PairMethods {
  /**
   * The key of each pair.
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).keys().collect(); // ['a', 'b']
   */
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return derive(this, plainStep(own(this), 'keys', originOf('keys')));
  }

  /**
   * The value of each pair.
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).values().collect(); // [1, 2]
   */
  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return derive(this, plainStep(own(this), 'values', originOf('values')));
  }

  /**
   * Maps each value, keeping the keys and the partitioner.
   * @example
   * await sc.parallelize([['a', 1]]).mapValues((n) => n + 1).collect(); // [['a', 2]]
   */
  mapValues<K, V, E>(this: Pairs<K, V>, fn: (value: V) => [E]): RDD<[K, E[]]>;
  mapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Tupled<U>): RDD<[K, U]>;
  mapValues(fn: unknown): RDD<unknown> {
    return derive(this, perRecord(own(this), 'mapValues', fn, originOf('mapValues')));
  }

  /**
   * Gives a pair for each item that the function makes of a value, keeping the partitioner.
   * @example
   * await sc.parallelize([['a', [1, 2]]]).flatMapValues((list) => list).collect(); // [['a', 1], ['a', 2]]
   */
  flatMapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return derive(this, perRecord(own(this), 'flatMapValues', fn, originOf('flatMapValues')));
  }

  /**
   * Like `sample`, with a fraction for each key. A key without one fails the job.
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).sampleByKey(false, { a: 1, b: 0 }).collect(); // [['a', 1]]
   */
  sampleByKey<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: ReadonlyMap<K, number> | Readonly<Record<string, number>>,
    seed?: number,
  ): RDD<[K, V]> {
    return derive(this, sampleByKey(own(this), withReplacement, fractions, seed, originOf('sampleByKey')));
  }

  /**
   * Shuffles each pair to its key's partition, unless it is there already. With a count and a function, the partition
   * is the function's integer modulo the count.
   * @example
   * await sc.parallelize([[1, 'a'], [2, 'b']]).partitionBy(2, (key) => key).glom().collect(); // [[[2, 'b']], [[1, 'a']]]
   */
  partitionBy<K, V>(this: Pairs<K, V>, partitions: Partitions<K>, keyToInteger?: (key: K) => number): RDD<[K, V]> {
    const node = own(this);
    const origin = originOf('partitionBy');
    if (partitions === undefined) partitionCount(partitions, origin);
    const partitioning = partitioningWith(partitions, keyToInteger, node, origin);
    return derive(this, shuffles.partitionBy(node, partitioning, origin));
  }

  /**
   * Merges each key's values in input order, first within each partition, so that the shuffle carries one value for
   * each key and partition. The reducer must be associative, and may change and return its first argument.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).reduceByKey((a, b) => a + b).collect(); // [['a', 3]]
   */
  reduceByKey<K>(this: Pairs<K, number>, reducer: Reducer<number>, partitions?: Partitions<K>): RDD<[K, number]>;
  reduceByKey<K, V>(this: Pairs<K, V>, reducer: ReducerOf<V>, partitions?: Partitions<K>): RDD<[K, V]>;
  reduceByKey<K, V extends readonly unknown[]>(
    this: Pairs<K, V>,
    reducer: ListReducer<V>,
    partitions?: Partitions<K>,
  ): RDD<[K, V[number][]]>;
  reduceByKey(reducer: unknown, partitions?: Partitions): RDD<unknown> {
    const node = own(this);
    return derive(
      this,
      keyed.combineByKey(node, reducing(node.runtime, reducer, undefined, originOf('reduceByKey')), partitions),
    );
  }

  /**
   * Like `reduceByKey`, starting from a fresh copy of the zero for each key in each input partition.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).foldByKey(0, (a, b) => a + b).collect(); // [['a', 3]]
   */
  foldByKey<K>(
    this: Pairs<K, number>,
    zero: number,
    reducer: Reducer<number>,
    partitions?: Partitions<K>,
  ): RDD<[K, number]>;
  foldByKey<K, V>(this: Pairs<K, V>, zero: NoInfer<V>, reducer: ReducerOf<V>, partitions?: Partitions<K>): RDD<[K, V]>;
  foldByKey<K, V extends readonly unknown[]>(
    this: Pairs<K, V>,
    zero: NoInfer<V[number][]>,
    reducer: ListReducer<V>,
    partitions?: Partitions<K>,
  ): RDD<[K, V[number][]]>;
  foldByKey(zero: unknown, reducer: unknown, partitions?: Partitions): RDD<unknown> {
    const node = own(this);
    return derive(
      this,
      keyed.combineByKey(node, reducing(node.runtime, reducer, [zero], originOf('foldByKey')), partitions),
    );
  }

  /**
   * Like `foldByKey`, with an accumulator of another type: `add` takes in a value before the shuffle, and `merge` joins
   * accumulators after it. It also takes one aggregator object instead.
   * @example
   * const pairs = sc.parallelize([['a', 1], ['a', 1]]);
   * await pairs.aggregateByKey(new Set(), (set, n) => set.add(n), (a, b) => new Set([...a, ...b])).collect(); // [['a', new Set([1])]]
   * await pairs.aggregateByKey(aggregators.count()).collect(); // [['a', 2]]
   */
  aggregateByKey<K, V, A>(
    this: Pairs<K, V>,
    zero: A,
    add: Adder<A, V>,
    merge: ReducerOf<A>,
    partitions?: Partitions<K>,
  ): RDD<[K, A]>;
  aggregateByKey<K, V, A, R>(
    this: Pairs<K, V>,
    aggregator: Aggregator<V, A, R>,
    partitions?: Partitions<K>,
  ): RDD<[K, R]>;
  aggregateByKey(zero: unknown, add?: unknown, merge?: unknown, partitions?: Partitions): RDD<unknown> {
    const node = own(this);
    const origin = originOf('aggregateByKey');
    if (merge === undefined && isAggregator(zero))
      return derive(this, keyed.combineByKey(node, aggregating(node.runtime, zero, origin), add as Partitions));
    return derive(this, keyed.combineByKey(node, accumulating(node.runtime, { zero }, add, merge, origin), partitions));
  }

  /**
   * Like `aggregateByKey`, with the accumulator made from a key's first value in each partition.
   * @example
   * const pairs = sc.parallelize([['a', 1], ['a', 2]]);
   * await pairs.combineByKey((n) => [n], (list, n) => [...list, n], (a, b) => [...a, ...b]).collect(); // [['a', [1, 2]]]
   */
  combineByKey<K, V, A>(
    this: Pairs<K, V>,
    create: (value: V) => A,
    add: Adder<A, V>,
    merge: ReducerOf<A>,
    partitions?: Partitions<K>,
  ): RDD<[K, A]> {
    const node = own(this);
    return derive(
      this,
      keyed.combineByKey(
        node,
        accumulating(node.runtime, { create }, add, merge, originOf('combineByKey')),
        partitions,
      ),
    );
  }

  /**
   * Each key's values, in input order. It shuffles every value, and one key's values must fit in memory, so prefer a
   * reduction where one will do.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).groupByKey().collect(); // [['a', [1, 2]]]
   */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: Partitions<K>): RDD<[K, V[]]> {
    return derive(this, groupByKey(own(this), partitions, originOf('groupByKey')));
  }

  /**
   * A stable sort by key. It samples the keys first. Steps that call a package or a service run only once, and
   * others may run again for the shuffle.
   * @example
   * await sc.parallelize([['b', 1], ['a', 2]]).sortByKey().collect(); // [['a', 2], ['b', 1]]
   */
  sortByKey<K, V>(this: Pairs<K, V>, ascending?: boolean | readonly boolean[], partitions?: number): RDD<[K, V]>;
  sortByKey(ascending: boolean | readonly boolean[] = true, partitions?: number, keyOf?: unknown): RDD<unknown> {
    const origin = originOf('sortByKey');
    shuffles.refuseKeyFunction(keyOf, origin);
    return derive(this, shuffles.sortByKey(own(this), ascending, partitions, origin));
  }

  /**
   * `partitionBy`, then a stable sort of each partition by key.
   * @example
   * const pairs = sc.parallelize([[3, 'c'], [2, 'b'], [1, 'a']]);
   * await pairs.repartitionAndSortWithinPartitions(2, (key) => key).keys().glom().collect(); // [[2], [1, 3]]
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions?: Partitions<K>,
    keyToInteger?: (key: K) => number,
    ascending?: boolean,
  ): RDD<[K, V]>;
  repartitionAndSortWithinPartitions(
    partitions?: Partitions,
    keyToInteger?: (key: never) => number,
    ascending = true,
    keyOf?: unknown,
  ): RDD<unknown> {
    const node = own(this);
    const origin = originOf('repartitionAndSortWithinPartitions');
    shuffles.refuseKeyFunction(keyOf, origin);
    const partitioning = partitioningWith(partitions, keyToInteger, node, origin);
    return derive(this, shuffles.sortWithinPartitions(node, partitioning, ascending, origin));
  }

  /**
   * The pairs as a Map. Of equal keys, the last value wins.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).collectAsMap(); // new Map([['a', 2]])
   */
  collectAsMap<K, V>(this: Pairs<K, V>, options?: ActionOptions): Promise<Map<K, V>> {
    return keyed.collectAsMap(own(this), originOf('collectAsMap'), options);
  }

  /**
   * How many pairs each key has. Shuffles the counts.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).countByKey(); // new Map([['a', 2]])
   */
  countByKey<K>(this: Pairs<K, unknown>, options?: ActionOptions): Promise<Map<K, number>> {
    return keyed.countByKey(own(this), originOf('countByKey'), options);
  }

  /**
   * Like `reduceByKey`, with the driver doing the merge instead of a shuffle.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).reduceByKeyLocally((a, b) => a + b); // new Map([['a', 3]])
   */
  async reduceByKeyLocally<K, V>(
    this: Pairs<K, V>,
    reducer: ReducerOf<V>,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    const node = own(this);
    return keyed.reduceByKeyLocally(
      node,
      reducing(node.runtime, reducer, undefined, originOf('reduceByKeyLocally')),
      options,
    );
  }

  /**
   * One key's values, in order. With a known partitioner it reads only that key's partition.
   * @example
   * await sc.parallelize([[5, 6], [1, 2], [5, 7]]).lookup(5); // [6, 7]
   */
  lookup<K, V>(this: Pairs<K, V>, key: K, options?: ActionOptions): Promise<V[]> {
    return keyed.lookup(own(this), key, originOf('lookup'), options);
  }
}
