import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';
import { aggregators, Context, countWindow, session, sliding, tumbling } from 'threadfold';
import { afterEach, expect, test, vi } from 'vitest';
import { testContext } from './support/context.js';

const sc = testContext();
const sum = (a, b) => a + b;
const valuesOf = (results) => results.map(({ value }) => value);
const warnings = () => vi.spyOn(console, 'warn').mockImplementation(() => {}).mock.calls;
afterEach(() => vi.restoreAllMocks());

function* endless(seen = {}) {
  try {
    for (seen.count = 0; ; seen.count++) yield seen.count;
  } finally {
    seen.closed = true;
  }
}

/** Yields the elements, then stays silent for ever. */
async function* thenSilence(...elements) {
  yield* elements;
  await new Promise(() => {});
}

async function firstOf(stream) {
  for await (const result of stream) return result;
}

const totals = (stream) => stream.keyBy((n) => n % 10).reduce(sum);

test('a rolling reduce emits once for each input, from any kind of iterable', async () => {
  async function* later() {
    for (const n of [10, 15, 5]) yield setTimeout(1, n);
  }
  const rdd = sc.parallelize([10, 15, 5]);
  for (const input of [[10, 15, 5], new Set([10, 15, 5]), later(), Readable.from([10, 15, 5]), rdd]) {
    const results = await sc
      .stream(input)
      .keyBy(() => 'k')
      .reduce(sum)
      .collect();
    expect(results).toEqual([10, 25, 30].map((value) => ({ key: 'k', value })));
  }
});

test.skipIf(process.env.THREADFOLD_MASTER)(
  'keys are spread over the worker threads, and results keep the order of the input',
  async () => {
    const keys = Array.from({ length: 50_000 }, (_, n) => n % 100);
    const results = await sc
      .stream(keys)
      .keyBy((key) => key)
      .aggregate(aggregators.count())
      .map(({ key }) => [key, process.getBuiltinModule('node:worker_threads').threadId])
      .collect();
    expect(results.map(([key]) => key)).toEqual(keys);
    const threads = new Set(results.map(([, thread]) => thread));
    expect([threads.size, threads.has(threadId)]).toEqual([2, false]);
  },
);

test('steps before and after a keyed operator do what array methods do', async () => {
  const numbers = Array.from({ length: 1000 }, (_, n) => n);
  const steps = (input) =>
    input
      .flatMap((n) => [n, n + 1])
      .filter((n) => n % 3)
      .map((n) => n * 2);
  const unchanged = steps(sc.stream(numbers))
    .keyBy((n) => n % 7)
    .reduce((_, b) => b)
    .map(({ value }) => value);
  expect(await steps(unchanged).collect()).toEqual(steps(steps(numbers)));
});

test('functions are captured at the call, on either side of keyBy, with broadcasts', async () => {
  let factor = 2;
  const offset = sc.broadcast({ by: 1 });
  const scale = (n) => n * factor + offset.value.by;
  const stream = sc
    .stream([1])
    .map(scale)
    .keyBy(() => 0)
    .reduce(sum)
    .map(({ value }) => scale(value));
  factor = 100;
  expect(await stream.collect()).toEqual([7]);
});

test('what cannot travel is refused at the call', () => {
  let seen = 0;
  const total = sc.accumulator(0);
  const stream = sc.stream([1]);
  expect(() => stream.map(() => seen++)).toThrow(/seen/);
  expect(() => stream.keyBy(String).reduce(() => sc.range(1))).toThrow(/context cannot be used/);
  expect(() => stream.filter((n) => total.add(n))).toThrow(/context\.counter/);
  expect(() => sc.stream('trades.csv')).toThrow(/lineSource/);
});

test('values and instances arrive unchanged', async () => {
  class Money {
    constructor(cents) {
      this.cents = cents;
    }
    plus(other) {
      return new Money(this.cents + other.cents);
    }
  }
  const odd = [undefined, -0, Number.NaN, 2n ** 70n, new Date(5), new Map([[1, new Set([2])]]), '\ud83d'];
  const latest = sc
    .stream(odd)
    .keyBy(() => 0)
    .reduce((_, b) => b);
  expect(valuesOf(await latest.collect())).toEqual(odd);

  const wallet = () => sc.stream([new Money(1), new Money(2)]);
  const added = wallet()
    .keyBy(() => 0)
    .reduce((a, b) => a.plus(b));
  expect(valuesOf(await added.collect())).toStrictEqual([new Money(1), new Money(3)]);
  const doubled = wallet()
    .filter((money) => money instanceof Money)
    .map((money) => new Money(2 * money.cents))
    .filter((money) => money instanceof Money);
  expect(await doubled.collect()).toStrictEqual([new Money(2), new Money(4)]);
});

test('one object under two keys is not shared by their states', async () => {
  class Box {
    n = 1;
  }
  const box = new Box();
  const counted = sc
    .stream([0, 1, 2, 3, 0, 1, 2, 3].map((key) => ({ key, box })))
    .keyBy(({ key }) => key)
    .reduce((a, b) => {
      a.box.n += b.box.n;
      return a;
    });
  expect(valuesOf(await counted.collect()).map(({ box }) => box.n)).toEqual([1, 1, 1, 1, 2, 2, 2, 2]);
});

