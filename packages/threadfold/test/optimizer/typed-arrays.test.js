// Typed arrays are kept in columns, and compiled loops read their items there.
import { describe, expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext({ checkReducers: 'off' });
const vectorOf = (Class, id, length = 6) => Class.from({ length }, (_, d) => ((id * 31 + d * 17) % 101) / 3 - 9);

const INPUTS = {
  Float32Arrays: (id) => vectorOf(Float32Array, id),
  'Float64Arrays of any length': (id) => vectorOf(Float64Array, id, id % 5),
  Int32Arrays: (id) => vectorOf(Int32Array, id),
  'typed arrays or null': (id) => (id % 7 === 6 ? null : vectorOf(Float32Array, id)),
  'one array of another class': (id) => vectorOf(id === 15_000 ? Uint8Array : Float32Array, id),
};

const STEPS = {
  'a loop by index': ({ vector }) => {
    let sum = 0;
    for (let d = 0; d < (vector?.length ?? 0); d++) sum += vector[d] * d;
    return sum;
  },
  'a method with a callback': ({ vector }) => vector?.reduce((a, b) => a + b, 0),
  'a method that rounds': ({ vector }) => vector?.map((x) => x / 7),
  'a change in place': ({ vector }) => vector && Object.assign(vector, { 0: 0.1 })[0],
  'passing it on': ({ id, vector }) => ({ vector, isArray: Array.isArray(vector), past: vector?.[9], id }),
};

describe.each(Object.entries(INPUTS))('%s', (_, make) => {
  const rows = () => Array.from({ length: 20_000 }, (_, id) => ({ id, vector: make(id) }));
  const cached = sc.parallelize(rows(), 1).cache();

  test.each(Object.entries(STEPS))('%s gives what it gives on an array', async (_, step) => {
    const results = cached.map((row) => [row.id, step(row)]).partitionBy(1);
    expect(await results.values().collect()).toStrictEqual(rows().map(step));
  });
});

test('a loop over a cached typed array is compiled', async () => {
  const cached = sc
    .range(0, 30_000, 1, 1)
    .map((id) => ({ id, vector: vectorOf(Float32Array, id) }))
    .cache();
  await cached.count();
  expect(await cached.map(STEPS['a loop by index']).explain({ analyze: true })).toMatch(/map at .*\[compiled\]/);
});
