import { HashPartitioner } from 'threadfold';
import { test } from 'vitest';
import { agreement, grouped, integers, keys, letters, pairsOf, plus, textOf } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const agrees = agreement(testContext());
// Joining letters shows any change in the order of the values.
const pairs = pairsOf(keys, letters);
const perKey = (finish) => (all) => grouped(all).map(([key, values]) => [key, finish(values)]);
const joined = perKey((values) => values.join(''));
const append = (list, value) => [...list, value];
const concat = (a, b) => a.concat(b);

test('reduceByKey merges in input order', () => agrees.inAnyOrder(pairs, (rdd) => rdd.reduceByKey(plus), joined));
test('reduceByKey sums numbers by integer key', () =>
  agrees.inAnyOrder(
    pairsOf(integers, integers),
    (rdd) => rdd.reduceByKey(plus, 3),
    perKey((values) => values.reduce(plus)),
  ));
test('reduceByKey after partitionBy gives the same', () =>
  agrees.inAnyOrder(pairs, (rdd) => rdd.partitionBy(3).reduceByKey(plus), joined));
test('foldByKey starts from the zero', () =>
  agrees.inAnyOrder(pairs, (rdd) => rdd.foldByKey('', plus, new HashPartitioner(2)), joined));
test('aggregateByKey changes the type', () =>
  agrees.inAnyOrder(pairs, (rdd) => rdd.aggregateByKey([], append, concat), grouped));
test('combineByKey starts from the first value', () =>
  agrees.inAnyOrder(pairs, (rdd) => rdd.combineByKey((v) => [v], append, concat, 1), grouped));
test('groupByKey keeps the order of the values', () => agrees.inAnyOrder(pairs, (rdd) => rdd.groupByKey(), grouped));
test('groupBy groups by the function', () =>
  agrees.inAnyOrder(
    integers,
    (rdd) => rdd.groupBy(Math.abs, 3),
    (all) => grouped(all.map((n) => [Math.abs(n), n])),
  ));
test('distinct compares by content', () =>
  agrees.inAnyOrder(
    keys,
    (rdd) => rdd.distinct(),
    (all) => [...new Map(all.map((key) => [textOf(key), key])).values()],
  ));

test('partitionBy moves each pair to its partition, in order', () =>
  agrees(
    pairs,
    (rdd) => rdd.partitionBy(3).glom(),
    (all) => [0, 1, 2].map((index) => all.filter(([key]) => new HashPartitioner(3).getPartition(key) === index)),
  ));

test('partitionBy takes a function whose result may be negative', () =>
  agrees(
    pairsOf(integers, letters),
    (rdd) => rdd.partitionBy(2, (key) => key).glom(),
    (all) => [0, 1].map((index) => all.filter(([key]) => Math.abs(key % 2) === index)),
  ));

test('collectAsMap keeps the last value of a key', () =>
  agrees.inAnyOrder(
    pairs,
    (rdd) => rdd.collectAsMap(),
    perKey((values) => values.at(-1)),
  ));
test('countByKey counts pairs', () =>
  agrees.inAnyOrder(
    pairs,
    (rdd) => rdd.countByKey(),
    perKey((values) => values.length),
  ));
test('countByValue counts records', () =>
  agrees.inAnyOrder(
    keys,
    (rdd) => rdd.countByValue(),
    (all) => perKey((ones) => ones.length)(all.map((key) => [key, 1])),
  ));
test('reduceByKeyLocally merges on the driver', () =>
  agrees.inAnyOrder(pairs, (rdd) => rdd.reduceByKeyLocally(plus), joined));

const valuesOfTuple = (all) => all.filter(([key]) => Array.isArray(key)).map(([, value]) => value);
test('lookup finds a key by content', () => agrees(pairs, (rdd) => rdd.lookup([1, 'a']), valuesOfTuple));
test('lookup follows a hash partitioner', () =>
  agrees(pairs, (rdd) => rdd.partitionBy(3).lookup([1, 'a']), valuesOfTuple));
test('lookup follows the ranges of a sort', () =>
  agrees(
    pairsOf(letters, integers),
    (rdd) => rdd.sortByKey(false).lookup('b'),
    (all) => all.filter(([key]) => key === 'b').map(([, value]) => value),
  ));
