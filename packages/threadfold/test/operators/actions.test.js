import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agreement, integers, keys, letters, plus, sequence, tasksOf } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
const folder = testFolder();
const orCode = (promise) => promise.catch((error) => error.code);
const orEmpty = (compute) => (all) => (all.length === 0 ? 'EMPTY_RDD' : compute(all));
const text = (all) => all.join('');
const append = (list, value) => [...list, value];
const concat = (a, b) => a.concat(b);

async function listOf(iterable) {
  const list = [];
  for await (const item of iterable) list.push(item);
  return list;
}

test('collect gives all in order', () =>
  agrees(
    keys,
    (rdd) => rdd.collect(),
    (all) => all,
  ));
test('count counts', () =>
  agrees(
    keys,
    (rdd) => rdd.count(),
    (all) => all.length,
  ));
test('first gives the first', () =>
  agrees(
    keys,
    (rdd) => orCode(rdd.first()),
    orEmpty((all) => all[0]),
  ));
test.each([0, 1, 7, 99])('take(%i) gives a prefix', (n) =>
  agrees(
    keys,
    (rdd) => rdd.take(n),
    (all) => all.slice(0, n),
  ),
);
test('isEmpty sees past empty partitions', () =>
  agrees(
    integers,
    (rdd) => rdd.filter((n) => n > 7).isEmpty(),
    (all) => !all.some((n) => n > 7),
  ));
test('reduce merges in order', () => agrees(letters, (rdd) => orCode(rdd.reduce(plus)), orEmpty(text)));
test('treeReduce merges in order', () => agrees(letters, (rdd) => orCode(rdd.treeReduce(plus)), orEmpty(text)));
test('fold merges in order', () => agrees(letters, (rdd) => rdd.fold('', plus), text));
test('aggregate changes the type', () =>
  agrees(
    keys,
    (rdd) => rdd.aggregate([], append, concat),
    (all) => all,
  ));
test('treeAggregate changes the type', () =>
  agrees(
    keys,
    (rdd) => rdd.treeAggregate([], append, concat),
    (all) => all,
  ));
test('toLocalIterator gives all in order', () =>
  agrees(
    keys,
    (rdd) => listOf(rdd.toLocalIterator()),
    (all) => all,
  ));
test('an RDD is async-iterable', () =>
  agrees(
    keys,
    (rdd) => listOf(rdd),
    (all) => all,
  ));

test('foreach has done all its effects when it returns', () =>
  agrees(
    letters,
    async (rdd) => {
      const seen = sc.accumulator('', plus);
      await rdd.foreach(async (letter) => seen.add(await letter));
      return seen.value;
    },
    text,
  ));

test('foreachPartition is called for each partition', () =>
  agrees(
    integers,
    async (rdd) => {
      const seen = sc.accumulator([], concat);
      await rdd.foreachPartition(async (records) => seen.add([[...(await records)]]));
      return seen.value;
    },
    (_, parts) => parts,
  ));

test('saveAsTextFile writes a line for each record', () =>
  agrees(
    letters,
    async (rdd) => {
      const path = join(folder, String(rdd.id()));
      await rdd.saveAsTextFile(path);
      return sc.textFile(path).collect();
    },
    (all) => all,
  ));

test('a tree merges on the workers, in order', async () => {
  const digits = sc.range(0, 30, 1, 27).map(String);
  expect(await digits.treeReduce(plus, 3)).toBe(text(sequence(0, 30)));
  expect(sc.lastJob.stages.map((stage) => stage.tasks)).toEqual([27, 9, 3]);
});

test('take, first and isEmpty stop early in a partition without end', async () => {
  const endless = sc.range(0, 1e15, 1, 8).filter((n) => n % 2 === 1);
  expect([await endless.take(2), await endless.first(), await endless.isEmpty()]).toEqual([[1, 3], 1, false]);
  expect(tasksOf(sc)).toBe(1);
});

test('take stops a flatMap and a mapPartitions that never end', async () => {
  function* ones() {
    for (;;) yield 1;
  }
  expect(await sc.range(0, 1).flatMap(ones).take(2)).toEqual([1, 1]);
  expect(await sc.range(0, 1).mapPartitions(ones).take(2)).toEqual([1, 1]);
});

test('take widens by at most four times the partitions that it has read', async () => {
  expect(
    await sc
      .range(0, 100, 1, 100)
      .filter((n) => n === 10)
      .take(1),
  ).toEqual([10]);
  expect(sc.lastJob.stages.map((stage) => stage.tasks)).toEqual([1, 4, 20]);
});

test('toLocalIterator computes a partition only when it is reached', async () => {
  const computed = sc.accumulator(0);
  const counted = sc.range(0, 8, 1, 4).map((n) => {
    computed.add(1);
    return n;
  });
  for await (const n of counted) if (n === 2) break;
  expect(computed.value).toBe(4);
});

test('an action whose signal has aborted rejects with its reason', async () => {
  const reason = new Error('enough');
  await expect(sc.range(0, 9).count({ signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});

test('actions that run at once share one shuffle', async () => {
  const mapped = sc.accumulator(0);
  const sums = sc
    .range(0, 100)
    .map((n) => [n % 5, mapped.add(1) ?? n])
    .reduceByKey(plus);
  expect(await Promise.all([sums.count(), sums.values().sum(), sums.lookup(0)])).toEqual([5, 4950, [950]]);
  expect(mapped.value).toBe(100);
});
