import { describe, expect, test } from 'vitest';
import { agreement, failsWith, keys, plus, shufflesOf, tasksOf } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);
sc.setCheckpointDir(testFolder());

/** Ten numbers, and how many have been computed so far. */
function watched() {
  const computed = sc.accumulator(0);
  return { computed, rdd: sc.range(0, 10, 1, 2).map((n) => computed.add(1) ?? n) };
}

test.each(['cache', 'persist', 'checkpoint', 'localCheckpoint'])('%s keeps the partitions as they are', (method) =>
  agrees(
    keys,
    (rdd) =>
      rdd[method]()
        .count()
        .then(() => rdd.glom().collect()),
    (_, parts) => parts,
  ),
);

test.each(['MEMORY_AND_DISK', 'MEMORY_ONLY', 'DISK_ONLY'])('%s computes once, until unpersist', async (level) => {
  const { rdd, computed } = watched();
  expect(rdd.persist(level).getStorageLevel()).toBe(level);
  expect([await rdd.sum(), await rdd.map(String).count(), computed.value]).toEqual([45, 10, 10]);
  expect(rdd.unpersist().getStorageLevel()).toBe('NONE');
  expect([await rdd.sum(), computed.value]).toEqual([45, 20]);
});

test('a cache is filled only as far as it is read', async () => {
  const { rdd, computed } = watched();
  expect([await rdd.cache().first(), computed.value]).toEqual([0, 5]);
  expect([await rdd.count(), computed.value]).toEqual([10, 10]);
});

test('a level cannot be changed while it holds', () =>
  failsWith('INVALID_ARGUMENT', /unpersist/, () => sc.range(3).cache().persist('DISK_ONLY')));

test('a later action reuses a shuffle, until it is cleaned', async () => {
  const sums = sc
    .range(0, 100)
    .keyBy((n) => n % 3)
    .reduceByKey(plus);
  const shuffles = async (rdd) => [await rdd.values().sum(), shufflesOf(sc)];
  expect(await shuffles(sums)).toEqual([4950, 1]);
  expect(await shuffles(sums.filter(Boolean))).toEqual([4950, 0]);
  expect(await shuffles(sums.cleanShuffleDependencies())).toEqual([4950, 1]);
});

describe.each(['checkpoint', 'localCheckpoint'])('%s', (method) => {
  test('cuts the lineage at the next action, computing it once', async () => {
    const { rdd, computed } = watched();
    const groups = rdd.groupBy((n) => n % 3)[method]();
    expect([groups.isCheckpointed(), groups.getCheckpointFile()]).toEqual([false, undefined]);
    expect(await groups.keys().sum()).toBe(3);
    expect([groups.isCheckpointed(), groups.isLocallyCheckpointed()]).toEqual([true, method !== 'checkpoint']);
    expect(groups.toDebugString()).toMatch(/^[^\n]*\[checkpointed\]$/);
    expect(await groups.cleanShuffleDependencies().unpersist().join(groups).lookup(1)).toEqual([
      [
        [1, 4, 7],
        [1, 4, 7],
      ],
    ]);
    expect([sc.lastJob.stages.length, computed.value]).toEqual([1, 10]);
  });

  test('of a cached RDD computes it once', async () => {
    const { rdd, computed } = watched();
    expect([await rdd.cache()[method]().sum(), await rdd.sum(), computed.value]).toEqual([45, 45, 10]);
  });

  test('keeps class instances, and the order of many partitions', async () => {
    class Box {
      constructor(n) {
        this.n = n;
      }
      open() {
        return this.n;
      }
    }
    const boxes = sc
      .range(0, 12, 1, 12)
      .map((n) => new Box(n))
      [method]();
    expect(await boxes.map((box) => box.open()).collect()).toEqual([...Array(12).keys()]);
  });
});

test('a checkpoint is a folder of object files', async () => {
  const rdd = sc.range(0, 4).checkpoint();
  await rdd.count();
  expect(await sc.objectFile(rdd.getCheckpointFile()).collect()).toEqual([0, 1, 2, 3]);
});

describe('200 rounds', () => {
  const start = () => sc.range(0, 4, 1, 1).map((n) => [n, 0]);
  const step = ([key, n]) => [(key + 1) % 4, n + 1];

  test.each([
    ['a shuffle', (rdd) => rdd.map(step).reduceByKey(plus)],
    ['a cache', (rdd) => rdd.map(step).cache()],
    ['a join with itself', (rdd) => rdd.join(rdd).mapValues(([n]) => n + 1)],
    ['only a map', (rdd) => rdd.map(step)],
  ])('with %s and an action in each do no more work at the end than at the start', async (_, round) => {
    const work = [];
    for (let n = 1, rdd = start(); n <= 200; n++) {
      rdd = round(rdd);
      expect(await rdd.values().sum()).toBe(4 * n);
      work.push(tasksOf(sc), sc.lastJob.stages.length);
    }
    expect(Math.max(...work)).toBeLessThanOrEqual(3);
  });

  test('with one action at the end do not overflow the stack', async () => {
    let rdd = start();
    for (let round = 0; round < 200; round++) {
      for (let n = 0; n < 10; n++) rdd = rdd.map(step);
      if (round < 100) rdd = rdd.reduceByKey(plus);
    }
    expect(await rdd.values().sum()).toBe(8000);
    expect(rdd.toDebugString().split('\n').length).toBeGreaterThan(2000);
  });
});