test('a rich reducer is opened and closed on each worker, and its counters reach the metrics and events', async () => {
  class Counted {
    async open(context) {
      context.counter('opened').add();
      this.calls = context.counter('calls');
      this.closed = context.counter('closed');
    }
    reduce(a, b) {
      this.calls.add();
      return a + b;
    }
    close() {
      this.closed.add();
    }
  }
  const events = [];
  const offs = ['streamStart', 'streamEnd'].map((type) => sc.on(type, (event) => events.push(event)));
  const stream = sc
    .stream([1, 2, 3, 14])
    .withEventTime((n) => n)
    .keyBy(() => 0)
    .window(tumbling(10))
    .reduce(new Counted());
  await stream.collect({ name: 'sums' });
  for (const off of offs) off();
  const figures = {
    recordsIn: 4,
    recordsOut: 2,
    watermark: 13,
    lateRecords: 0,
    counters: { opened: 2, calls: 2, closed: 2 },
  };
  const { streamId } = events[0];
  expect(events).toEqual([
    { type: 'streamStart', time: expect.any(Number), streamId, name: 'sums' },
    { type: 'streamEnd', time: expect.any(Number), streamId, ...figures },
  ]);
  expect(stream.metrics).toMatchObject(figures);
  expect(stream.metrics.recordsPerSecond).toBeGreaterThan(0);
});

test('late elements are counted, and reported once when there is no onLate', async () => {
  const said = warnings();
  const stream = sc
    .stream([1, 20, 7, 3])
    .withEventTime((n) => n)
    .keyBy((n) => n)
    .window(tumbling(10))
    .reduce(sum);
  expect(valuesOf(await stream.collect())).toEqual([1, 20]);
  expect(stream.metrics).toMatchObject({ lateRecords: 2, droppedRecords: 2 });
  expect(said.map(([, text]) => text)).toEqual([expect.stringMatching(/reduce at .*streams.test.js.* dropped 7/)]);
});

test('a reducer that is not associative is reported where windows merge', async () => {
  const said = warnings();
  const keyed = sc.stream([1, 5, 2, 9]).keyBy(() => 0);
  await keyed.reduce((a, b) => (a + b) / 2).collect();
  expect(said).toEqual([]);
  await keyed
    .window(countWindow(3, { slide: 1 }))
    .reduce((a, b) => (a + b) / 2)
    .collect();
  expect(said[0][1]).toMatch(/not associative/);
});

test('ten elements sent at once make one session in processing time, while the source stays open', async () => {
  for (let round = 0; round < 3; round++) {
    const sessions = sc
      .stream(thenSilence(...Array(10).fill(1)))
      .keyBy(() => 0)
      .window(session(30))
      .reduce(sum);
    expect((await firstOf(sessions)).value).toBe(10);
  }
});

test('a source that waits for each result before its next element is never kept waiting', async () => {
  let answered;
  async function* conversation() {
    for (let n = 0; n < 20; n++) {
      const answer = new Promise((resolve) => (answered = resolve));
      yield n;
      await answer;
    }
  }
  let count = 0;
  for await (const _ of totals(sc.stream(conversation()))) answered(count++);
  expect(count).toBe(20);
});

test('windows fire once a silent input is idle', async () => {
  const timed = (input) => sc.stream(input).withEventTime((n) => n, { idleAfter: 50 });
  const windows = timed(thenSilence(1, 2, 15))
    .union(timed(thenSilence()))
    .keyBy(() => 0)
    .window(tumbling(10))
    .reduce(sum);
  expect(await firstOf(windows)).toEqual({ key: 0, start: 0, end: 10, value: 3 });
});

test('a stream may be split and joined again, and inputs of any length wait for each other', async () => {
  const upTo = (length) => sc.stream(Array.from({ length }, (_, n) => n)).withEventTime((n) => n);
  const numbers = upTo(60_000);
  const counts = numbers
    .filter((n) => n % 2)
    .union(
      numbers.filter((n) => n % 2 === 0),
      upTo(10),
    )
    .union(upTo(90_000))
    .keyBy(() => 0)
    .window(tumbling(50_000))
    .aggregate(aggregators.count());
  expect(valuesOf(await counts.collect())).toEqual([100_010, 50_000]);
});

test('a slow consumer holds the source back, and leaving the loop closes it', async () => {
  const seen = {};
  for await (const _ of totals(sc.stream(endless(seen)))) {
    // Until the source has stood still for a while. With no backpressure it never does.
    for (let before = -1; before !== seen.count && seen.count < 1e6; await setTimeout(200)) before = seen.count;
    break;
  }
  expect(seen.count).toBeLessThan(200_000);
  expect(seen.closed).toBe(true);
});

