import fc from 'fast-check';
import { aggregators, countWindow, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { expect, test } from 'vitest';

const sum = (a, b) => a + b;
const values = (harness) => harness.output().map(({ value }) => value);
const byTime = (input, options) => input.withEventTime((n) => n, options);

test('a rolling reduce keeps states that are falsy', async () => {
  const harness = await streamHarness((input) => input.keyBy(() => 0).reduce((a, b) => `${a}|${b}`));
  harness.push(undefined, null, 0);
  expect(values(harness)).toEqual([undefined, 'undefined|null', 'undefined|null|0']);
});

test('keys compare by value', async () => {
  const harness = await streamHarness((input) => input.keyBy((key) => key).aggregate(aggregators.count()));
  harness.push({ a: 1, b: 2 }, { b: 2, a: 1 }, 0, -0, Number.NaN, Number.NaN, 1, '1', '__proto__', null, undefined);
  expect(values(harness)).toEqual([1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1]);
});

test('a reducer that adds into its first argument spoils no other window, result or input', async () => {
  const add = (a, b) => Object.assign(a, { n: a.n + b.n });
  const input = [2, 3, 4].map((time) => ({ time, n: 1 }));
  const keyed = (stream) => stream.withEventTime((e) => e.time).keyBy(() => 'k');
  const windows = await streamHarness((stream) => keyed(stream).window(sliding(10, 5)).reduce(add));
  const rolling = await streamHarness((stream) => keyed(stream).reduce(add));
  for (const harness of [windows, rolling]) {
    harness.push(...input);
    harness.end();
  }
  expect(values(windows).map(({ n }) => n)).toEqual([3, 3]);
  expect(values(rolling).map(({ n }) => n)).toEqual([1, 2, 3]);
  expect(input.map(({ n }) => n)).toEqual([1, 1, 1]);
});

test('elements of any mix of shapes reach the reducer unchanged, under any mix of keys', async () => {
  const field = fc.oneof(fc.double(), fc.integer(), fc.string({ unit: 'binary' }));
  const flat = fc.dictionary(fc.constantFrom('a', 'b', '0', '__proto__', '"}'), field, { maxKeys: 3 });
  const alike = fc.record({ n: fc.double(), s: fc.string({ unit: 'binary' }) }, { noNullPrototype: true });
  const odd = fc.oneof(flat, alike, field, fc.array(field), fc.constantFrom(null, { n: 1, s: 's', more: 1n }));
  const batches = fc.array(
    fc.oneof(
      fc.array(alike),
      fc.array(fc.oneof(alike, odd)),
      flat.map((row) => [row, row]),
    ),
  );
  await fc.assert(
    fc.asyncProperty(batches, async (all) => {
      const keyOf = (element) => (element?.n > 0 ? 0.5 : typeof element);
      const harness = await streamHarness((input) => input.keyBy(keyOf).reduce((_, b) => b));
      for (const batch of all) harness.push(...batch);
      expect(harness.output()).toStrictEqual(all.flat().map((value) => ({ key: keyOf(value), value })));
    }),
  );
});

test('a shared zero is not shared between keys', async () => {
  const zero = { n: 0 };
  const add = (n, total) => Object.assign(total, { n: total.n + n });
  const harness = await streamHarness((input) =>
    input.keyBy((n) => n).aggregate({ createAccumulator: () => zero, add, getResult: ({ n }) => n }),
  );
  harness.push(1, 2, 1);
  expect(values(harness)).toEqual([1, 2, 2]);
});

test.each([10, 1000])('sliding windows of %i slides cost at most three merges each', async (slides) => {
  const merging = {
    open(context) {
      this.merges = context.counter('merges');
    },
    reduce(a, b) {
      this.merges.add();
      return a + b;
    },
  };
  const harness = await streamHarness((input) =>
    byTime(input)
      .keyBy(() => 0)
      .window(sliding(slides, 1))
      .reduce(merging),
  );
  harness.push(...Array.from({ length: 5000 }, (_, time) => time));
  harness.end();
  const results = values(harness);
  expect(results[slides - 1]).toBe((slides * (slides - 1)) / 2);
  expect(harness.metrics.counters.merges).toBeLessThanOrEqual(3 * results.length);
});

test.each([session(5), tumbling(4)])('state is kept for open windows only, as keys come and go', async (windows) => {
  const harness = await streamHarness((input) =>
    byTime(input)
      .keyBy((n) => Math.floor(n / 2))
      .window(windows)
      .reduce(sum),
  );
  for (let n = 0; n < 100_000; n += 1000) harness.push(...Array.from({ length: 1000 }, (_, index) => n + index));
  expect(harness.snapshot().length).toBeLessThan(2000);
  harness.end();
  expect(values(harness)).toEqual(Array.from({ length: 50_000 }, (_, key) => 4 * key + 1));
});

test('windows in processing time fire as the clock passes', async () => {
  const harness = await streamHarness((input) =>
    input
      .keyBy(() => 'k')
      .window(tumbling('1s'))
      .reduce(sum),
  );
  harness.push(1);
  harness.advanceClock(999);
  harness.push(2);
  await harness.restore(harness.snapshot());
  expect(harness.output()).toEqual([]);
  harness.advanceClock(1);
  harness.push(4);
  expect(harness.output()).toEqual([{ key: 'k', start: 0, end: 1000, value: 3 }]);
  harness.end();
  expect(harness.output()).toEqual([{ key: 'k', start: 1000, end: 2000, value: 4 }]);
});

test('leftovers of a count window are counted, or flushed', async () => {
  for (const flush of [false, true]) {
    const harness = await streamHarness((input) =>
      input
        .keyBy(() => 0)
        .window(countWindow(3, { flush }))
        .reduce(sum),
    );
    harness.push(1, 2, 3, 4, 5);
    harness.end();
    expect([values(harness), harness.metrics.droppedRecords]).toEqual(flush ? [[6, 9], 0] : [[6], 2]);
  }
});

const twoInputs = (options) =>
  streamHarness((a, b) =>
    byTime(a, options)
      .union(byTime(b, options))
      .keyBy(() => 0)
      .window(tumbling(10))
      .reduce(sum),
  );

test('a silent input holds windows back until it ends', async () => {
  const harness = await twoInputs();
  harness.push(1, 2, 25);
  harness.advanceClock('1h');
  expect(values(harness)).toEqual([]);
  harness.inputs[1].end();
  expect(values(harness)).toEqual([3]);
});

test('an idle input holds nothing back, and counts again once it has caught up', async () => {
  const harness = await twoInputs({ idleAfter: 100 });
  const [busy, quiet] = harness.inputs;
  harness.advanceClock(60);
  busy.push(1, 2, 25);
  expect(values(harness)).toEqual([]);
  harness.advanceClock(40);
  expect(values(harness)).toEqual([3]);
  quiet.push(5);
  expect(harness.late()).toEqual([5]);
  busy.push(31);
  expect(values(harness)).toEqual([25]);
  quiet.push(32);
  busy.push(50);
  expect(values(harness)).toEqual([]);
  // With both idle, the watermark rises to the higher of the two and no further.
  harness.advanceClock('1h');
  expect([values(harness), harness.metrics.watermark]).toEqual([[63], 49]);
});

test.each([
  ['count', aggregators.count(), [2, 3, 1]],
  ['sum', aggregators.sum(), [3, 10, 7]],
  ['mean', aggregators.mean(), [1.5, 10 / 3, 7]],
  ['minBy', aggregators.minBy(), [1, 1, 7]],
  ['maxBy', aggregators.maxBy(), [2, 7, 7]],
  ['topK', aggregators.topK(2), [[2, 1], [7, 2], [7]]],
  ['distinctSet', aggregators.distinctSet((n) => n % 2), [new Set([1, 0]), new Set([1, 0]), new Set([1])]],
  [
    'stats',
    aggregators.stats(),
    [
      { count: 2, max: 2 },
      { count: 3, max: 7 },
      { count: 1, max: 7 },
    ],
  ],
])('aggregators.%s works in sliding windows, across a restore', async (_, aggregator, expected) => {
  const harness = await streamHarness((input) =>
    byTime(input, { maxOutOfOrder: Infinity })
      .keyBy(() => 0)
      .window(sliding(10, 5))
      .aggregate(aggregator),
  );
  harness.push(1, 2, 7);
  await harness.restore(harness.snapshot());
  harness.end();
  expect(values(harness)).toMatchObject(expected);
});

test.each([undefined, Number.NaN, '12', Infinity, new Date('never'), 1.7e18])(
  'the timestamp %s is an error that shows the record',
  async (time) => {
    const harness = await streamHarness((input) => input.withEventTime((e) => e.time));
    const refusal = { code: 'INVALID_TIMESTAMP', message: expect.stringContaining("id: 'x7'") };
    expect(() => harness.push({ id: 'x7', time })).toThrow(expect.objectContaining(refusal));
  },
);

test.each([
  [() => tumbling(0), /the size must be/],
  [() => tumbling('5 minutes'), /a duration such as/],
  [() => tumbling(10, { offset: -10 }), /offset must be less than 10/],
  [() => sliding(10), /the slide must be/],
  [() => session(1.5), /the gap must be/],
  [() => countWindow(3, { slides: 1 }), /no option 'slides'/],
  [(input) => input.keyBy(String).window('1m'), /the result of tumbling/],
  [(input) => input.keyBy(String).window(tumbling(1), { onLate() {} }), /Call withEventTime/],
  [(input) => byTime(input).keyBy(String).window(tumbling(1), { allowedLateness: -1 }), /at least 0/],
  [
    (input) =>
      input
        .keyBy(String)
        .window(session(1))
        .aggregate({ ...aggregators.sum(), merge: null }),
    /merge must be/,
  ],
  [(input) => input.union(byTime(input)), /only some of the streams have event time/],
  [(input) => input.map(async (n) => n), /async function/],
  [(input) => input.map(() => input), /A stream cannot be used inside/],
])('mistake %# is refused at the call', async (build, message) => {
  await expect(streamHarness(build)).rejects.toThrow(message);
});

test('an element on which an aggregator throws leaves no window behind', async () => {
  const harness = await streamHarness((stream) =>
    stream
      .withEventTime(() => 0)
      .keyBy(([key]) => key)
      .window(tumbling(10))
      .aggregate(aggregators.sum(([, text]) => text.length)),
  );
  expect(() => harness.push(['a', null])).toThrow('length');
  harness.push(['b', 'xyz']);
  harness.end();
  expect(harness.output()).toEqual([{ key: 'b', start: 0, end: 10, value: 3 }]);
});
