import { HashPartitioner, RangePartitioner } from 'threadfold';
import { expect, test } from 'vitest';
import { failsWith, plus, sequence, shufflesOf, tasksOf } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const pairs = sc.range(0, 60, 1, 3).map((n) => [n % 12, n]);
const keysByPartition = (rdd) =>
  rdd
    .keys()
    .glom()
    .map((keys) => [...new Set(keys)].sort((a, b) => a - b))
    .collect();

class ByBand {
  constructor(width) {
    this.width = width;
    this.numPartitions = 12 / width;
  }
  getPartition(key) {
    return Math.floor(key / this.width);
  }
  equals(other) {
    return other instanceof ByBand && other.width === this.width;
  }
}

test.each([
  ['hash', () => new HashPartitioner(3)],
  ['range', () => new RangePartitioner(3, pairs)],
  ['custom', () => new ByBand(4)],
])('after a %s partitioner, keyed operations add no shuffle', async (_, make) => {
  const placed = pairs.partitionBy(make());
  const sums = placed.reduceByKey(plus);
  const all = sums
    .join(placed.groupByKey())
    .subtractByKey(placed.filter(([key]) => key > 0))
    .partitionBy(placed.partitioner);
  expect(await all.collect()).toEqual([[0, [120, [0, 12, 24, 36, 48]]]]);
  expect(shufflesOf(sc)).toBe(1);
});

test.each([
  ['hash', () => new HashPartitioner(3)],
  ['custom', () => new ByBand(4)],
])('RDDs with equal %s partitioners join where they are', async (_, make) => {
  const [left, right] = [pairs.partitionBy(make()), pairs.reduceByKey(plus, make())];
  expect(await left.join(right).count()).toBe(60);
  expect(shufflesOf(sc)).toBe(2);
});

test('a join moves only the side that is out of place, to the widest partitioner', async () => {
  const [narrow, wide] = [pairs.reduceByKey(plus, 2), pairs.partitionBy(5)];
  await narrow.union(wide).count();
  const joined = narrow.join(wide);
  expect([await joined.count(), joined.getNumPartitions(), sc.lastJob.shuffleRecords]).toEqual([60, 5, 12]);
});

test('different partitioners of one width are not taken for equal', async () => {
  class Reversed extends HashPartitioner {
    getPartition(key) {
      return this.numPartitions - 1 - super.getPartition(key);
    }
  }
  const others = [
    new Reversed(3),
    new ByBand(4),
    new RangePartitioner(3, pairs),
    new RangePartitioner(3, pairs, false),
  ];
  const joined = others.reduce((rdd, other) => rdd.join(pairs.reduceByKey(plus, other)), pairs.reduceByKey(plus, 3));
  expect(await joined.count()).toBe(12);
});

test('custom and range partitioners put keys where they say', async () => {
  const thirds = [sequence(0, 4), sequence(4, 8), sequence(8, 12)];
  const ranges = new RangePartitioner(3, pairs);
  await failsWith('NOT_READY', /bounds/, () => ranges.getPartition(5));
  expect(await keysByPartition(pairs.partitionBy(new ByBand(4)))).toEqual(thirds);
  expect(await keysByPartition(pairs.partitionBy(ranges))).toEqual(thirds);
  expect(ranges.getPartition(5)).toBe(1);
});

test('a hash partitioner spreads keys with a common stride', async () => {
  const sizes = await sc
    .range(0, 16_000, 4)
    .keyBy((n) => n)
    .partitionBy(4)
    .glom()
    .map((part) => part.length)
    .collect();
  expect(Math.min(...sizes)).toBeGreaterThan(850);
});

test('mapPartitions keeps the partitioner only if told to', () => {
  const placed = pairs.partitionBy(2);
  expect(placed.mapPartitions((records) => records).partitioner).toBeUndefined();
  expect(placed.mapPartitions((records) => records, true).partitioner).toBe(placed.partitioner);
});

test('lookup reads one partition of a partitioned RDD', async () => {
  const placed = pairs.partitionBy(4);
  await placed.count();
  expect([await placed.lookup(11), tasksOf(sc)]).toEqual([[11, 23, 35, 47, 59], 1]);
});

test.each([3, -1, 0.5, Number.NaN, '1', undefined])('a partitioner that answers %s fails the job', (answer) =>
  failsWith('INVALID_PARTITION', /partition/, () =>
    pairs.partitionBy({ numPartitions: 3, getPartition: () => answer }).count(),
  ),
);

test('a partitioner needs partitions', () => failsWith('INVALID_ARGUMENT', /at least 1/, () => new HashPartitioner(0)));
