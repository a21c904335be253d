// A step that cannot be compiled stays a call inside the compiled loop. It must run exactly once for each record,
// wherever the compiled steps around it bail out.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext({ workers: 1, checkReducers: 'off', maxTaskAttempts: 1 });
const path = join(testFolder(), 'rows');
const ROWS = Array.from({ length: 30_000 }, (_, id) => ({ id, name: `n${id % 50}`, tags: `a${id % 3} b${id % 7} c` }));
beforeAll(() => sc.parallelize(ROWS, 1).saveAsParquetFile(path));

const digest = (text) => createHash('md5').update(text).digest('hex');
/** One value in a hundred has another type, which makes the compiled steps after the call bail out. */
const weightOf = (id) => (id % 101 === 100 ? `${id}` : id % 13);

/** Each takes an RDD or an array, and a function to call once in the step that cannot be compiled. */
const PIPELINES = {
  'a map': (rows, called) =>
    rows
      .map((row) => called({ key: digest(row.name)[0], weight: weightOf(row.id) }))
      .filter(({ weight }) => weight !== 3)
      .map(({ key, weight }) => [[key, weight > 5], { sum: weight * 2, count: 1 }]),
  'a filter that changes its record': (rows, called) =>
    rows
      .filter((row) => called(Object.assign(row, { weight: weightOf(row.id) })).id % 5 > 0)
      .map(({ name, weight }) => [[name, true], { sum: weight * 2, count: 1 }]),
  'a flatMap': (rows, called) =>
    rows
      .flatMap((row) => called(row.id % 97 === 0 ? [] : [1, weightOf(row.id), 2]))
      .map((weight) => [['all', weight > 5], { sum: weight * 2, count: 1 }]),
  'a call for each item of a compiled flatMap': (rows, called) =>
    rows
      .flatMap(({ id, tags }) => tags.split(' ').map((tag) => ({ id, tag })))
      .map(({ id, tag }) => called({ tag, weight: tag[0] === 'b' ? weightOf(id) : 1 }))
      .map(({ tag, weight }) => [[tag, weight > 5], { sum: weight * 2, count: 1 }]),
  'calls before and after a compiled flatMap': (rows, called) =>
    rows
      .map((row) => called({ weights: [1, weightOf(row.id), weightOf(row.id + 1), 4, 5] }))
      .flatMap(({ weights }) => weights.map((weight) => weight * 1))
      .map((weight) => called({ weight: weight === 909 ? `${weight}` : weight }))
      .map(({ weight }) => [['all', weight > 5], { sum: weight * 2, count: 1 }]),
};

const add = (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count });

function withCounter(accumulator) {
  return (value) => {
    accumulator.add(1);
    return value;
  };
}

describe.each(Object.entries(PIPELINES))('%s', (_, pipeline) => {
  let expectedCalls = 0;
  const pairs = pipeline(structuredClone(ROWS), withCounter({ add: () => expectedCalls++ }));

  test('is called once for each record before a compiled reducer', async () => {
    const expected = new Map();
    for (const [key, value] of pairs)
      expected.set(`${key}`, expected.has(`${key}`) ? add(expected.get(`${key}`), value) : value);
    const calls = sc.accumulator(0);
    const totals = pipeline(sc.parquetFile(path), withCounter(calls)).reduceByKey(add);
    expect(new Map((await totals.collect()).map(([key, total]) => [`${key}`, total]))).toEqual(expected);
    expect(calls.value).toBe(expectedCalls);
  });

  test('keeps the order of the records that compiled steps emit', async () => {
    const calls = sc.accumulator(0);
    const moved = pipeline(sc.parquetFile(path), withCounter(calls)).partitionBy(1);
    expect(JSON.stringify(await moved.collect())).toBe(JSON.stringify(pairs));
    expect(calls.value).toBe(expectedCalls);
  });

  test('leaves the last step and the reducer compiled', async () => {
    const totals = pipeline(sc.parquetFile(path), withCounter(sc.accumulator(0))).reduceByKey(add);
    const lines = String(await totals.explain({ analyze: true })).split('\n');
    const reducer = lines.findIndex((line) => line.includes('partial aggregate'));
    expect(lines.slice(reducer, reducer + 2)).toEqual([
      expect.stringContaining('[compiled]'),
      expect.stringMatching(/map at .*\[compiled\]/),
    ]);
    expect(lines.join('\n')).toContain('not compiled');
  });
});

test('an error in the call names its record', async () => {
  const failing = sc
    .parquetFile(path)
    .map((row) => ({ hash: digest(row.id === 25_000 ? row.id : row.name) }))
    .map(({ hash }) => [[hash, 1], { sum: 1, count: 1 }])
    .reduceByKey(add);
  await expect(failing.count()).rejects.toThrow(/id: 25000/);
});

describe('a call that cannot be compiled, within a loop in a branch', () => {
  const LAMBDAS = {
    'a counting loop': ({ id }) => {
      let sum = 0;
      if (id % 2) for (let i = 0; i < id % 5; i++) sum += digest(`${i}`).length;
      return sum;
    },
    'a loop that returns': ({ id }) => {
      let sum = 0;
      if (id % 3)
        for (let i = 0; i < id % 7; i++) {
          if (i === 3) return sum;
          sum += digest(`${i}`).length;
        }
      return -sum;
    },
    'a search in the pieces of a string': ({ id, tags }) =>
      id % 3 > 0 && tags.split(' ').find((tag) => tag === 'c' || digest(tag) < '8'),
  };

  test.each(Object.entries(LAMBDAS))('is made in %s', async (_, lambda) => {
    expect(await sc.parquetFile(path).map(lambda).collect()).toEqual(ROWS.map(lambda));
  });
});
