import { inspect } from 'node:util';
import { RDD } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();

const SPARK_MEMBERS = `
  map flatMap filter mapPartitions mapPartitionsWithIndex glom keyBy union cartesian pipe sample randomSplit coalesce
  zip zipWithIndex zipWithUniqueId distinct intersection subtract groupBy sortBy repartition keys values mapValues
  flatMapValues sampleByKey partitionBy combineByKey reduceByKey aggregateByKey foldByKey groupByKey sortByKey
  repartitionAndSortWithinPartitions join leftOuterJoin rightOuterJoin fullOuterJoin cogroup groupWith subtractByKey
  collect count first take takeOrdered takeSample top isEmpty reduce treeReduce fold aggregate treeAggregate foreach
  foreachPartition countByValue toLocalIterator saveAsTextFile collectAsMap countByKey reduceByKeyLocally lookup sum
  min max mean variance stdev sampleVariance sampleStdev stats histogram countApprox sumApprox meanApprox
  countApproxDistinct cache persist unpersist getStorageLevel checkpoint localCheckpoint isCheckpointed
  isLocallyCheckpointed getCheckpointFile cleanShuffleDependencies id context name setName getNumPartitions
  toDebugString`.match(/\w+/g);

test('an RDD has 94 members of a PySpark RDD', () => {
  expect(new Set(SPARK_MEMBERS).size).toBe(94);
  expect(SPARK_MEMBERS.filter((name) => !(name in RDD.prototype))).toEqual([]);
});

test('an RDD knows its context, id and name', () => {
  const rdd = sc.range(0, 3);
  const mapped = rdd.setName('ids').map(String);
  expect(mapped.context).toBe(sc);
  expect(mapped.id()).not.toBe(rdd.id());
  expect([rdd.name(), mapped.name()]).toEqual(['ids', undefined]);
});

test('toDebugString shows each operator with its line, and where the shuffle is', () => {
  const lines = sc.range(0, 9, 1, 3).setName('ids').cache().keyBy(String).partitionBy(2).toDebugString().split('\n');
  expect(lines).toEqual([
    expect.stringMatching(/^\(2\) RDD\[\d+\] partitionBy at .*members\.test\.js:\d+/),
    expect.stringMatching(/^ +\+-\(3\) RDD\[\d+\] keyBy at /),
    expect.stringMatching(/^ +\| +ids RDD\[\d+\] range at .*\[MEMORY_AND_DISK\]$/),
  ]);
});

test('printing an RDD or an accumulator says what it is', () => {
  expect(inspect(sc.range(0, 9, 1, 3))).toMatch(/^RDD\[\d+\] range at .*3 partitions/);
  expect(inspect(sc.accumulator(7))).toBe('Accumulator { value: 7 }');
});
