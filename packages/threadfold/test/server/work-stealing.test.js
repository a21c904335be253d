import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import workerThreads from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { Context } from 'threadfold';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { testFolder } from '../support/context.js';

const folder = testFolder();
const sc = new Context({ workers: 3, maxTaskAttempts: 1 });
const unoptimized = new Context({ workers: 1, maxTaskAttempts: 1, optimize: false });
afterAll(() => Promise.all([sc.stop(), unoptimized.stop()]));

function slowly(value, milliseconds = 4) {
  const end = performance.now() + milliseconds;
  while (performance.now() < end);
  return value;
}

function countStolenSplits() {
  const stolen = { count: 0 };
  onTestFinished(sc.on('taskEnd', ({ counts }) => (stolen.count += counts?.stolenSplits ?? 0)));
  return stolen;
}

const numbers = Array.from({ length: 150 }, (_, n) => n);
const lines = join(folder, 'lines.txt');
beforeAll(async () => {
  writeFileSync(lines, numbers.join('\n'));
  writeFileSync(`${lines}.gz`, gzipSync(numbers.join('\n')));
  await sc.range(0, 3, 1, 3).foreach((n) => slowly(n, 200));
});

describe('a slow lambda in one partition runs on idle workers too, with the same result', () => {
  const jobs = {
    collect: (sc) =>
      sc
        .parallelize(numbers, 1)
        .map((n) => slowly({ n, at: new Date(n) }))
        .collect(),
    'a small file': (sc) =>
      sc
        .textFile(lines)
        .flatMap((line) => slowly([line, line.length]))
        .collect(),
    'a gzip file': (sc) =>
      sc
        .textFile(`${lines}.gz`)
        .filter((line) => slowly(line.includes('7')))
        .count(),
    'a floating-point sum': (sc) =>
      sc
        .range(1, 150, 1, 1)
        .map((n) => slowly(1e9 / n ** 5))
        .sum(),
    'a reducer that does not commute': (sc) =>
      sc
        .range(0, 150, 1, 1)
        .map((n) => slowly([n % 4, `${n} `]))
        .reduceByKey((a, b) => a + b)
        .collect(),
    'a shuffle': (sc) =>
      sc
        .range(0, 150, 1, 1)
        .map((n) => slowly([n % 7, n]))
        .groupByKey()
        .glom()
        .collect(),
    groups: (sc) =>
      sc
        .range(0, 600, 1, 1)
        .groupBy((n) => n % 150)
        .mapValues((group) => slowly(group.join()))
        .collect(),
    coalesce: (sc) =>
      sc
        .range(0, 300, 1, 2)
        .map((n) => slowly(-n))
        .coalesce(1)
        .collect(),
    'a cache': (sc) =>
      sc
        .range(0, 150, 1, 1)
        .map((n) => slowly(BigInt(n)))
        .cache()
        .glom()
        .collect(),
  };
  test.each(Object.entries(jobs))('%s', async (_, job) => {
    const stolen = countStolenSplits();
    expect(await job(sc)).toEqual(await job(unoptimized));
    expect(stolen.count).toBeGreaterThan(0);
    expect(sc.lastJob.recordsRead).toBe(unoptimized.lastJob.recordsRead);
    expect(sc.lastJob.stages.map(({ tasks }) => tasks)).toEqual(unoptimized.lastJob.stages.map(({ tasks }) => tasks));
  });
});

test('every worker takes part', async () => {
  const threads = await sc
    .range(0, 400, 1, 1)
    .map(() => slowly(workerThreads.threadId))
    .collect();
  expect(new Set(threads).size).toBe(3);
});

test('the first error is reported, with its line of the file, although a helper met a later one', async () => {
  const failing = (context) =>
    context
      .textFile(lines)
      .map((line) => (slowly(line) === '70' || line === '145' ? JSON.parse(`{${line}`) : line))
      .collect()
      .catch(({ message }) => message);
  const message = await failing(sc);
  expect(message).toContain('lines.txt, line 71');
  expect(message).toBe(await failing(unoptimized));
});

