import { expect, test } from 'vitest';
import { agreement, grouped, integers, keys, pairsOf, textOf } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc).inAnyOrder;
const pairs = pairsOf(keys, integers);

const has = (records, wanted) => records.some((record) => textOf(record) === textOf(wanted));
const valuesOf = (side, key) => side.filter(([other]) => textOf(other) === textOf(key)).map(([, value]) => value);
const cogrouped = (...sides) => grouped(sides.flat()).map(([key]) => [key, sides.map((side) => valuesOf(side, key))]);
const joined = (keepLeft, keepRight) => (a, b) =>
  cogrouped(a, b).flatMap(([key, [left, right]]) => {
    const padded = (values, pad) => (pad && values.length === 0 ? [undefined] : values);
    return padded(left, keepRight).flatMap((x) => padded(right, keepLeft).map((y) => [key, [x, y]]));
  });

test('join pairs equal keys', () => agrees(pairs, (a, b) => a.join(b), joined(false, false)));
test('leftOuterJoin keeps the left', () => agrees(pairs, (a, b) => a.leftOuterJoin(b, 1), joined(true, false)));
test('rightOuterJoin keeps the right', () => agrees(pairs, (a, b) => a.rightOuterJoin(b, 3), joined(false, true)));
test('fullOuterJoin keeps both', () => agrees(pairs, (a, b) => a.partitionBy(2).fullOuterJoin(b), joined(true, true)));
test('an RDD joins with itself', () =>
  agrees(
    pairs,
    (a) => a.join(a),
    (a) => joined(false, false)(a, a),
  ));
test('cogroup groups both sides', () =>
  agrees(
    pairs,
    (a, b) => a.cogroup(b),
    (a, b) => cogrouped(a, b),
  ));
test('groupWith groups any number', () =>
  agrees(
    pairs,
    (a, b, c) => a.groupWith(b, c, 2),
    (a, b, c) => cogrouped(a, b, c),
  ));
test('subtractByKey drops matched keys', () =>
  agrees(
    pairs,
    (a, b) => a.subtractByKey(b),
    (a, b) => a.filter(([key]) => valuesOf(b, key).length === 0),
  ));
test('subtract keeps the duplicates of survivors', () =>
  agrees(
    keys,
    (a, b) => a.subtract(b),
    (a, b) => a.filter((key) => !has(b, key)),
  ));
test('intersection gives shared records once', () =>
  agrees(
    keys,
    (a, b) => a.intersection(b),
    (a, b) => a.filter((key, n) => has(b, key) && !has(a.slice(0, n), key)),
  ));

test('a key with many values on both sides gives their whole product, in left order', async () => {
  const side = sc.range(0, 50, 1, 3).keyBy(() => 'key');
  const products = await side.join(side).values().collect();
  expect(products.map(([left, right]) => 50 * left + right)).toEqual([...Array(2500).keys()]);
});

test('a join with a sorted RDD places other keys by its ranges', () =>
  agrees(pairsOf(integers, integers), (a, b) => a.sortByKey().fullOuterJoin(b), joined(true, true)));

test('a sorted RDD of no partitions does not swallow the other side', async () => {
  const none = sc.emptyRDD().sortByKey();
  expect(
    await sc
      .parallelize([['a', 1]])
      .fullOuterJoin(none)
      .collect(),
  ).toEqual([['a', [1, undefined]]]);
});
