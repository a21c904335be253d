// Checked by the compiler, in types.test.js, against the built declarations.
import { aggregators, type Context, type RDD } from 'threadfold';
import { expectTypeOf } from 'vitest';

declare const sc: Context;
const ratings = sc.csvFile('ratings.csv', { columns: { userId: 'number', rating: 'number', note: 'string?' } });
expectTypeOf(ratings).toEqualTypeOf<RDD<{ userId: number; rating: number; note: string | null }>>();
expectTypeOf(sc.csvFile('any.csv')).toEqualTypeOf<RDD<Record<string, string>>>();

const pairs = ratings.map((r) => [r.userId, r.rating]);
expectTypeOf(pairs).toEqualTypeOf<RDD<[number, number]>>();
expectTypeOf(sc.parallelize([['a', 1]])).toEqualTypeOf<RDD<[string, number]>>();
expectTypeOf(sc.parallelize(['a b']).flatMap((line) => line.split(' '))).toEqualTypeOf<RDD<string>>();
expectTypeOf(sc.parallelize(new Float64Array(1))).toEqualTypeOf<RDD<number>>();
expectTypeOf(sc.parallelize([1, null]).filter((n) => n !== null)).toEqualTypeOf<RDD<number>>();
expectTypeOf(
  sc
    .range(0, 3)
    .map((n) => [n])
    .reduce((a, b) => [...a, ...b]),
).toEqualTypeOf<Promise<number[]>>();
expectTypeOf(sc.range(0, 3).fold(0, Math.max)).toEqualTypeOf<Promise<number>>();
expectTypeOf(ratings.map((r) => [r.userId, r.rating] as const).reduceByKey((a, b) => a + b)).toEqualTypeOf<
  RDD<[number, number]>
>();
expectTypeOf(
  sc
    .parallelize(['a'])
    .map((word) => [word, 1] as const)
    .reduceByKey((a, b) => a + b),
).toEqualTypeOf<RDD<[string, number]>>();
expectTypeOf(
  sc
    .parallelize(['a'])
    .map((word) => [word, 1])
    .foldByKey(0, (a, b) => a + b),
).toEqualTypeOf<RDD<[string, number]>>();

const means = pairs
  .combineByKey(
    (v) => ({ sum: v, count: 1 }),
    (c, v) => ({ sum: c.sum + v, count: c.count + 1 }),
    (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
  )
  .mapValues((c) => c.sum / c.count);
expectTypeOf(means.collect()).toEqualTypeOf<Promise<[number, number][]>>();
expectTypeOf(
  pairs.aggregateByKey(
    0,
    (n) => n + 1,
    (a, b) => a + b,
  ),
).toEqualTypeOf<RDD<[number, number]>>();
expectTypeOf(pairs.aggregateByKey(aggregators.topK(3))).toEqualTypeOf<RDD<[number, number[]]>>();
expectTypeOf(ratings.aggregate(aggregators.mean((r) => r.rating))).toEqualTypeOf<Promise<number>>();
expectTypeOf(pairs.groupByKey()).toEqualTypeOf<RDD<[number, number[]]>>();

const names = sc.parallelize([[1, 'one']]);
expectTypeOf(pairs.leftOuterJoin(names)).toEqualTypeOf<RDD<[number, [number, string | undefined]]>>();
expectTypeOf(pairs.groupWith(names, pairs)).toEqualTypeOf<RDD<[number, [number[], string[], number[]]]>>();

// @ts-expect-error: pair methods exist only on pairs
ratings.groupByKey();
// @ts-expect-error: only numbers have a sum
names.values().sum();
// @ts-expect-error: the keys differ in type
pairs.join(sc.parallelize([['a', 1]]));
// @ts-expect-error: the column was not asked for
ratings.map((r) => r.movieId);