test('a helper that is stuck on a record after the failing one does not hold up the job', async () => {
  const job = sc.range(0, 150, 1, 1).map((n) => (n === 60 ? JSON.parse('{') : slowly(n, n > 140 ? Infinity : 4)));
  await expect(job.collect()).rejects.toThrow(/JSON/);
});

test('records that cannot be serialized stay in their task', async () => {
  const functions = sc.range(0, 150, 1, 1).map((n) => slowly(() => n));
  expect(await functions.count()).toBe(150);
  expect(await functions.reduce((a, b) => (typeof a === 'function' ? a() : a) + b())).toBe(11_175);
});

describe('a partition is not split if that could be observed', () => {
  const shared = { name: 'one object' };
  const jobs = {
    'captured state': (rdd) => {
      const seen = [];
      return rdd.map(() => slowly(seen.push(0))).sum();
    },
    'an accumulator': async (rdd) => {
      const total = sc.accumulator(0);
      await rdd.map((n) => total.add(slowly(n + 1))).count();
      return total.value;
    },
    'identity in mapPartitions': (rdd) =>
      rdd
        .map(() => slowly(shared))
        .mapPartitions((all) => [11_325 * new Set(all).size])
        .sum(),
    'identity in aggregate': async (rdd) => {
      const runs = await rdd
        .map(() => slowly(shared))
        .aggregate(
          { last: null, length: 0 },
          ({ last, length }, x) => ({ last: x, length: last === x ? length : length + 1 }),
          (a, b) => ({ last: b.last ?? a.last, length: a.length + b.length }),
        );
      return 11_325 * runs.length;
    },
    'a generator that reuses an array': (rdd) =>
      rdd
        .flatMap(function* (n) {
          for (const key = slowly([n, 0]); key[1] <= n; key[1]++) yield key;
        })
        .distinct()
        .count(),
    'an iterator that reuses an array': (rdd) =>
      rdd
        .flatMap((n) => {
          const key = slowly([n, -1]);
          return { [Symbol.iterator]: () => ({ next: () => ({ done: ++key[1] > n, value: key }) }) };
        })
        .distinct()
        .count(),
    'a hidden property that passes a union': (rdd) =>
      rdd
        .map((n) => slowly(Object.defineProperty({}, 'hidden', { value: n + 1 })))
        .union(sc.parallelize([]))
        .map(({ hidden }) => hidden)
        .sum(),
  };
  test.each(Object.entries(jobs))('%s', async (_, job) => {
    const stolen = countStolenSplits();
    expect(await job(sc.range(0, 150, 1, 1))).toBe(11_325);
    expect(stolen.count).toBe(0);
  });
});

describe('idle workers take row groups from a Parquet partition', () => {
  const path = join(folder, 'table');
  const rows = 200_000;
  beforeAll(() =>
    sc
      .range(0, rows, 1, 2)
      .map((id) => ({ id, key: id % 5, price: 1e6 / (id + 1) }))
      .saveAsParquetFile(path, { rowGroupSize: 2500 }),
  );
  // Each row group is slow, but no batch is slow enough to be split itself.
  const pause = (row) => (row.id % 2500 === 0 ? slowly(row, 8) : row);
  const jobs = {
    collect: (table) =>
      table
        .filter(({ key }) => key === 0)
        .map(pause)
        .collect(),
    sum: (table) =>
      table
        .map(pause)
        .map(({ price }) => price)
        .sum(),
    reduceByKey: (table) =>
      table
        .map(pause)
        .map(({ key, price }) => [key, price])
        .reduceByKey((a, b) => a + b)
        .collect(),
    'distinct keys': (table) =>
      table
        .map(pause)
        .map(({ id }) => id)
        .distinct()
        .collect(),
    'steps after a union': (table) =>
      table
        .union(table.filter(() => false))
        .map(pause)
        .map(({ id }) => id)
        .sum(),
  };
  test.each(Object.entries(jobs))('%s', async (_, job) => {
    const stolen = countStolenSplits();
    const open = (context) => context.parquetFile(path, { splitSize: '1g' });
    expect(await job(open(sc))).toEqual(await job(open(unoptimized)));
    expect(stolen.count).toBeGreaterThan(0);
  });
});
