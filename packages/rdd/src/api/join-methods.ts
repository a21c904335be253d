import { originOf } from '../arguments.ts';
import * as joins from '../operators/joins.ts';
import type { Partitions } from '../operators/keyed.ts';
import type { Pair } from '../types.ts';
import { both, derive, nodeOf, nodes, own } from './handle.ts';
import type { RDD } from './rdd.ts';

type Pairs<K, V> = RDD<Pair<K, V>>;
type PairsOf<K, Values extends unknown[]> = { [N in keyof Values]: Pairs<K, Values[N]> };
type Groups<Values extends unknown[]> = { [N in keyof Values]: Values[N][] };

/** Operations on several RDDs by key. Each shuffles those inputs that do not have the result's partitioner already. */
export class JoinMethods<T> {
  /**
   * Every pairing of a left and a right value with the same key, in left order and then right order.
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).join(sc.parallelize([['a', 'x']])).collect(); // [['a', [1, 'x']]]
   */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions<K>): RDD<[K, [V, W]]> {
    const origin = originOf('join');
    return derive(this, joins.join(...both(this, other, origin), 'inner', partitions, origin));
  }

  /**
   * A join that keeps unmatched left values, with `undefined` on the right.
   * @example
   * await sc.parallelize([['b', 2]]).leftOuterJoin(sc.parallelize([['a', 'x']])).collect(); // [['b', [2, undefined]]]
   */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): RDD<[K, [V, W | undefined]]> {
    const origin = originOf('leftOuterJoin');
    return derive(this, joins.join(...both(this, other, origin), 'left', partitions, origin));
  }

  /**
   * A join that keeps unmatched right values, with `undefined` on the left.
   * @example
   * await sc.parallelize([['b', 2]]).rightOuterJoin(sc.parallelize([['a', 'x']])).collect(); // [['a', [undefined, 'x']]]
   */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): RDD<[K, [V | undefined, W]]> {
    const origin = originOf('rightOuterJoin');
    return derive(this, joins.join(...both(this, other, origin), 'right', partitions, origin));
  }

  /**
   * A join that keeps the unmatched values of both sides.
   * @example
   * await sc.parallelize([['b', 2]]).fullOuterJoin(sc.parallelize([['a', 'x']])).count(); // 2
   */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    const origin = originOf('fullOuterJoin');
    return derive(this, joins.join(...both(this, other, origin), 'full', partitions, origin));
  }

  /**
   * For each key of either RDD, its values in each, in order.
   * @example
   * await sc.parallelize([['a', 1], ['a', 2]]).cogroup(sc.parallelize([['a', 'x']])).collect(); // [['a', [[1, 2], ['x']]]]
   */
  cogroup<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions<K>): RDD<[K, [V[], W[]]]> {
    const origin = originOf('cogroup');
    return derive(this, joins.cogroup(both(this, other, origin), partitions, origin));
  }

  /**
   * `cogroup` for any number of RDDs, which may be followed by a number of partitions or a partitioner.
   * @example
   * const ones = sc.parallelize([['a', 1]]);
   * await ones.groupWith(ones, ones).collect(); // [['a', [[1], [1], [1]]]]
   */
  groupWith<K, V, Others extends unknown[]>(
    this: Pairs<K, V>,
    ...others: PairsOf<K, Others>
  ): RDD<[K, Groups<[V, ...Others]>]>;
  groupWith<K, V, Others extends unknown[]>(
    this: Pairs<K, V>,
    ...others: [...PairsOf<K, Others>, Partitions<K>]
  ): RDD<[K, Groups<[V, ...Others]>]>;
  groupWith(...others: unknown[]): RDD<unknown> {
    const origin = originOf('groupWith');
    const partitions =
      others.length > 1 && !nodes.has(others.at(-1) as object) ? (others.pop() as Partitions) : undefined;
    const node = own(this);
    return derive(
      this,
      joins.cogroup([node, ...others.map((other) => nodeOf(other, origin, node.runtime))], partitions, origin),
    );
  }

  /**
   * The pairs whose key is not in the other RDD.
   * @example
   * await sc.parallelize([['a', 1], ['b', 4]]).subtractByKey(sc.parallelize([['a', 3]])).collect(); // [['b', 4]]
   */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitions?: Partitions<K>): RDD<[K, V]> {
    const origin = originOf('subtractByKey');
    return derive(this, joins.subtractByKey(...both(this, other, origin), partitions, origin));
  }

  /**
   * The records that are not in the other RDD, with their duplicates. Records compare as keys do.
   * @example
   * await sc.parallelize([1, 1, 2]).subtract(sc.parallelize([2])).collect(); // [1, 1]
   */
  subtract(other: RDD<T>, partitions?: Partitions<T>): RDD<T> {
    const origin = originOf('subtract');
    return derive(this, joins.subtract(...both(this, other, origin), partitions, origin));
  }

  /**
   * The records that are in both RDDs, each once.
   * @example
   * await sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 3])).collect(); // [2]
   */
  intersection(other: RDD<T>, partitions?: Partitions<T>): RDD<T> {
    const origin = originOf('intersection');
    return derive(this, joins.intersection(...both(this, other, origin), partitions, origin));
  }
}
