import { aggregators, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { expect, test } from 'vitest';

const byTime = (input, options) => input.withEventTime((n) => n, options);
const values = (harness) => harness.output().map(({ value }) => value);
const alarm = {
  onElement: (_, context) => context.setTimer(context.time + 10),
  onTimer: (time, context) => context.emit(time),
};

test('without event time, timers and a ttl go by the clock', async () => {
  const timers = await streamHarness((input) => input.keyBy(String).process(alarm));
  timers.push('a');
  timers.advanceClock(9);
  timers.push('b');
  expect(timers.output()).toEqual([]);
  timers.advanceClock(1);
  timers.end();
  expect(timers.output()).toEqual([10]);

  const counts = await streamHarness((input) => input.keyBy(String).aggregate(aggregators.count(), { ttl: '1s' }));
  for (const pause of [0, 999, 999, 1000]) {
    counts.advanceClock(pause);
    counts.push('a');
  }
  expect(values(counts)).toEqual([1, 2, 3, 1]);
});

test.each([
  ['reduce', (keyed) => keyed.reduce((a) => a, { ttl: 10 })],
  [
    'process',
    (keyed) => keyed.process({ onElement: (n, context) => Object.assign(context, { state: n }) }, { ttl: 10 }),
  ],
  ['intervalJoin', (keyed) => keyed.intervalJoin(keyed, { before: 5, after: 5 })],
])('%s keeps little of an endless supply of new keys', async (_, operator) => {
  const harness = await streamHarness((input) => operator(byTime(input).keyBy((n) => `key ${n}`)));
  for (let n = 0; n < 50_000; n += 1000) harness.push(...Array.from({ length: 1000 }, (_, index) => n + index));
  expect(harness.snapshot().length).toBeLessThan(4000);
});

test("a timer's results are on time in the next window", async () => {
  const harness = await streamHarness((input) =>
    byTime(input)
      .keyBy(() => 0)
      .process(alarm)
      .keyBy(() => 0)
      .window(tumbling(20))
      .aggregate(aggregators.count()),
  );
  harness.push(1, 9, 10, 500);
  harness.end();
  expect([values(harness), harness.late()]).toEqual([[2, 1, 1], []]);
});

test('a timer that renews itself does not outlast the end of input', async () => {
  const run = async (renews) => {
    const onTimer = (time, context) => {
      context.emit(time);
      if (renews(context)) context.setTimer(time + 10);
    };
    const harness = await streamHarness((input) =>
      byTime(input)
        .keyBy(() => 0)
        .process({ ...alarm, onTimer }),
    );
    harness.push(0);
    harness.watermark(25);
    harness.end();
    return harness.output();
  };
  expect(await run(({ watermark }) => watermark < Infinity)).toEqual([10, 20, 30]);
  expect(await run(() => true)).toHaveLength(1003);
});

test('maxJump keeps a wild timestamp from moving the watermark, but not a real gap', async () => {
  const harness = await streamHarness((input) =>
    byTime(input, { maxJump: 100 })
      .keyBy(() => 0)
      .window(tumbling(10))
      .aggregate(aggregators.count()),
  );
  harness.push(7e9, 1, 2, 5e9, 6e9, 3, 11);
  expect(values(harness)).toEqual([3]);
  harness.push(1000, 1001, 1002, 1003, 1004);
  await harness.restore(harness.snapshot());
  harness.push(1005, 1006, 1007, 1008);
  expect(values(harness)).toEqual([]);
  harness.push(1009);
  expect([values(harness), harness.metrics]).toMatchObject([[1], { watermark: 1008, lateRecords: 0 }]);
});

test('a failed call of mapAsync is tried again as told, and then fails the stream after the results before it', async () => {
  const flaky = async (n, { attempt }) => (attempt < n ? Promise.reject(new Error(`no ${n}`)) : n);
  const harness = await streamHarness((input) => input.mapAsync(flaky, { retries: 2, retryDelay: 0 }));
  await expect(harness.push(2, 0, 3, 1)).rejects.toThrow(/no 3[\s\S]*mapAsync at/);
  expect(harness.output()).toEqual([2, 0]);
  const slow = await streamHarness((input) => input.mapAsync(() => new Promise(() => {}), { timeout: 5 }));
  await expect(slow.push(1)).rejects.toThrow(/timeout of 5 ms/);
});

const keyed = (input) => byTime(input).keyBy(() => 0);

test.each([
  [(input) => keyed(input).process(() => []), /an object such as/],
  [(input) => keyed(input).process({ async onElement() {} }), /async function/],
  [(input) => keyed(input).process({ onElement: alarm.onElement }), /has no onTimer/],
  [
    (input) => keyed(input).process({ ...alarm, onElement: (_, context) => context.setTimer('5s') }),
    /'5s' for a timer/,
  ],
  [(input) => keyed(input).reduce((a) => a, { tll: 5 }), /no option 'tll'/],
  [(input) => keyed(input).intervalJoin(keyed(input)), /give its bounds/],
  [(input) => keyed(input).intervalJoin(keyed(input), { before: -2, after: 1 }), /no element can lie/],
  [(input) => input.keyBy(String).intervalJoin(input.keyBy(String), { after: 1 }), /need event time/],
  [(input) => keyed(input).windowJoin(byTime(input), tumbling(1)), /the result of keyBy/],
])('mistake %# is an error that says so', async (build, message) => {
  await expect(streamHarness(build).then((harness) => harness.push(1))).rejects.toThrow(message);
});
