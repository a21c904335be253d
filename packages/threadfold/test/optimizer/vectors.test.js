// Lists of numbers that all have one length, over which compiled loops are unrolled.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const [sc, plain] = [true, false].map((optimize) => testContext({ optimize, checkReducers: 'off' }));
const folder = testFolder();
const WEIGHTS = Array.from({ length: 12 }, (_, d) => d / 7 - 1);
const vectorOf = (id, width) => Array.from({ length: width }, (_, d) => ((id * 31 + d * 17) % 101) / 8);
const dot = (a, b) => a.reduce((sum, x, d) => sum + x * b[d], 0);

const INPUTS = {
  'of one length': (id) => vectorOf(id, 12),
  'of integers': (id) => vectorOf(id, 12).map(Math.floor),
  'whose length changes halfway': (id) => vectorOf(id, id < 20_000 ? 12 : 9),
  'with one of another length': (id) => vectorOf(id, id === 25_000 ? 11 : 12),
  'with one that holds a string': (id) => vectorOf(id, 12).with(3, id === 25_000 ? '7' : 1),
  'with one that is null': (id) => (id === 25_000 ? null : vectorOf(id, 12)),
};

const JOBS = {
  'a dot product': (rows) => rows.map((row) => dot(row.vector, WEIGHTS)).sum(),
  'a sum of vectors': (rows) => rows.map((row) => row.vector).reduce((a, b) => a.map((x, d) => x + b[d])),
  'a sum by key, in place': (rows) =>
    rows
      .map((row) => [row.id % 7, { sum: row.vector, count: 1 }])
      .reduceByKey((a, b) => {
        for (let d = 0; d < a.sum.length; d++) a.sum[d] += b.sum[d];
        a.count += b.count;
        return a;
      })
      .collect(),
  'a change in place that a later step reads': (rows) =>
    rows
      .filter(({ id, vector }) => {
        vector[0] = id;
        return id % 1000 === 0;
      })
      .map(({ vector }) => [...vector, vector[12], Math.max(...vector)])
      .collect(),
  'a filter of its items': (rows) => rows.flatMap((row) => row.vector.filter((x) => x > 12)).count(),
};

const outcomeOf = (promise) => promise.catch(({ code, site }) => ({ code, site }));

describe.each(Object.entries(INPUTS))('on lists %s', (name, vectorFor) => {
  const path = join(folder, `${name}.jsonl`);
  writeFileSync(
    path,
    Array.from({ length: 40_000 }, (_, id) => JSON.stringify({ id, vector: vectorFor(id) })).join('\n'),
  );

  test.each(Object.entries(JOBS))('%s gives what the plain lambdas do', async (_, job) => {
    const [optimized, expected] = await Promise.all(
      [sc, plain].map((context) => outcomeOf(job(context.jsonFile(path)))),
    );
    expect(optimized).toEqual(expected);
  });
});

test('a dot product over vectors is compiled', async () => {
  let compiled = 0;
  onTestFinished(sc.on('taskEnd', ({ counts }) => (compiled += counts.compiledRecords)));
  await JOBS['a dot product'](sc.jsonFile(join(folder, 'of one length.jsonl')));
  expect(compiled).toBeGreaterThan(30_000);
});

test.each([
  ['ascending', (numbers) => numbers.sort((a, b) => a - b)],
  ['descending', (numbers) => numbers.sort((a, b) => b - a)],
])('a compiled %s sort of numbers orders zeros, infinities and NaN as the lambda does', async (_, sort) => {
  const ODD = [0, -0, Infinity, -Infinity, Number.NaN, 0, Infinity];
  const lists = Array.from({ length: 20_000 }, (_, id) => vectorOf(id, id % 20).concat(ODD.slice(id % 9, id % 11)));
  const sorted = sc.parallelize(lists, 1).map(sort);
  expect(await sorted.collect()).toEqual(structuredClone(lists).map(sort));
  expect(await sorted.explain({ analyze: true })).toContain('[compiled]');
});
