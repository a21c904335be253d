import { setTimeout } from 'node:timers/promises';
import { aggregators, Context, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, test, vi } from 'vitest';

const sc = new Context({ workers: 2 });
afterAll(() => sc.stop());
const timed = (input, idleAfter = 50) => input.withEventTime((n) => n, { idleAfter, onIdle: 'advance' });
const counted = (input) =>
  input
    .keyBy(() => 0)
    .window(tumbling(200))
    .aggregate(aggregators.count());

test("with onIdle: 'advance', the watermark follows the clock from the last element on", async () => {
  const harness = await streamHarness((input) => counted(timed(input)));
  harness.push(10, 100);
  harness.advanceClock(99);
  expect(harness.output()).toEqual([]);
  harness.advanceClock(1);
  expect(harness.output()).toEqual([{ key: 0, start: 0, end: 200, value: 2 }]);
  await harness.restore(harness.snapshot());
  harness.push(150, 200);
  harness.end();
  expect([harness.late(), harness.output()]).toMatchObject([[150], [{ start: 200, value: 1 }]]);
});

test('the watermark does not follow the clock while another input is busy', async () => {
  const harness = await streamHarness((a, b) => counted(timed(a).union(timed(b))));
  harness.push(100);
  for (let time = 0; time < 100; time++) {
    harness.inputs[1].push(time);
    harness.advanceClock(40);
  }
  harness.push(101);
  expect([harness.output(), harness.late()]).toEqual([[], []]);
  harness.advanceClock(100);
  expect(harness.output()).toEqual([{ key: 0, start: 0, end: 200, value: 102 }]);
});

test('a quiet feed closes its last window on the workers', async () => {
  const quiet = {
    async *read(_, signal) {
      yield { records: [1, 2, 3], position: 1 };
      await setTimeout(60_000, undefined, { signal });
    },
  };
  const results = counted(timed(sc.stream(quiet))).iterate();
  expect((await results.next()).value).toEqual({ key: 0, start: 0, end: 200, value: 3 });
  await results.return();
});

test('onIdle needs idleAfter', () => {
  expect(() => sc.stream([]).withEventTime(Number, { onIdle: 'advance' })).toThrow(/needs idleAfter/);
});

test('the harness takes mock functions, which a real stream refuses', async () => {
  const [lookUp, onElement] = [vi.fn().mockResolvedValue(7), vi.fn((n, context) => context.emit(n))];
  const double = vi.fn((n) => 2 * n);
  const job = (input) =>
    input
      .map(double)
      .mapAsync(async (n) => n + (await lookUp(n)))
      .keyBy(vi.fn(() => 0))
      .process({ onElement });
  const harness = await streamHarness(job);
  await harness.push(1, 2);
  expect([harness.output(), double.mock.calls, lookUp.mock.calls]).toEqual([
    [9, 11],
    [[1], [2]],
    [[2], [4]],
  ]);
  expect(onElement).toHaveBeenCalledTimes(2);
  expect(() => job(sc.stream([1]))).toThrow(/cannot be sent|worker/);
});
