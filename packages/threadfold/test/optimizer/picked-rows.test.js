// Reducers that return one of their arguments keep row numbers, and spill their rows as columns.
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const [COUNT, KEYS] = [240_000, 100_000];
const NOTES = ['plain', 'nöte'];

function eventOf(n) {
  const event = { n, score: (n * 31) % 977, note: `${NOTES[n % 2]} ${n}`, items: [{ at: new Date(n) }].slice(n % 2) };
  if (n % 3 === 0) event.coupon = { code: `c${n % 10}` };
  // No column holds a Map, so the table that gets this row has to go back to objects.
  if (n === 230_001) event.extra = new Map([[1, 2]]);
  return event;
}

const keyOf = (n) => (n * 7919) % KEYS;
const REDUCERS = {
  'the last row': (_, b) => b,
  'the best row': (a, b) => (b.score > a.score || (b.coupon && !a.coupon) ? b : a),
};

describe.each([
  ['in memory', {}],
  ['when the table spills', { memory: '64m' }],
])('%s', (_, options) => {
  const sc = testContext({ ...options, checkReducers: 'off' });

  test.each(Object.entries(REDUCERS))('%s of each key is kept whole', async (_, reducer) => {
    const expected = [];
    for (let n = 0; n < COUNT; n++) expected[keyOf(n)] = reducer(expected[keyOf(n)] ?? eventOf(n), eventOf(n));
    const pairs = sc.range(0, COUNT, 1, 1).map((n) => [keyOf(n), eventOf(n)]);
    const actual = [];
    for (const [key, event] of await pairs.reduceByKey(reducer, 1).collect()) actual[key] = event;
    expect(sc.lastJob.spillBytes > 0).toBe('memory' in options);
    expect(actual.findIndex((event, key) => !isDeepStrictEqual(event, expected[key]))).toBe(-1);
    expect(actual).toHaveLength(KEYS);
  });
});