test('a watermark that closes very many windows is answered in parts, in order', async () => {
  const batches = [];
  await sc
    .stream([0, 1, 2, 3])
    .withEventTime(() => 0)
    .keyBy((n) => n)
    .window(sliding(30_000, 1))
    .reduce(sum)
    .sinkTo({ write: (records) => batches.push(records.map(({ end, key }) => 4 * (end - 1) + key)) });
  expect(Math.max(...batches.map(({ length }) => length))).toBeLessThan(20_000);
  expect(batches.flat().join()).toBe(Array.from({ length: 120_000 }, (_, n) => n).join());
});

test('aborting stops a worker in an endless loop, and destroys a Node stream', async () => {
  const input = new Readable({ objectMode: true, read() {} });
  input.push(1);
  input.push(1);
  const spinning = sc
    .stream(input)
    .keyBy(() => 0)
    .reduce(() => {
      for (;;);
    });
  await expect(spinning.collect({ signal: AbortSignal.timeout(500) })).rejects.toMatchObject({ name: 'TimeoutError' });
  expect(input.destroyed).toBe(true);
});

test('batch jobs run beside a stream, which reports progress, and stop() ends it', async () => {
  const own = new Context({ workers: 2 });
  const progress = new Promise((resolve) => own.on('streamProgress', (event) => event.recordsOut && resolve(event)));
  const outcome = totals(own.stream(endless()))
    .sinkTo({ write: () => setTimeout(5) })
    .catch((error) => error);
  expect(await own.range(0, 100).sum()).toBe(4950);
  expect(await progress).toMatchObject({ watermark: null, lateRecords: 0, counters: {} });
  await own.stop();
  expect((await outcome).code).toBe('CONTEXT_STOPPED');
  await expect(own.stream([1]).collect()).rejects.toMatchObject({ code: 'CONTEXT_STOPPED' });
});

test('an error in a function names its operator, on a worker or not', async () => {
  const fail = () => {
    throw new RangeError('no good');
  };
  const keyed = sc.stream([1, 1]).keyBy(String);
  const cases = [
    [sc.stream([1]).map(fail), /no good[\s\S]*map at/],
    [keyed.reduce(fail), /no good[\s\S]*reduce at/],
    [keyed.reduce({ reduce: sum, open: fail }), /no good/],
    [keyed.reduce({ reduce: sum, close: fail }), /no good/],
  ];
  for (const [stream, message] of cases) {
    const error = await stream.collect().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'TASK_FAILED', message: expect.stringMatching(message) });
    expect(error.cause).toBeInstanceOf(RangeError);
  }
});

test('what a source gave before it failed still comes out', async () => {
  const broken = new Error('connection lost');
  function* failing() {
    yield* [1, 11];
    throw broken;
  }
  async function* failingLater() {
    yield* failing();
  }
  for (const input of [failing(), failingLater()]) {
    const results = [];
    const reading = async () => {
      for await (const { value } of totals(sc.stream(input))) results.push(value);
    };
    await expect(reading()).rejects.toBe(broken);
    expect(results).toEqual([1, 12]);
  }
});

test("a sink's error ends the stream, and the sink is closed", async () => {
  const full = new Error('disk full');
  const sink = { write: () => Promise.reject(full), close: vi.fn() };
  await expect(totals(sc.stream(endless())).sinkTo(sink)).rejects.toBe(full);
  expect(sink.close).toHaveBeenCalledOnce();
});

test('nothing that a Node stream gives while the workers start is lost, be it data or an error', async () => {
  const child = spawn(process.execPath, ['-e', 'console.log(1)']);
  const sink = { open: () => once(child, 'exit'), write: vi.fn() };
  await sc.stream(child.stdout.setEncoding('utf8')).sinkTo(sink);
  expect(sink.write.mock.calls).toEqual([[['1\n']]]);

  const socket = new Readable({ read() {} });
  const reading = totals(sc.stream(socket)).collect();
  socket.destroy(new Error('refused'));
  await expect(reading).rejects.toThrow('refused');
});

test('print writes a line for each result, and an endless stream ends when its reader goes away', async () => {
  const job = `import { Context } from '${new URL('../../../dist/index.js', import.meta.url)}';
    const endless = (function* () { for (let n = 0; ; n++) yield n % 2 ? '100%s' : { n }; })();
    await new Context({ workers: 1 }).stream(endless).print();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', job], { stdio: ['ignore', 'pipe', 'inherit'] });
  let text = '';
  for await (const piece of child.stdout) {
    text += piece;
    if (text.length > 30) break;
  }
  expect(text).toMatch(/^\{ n: 0 \}\n100%s\n\{ n: 2 \}\n/);
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('a generator cannot be run twice', async () => {
  const stream = sc.stream([1].values());
  expect(await stream.collect()).toEqual([1]);
  await expect(stream.collect()).rejects.toMatchObject({ code: 'SOURCE_CONSUMED' });
});

test("runOn: 'cluster' needs a Spark master", async () => {
  const local = new Context({ master: 'local[1]' });
  await expect(local.stream([1]).collect({ runOn: 'cluster' })).rejects.toThrow(/needs a Spark master/);
  await expect(local.stream([1]).collect({ runOn: 'spark' })).rejects.toThrow(/'threads' or 'cluster'/);
  await local.stop();
});
