// Offsets, times and topic settings that are out of the ordinary, on a broker that forgets idle transactional ids at once.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { murmur2 } from '@platformatic/kafka';
import { aggregators, Context, kafkaSink, kafkaSource, tumbling } from 'threadfold';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

const kafka = await testBroker(1, {
  'transactional.id.expiration.ms': 1000,
  'transaction.remove.expired.transaction.cleanup.interval.ms': 100,
});
const { brokers } = kafka;
const sc = testContext();
const root = testFolder();
const upTo = (length) => Array.from({ length }, (_, n) => n);
const stream = (topics, options) => sc.stream(kafkaSource({ brokers, topics, until: 'latest', ...options }));
const valuesIn = async (topic) => (await kafka.read(topic)).map(({ value }) => JSON.parse(value));

test('an offset past the end is refused by name, also when data loss is skipped', async () => {
  const topic = await kafka.topic(1, upTo(3));
  const from = (offset) => stream(topic, { from: { [`${topic}-0`]: offset }, onDataLoss: 'skip' }).collect();
  await expect(from(4)).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringContaining('ends at 3'),
  });
  expect(await from(3)).toEqual([]);
});

test('from and until wait for a time in the future', async () => {
  const [topic, hour] = [await kafka.topic(1, ['old']), 3_600_000];
  const start = Date.now() + hour / 4;
  const between = stream(topic, { format: 'text', from: new Date(start), until: new Date(start + 1000) });
  const results = between.collect();
  await until(() => `${topic}-0` in between.metrics.lag);
  for (const offset of [-1, 0, 999, 1000]) await kafka.send(topic, [{ value: `${offset}`, timestamp: start + offset }]);
  expect(await results).toEqual(['0', '999']);
});

test('a quiet partition ends when the clock reaches until', async () => {
  const [topic, end] = [await kafka.topic(2, [1]), new Date(Date.now() + 2500)];
  expect(await stream(topic, { until: end }).collect()).toEqual([1]);
  expect(Date.now()).toBeGreaterThanOrEqual(end.getTime());
});

test('a first broker that accepts connections and closes them is passed over', async () => {
  const proxy = createServer((socket) => socket.once('data', () => socket.destroy())).listen(0, '127.0.0.1');
  onTestFinished(() => proxy.close());
  await once(proxy, 'listening');
  const both = [`127.0.0.1:${proxy.address().port}`, ...brokers];
  expect(await stream(await kafka.topic(1, upTo(3)), { brokers: both }).collect()).toEqual(upTo(3));
});

test('a first result that comes after the transactional id has expired is written', async () => {
  const topic = await kafka.topic();
  async function* late() {
    yield await setTimeout(4000, 7);
  }
  await sc.stream(late()).sinkTo(kafkaSink({ brokers, topic }));
  expect(await valuesIn(topic)).toEqual([7]);
});

test('batches are split for a topic that takes only small ones, and a single large message is refused', async () => {
  const topic = await kafka.topic(1, [], 'small', [{ name: 'max.message.bytes', value: '20000' }]);
  const texts = upTo(5000).map((n) => `${n}`.padEnd(100));
  await sc.stream(texts).sinkTo(kafkaSink({ brokers, topic }));
  expect(await valuesIn(topic)).toEqual(texts);
  await expect(sc.stream(['x'.repeat(30_000)]).sinkTo(kafkaSink({ brokers, topic }))).rejects.toThrow(
    /MESSAGE_TOO_LARGE/,
  );
});

test("a rejected record shows the broker's reason", async () => {
  const topic = await kafka.topic(1, [], 'compacted', [{ name: 'cleanup.policy', value: 'compact' }]);
  const error = await sc
    .stream(upTo(100))
    .sinkTo(kafkaSink({ brokers, topic }))
    .catch((thrown) => thrown);
  expect(error.message).toMatch(/without key.*INVALID_RECORD/s);
  expect(error.message).not.toContain('UNKNOWN_SERVER_ERROR');
});

test.each(['fail', 'skip'])(
  'a topic that is deleted and made again under a running stream, with onDataLoss: %s',
  async (onDataLoss) => {
    vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => vi.restoreAllMocks());
    const topic = await kafka.topic(1, ['old']);
    const results = stream(topic, { format: 'text', until: undefined, onDataLoss, discoverEvery: 50 }).iterate();
    expect((await results.next()).value).toBe('old');
    const next = results.next().catch((error) => error);
    await kafka.admin.deleteTopics({ topics: [topic] });
    await setTimeout(500);
    await kafka.topic(1, [], topic);
    await sc.stream(['new']).sinkTo(kafkaSink({ brokers, topic, format: 'text' }));
    expect(await next).toMatchObject(onDataLoss === 'skip' ? { value: 'new' } : { code: 'KAFKA_DATA_LOST' });
    await results.return();
  },
);

test.each([true, false])(
  'after a long stop that has left no trace of the last transaction, if the stop was clean: %s',
  async (isClean) => {
    const [topic, stopper] = [await kafka.topic(), new AbortController()];
    const source = (isFirst) => ({
      async *read(position = 0, signal) {
        yield { records: [position], position: position + 1 };
        if (isClean) stopper.abort();
        if (isFirst) await setTimeout(60_000, undefined, { signal });
      },
      commit: () => isClean || stopper.abort(),
    });
    const options = { name: 'job', checkpoint: { dir: join(root, topic), every: 1000 } };
    const run = (isFirst, more) =>
      sc.stream(source(isFirst), { id: 'numbers' }).sinkTo(kafkaSink({ brokers, topic }), { ...options, ...more });
    await run(true, isClean ? { stopSignal: stopper.signal } : { signal: stopper.signal }).catch(() => {});
    expect(await valuesIn(topic)).toEqual([0]);
    await kafka.admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: -1n }] }] });
    await setTimeout(2000);
    if (!isClean) return expect(run(false)).rejects.toThrow(/It is not known whether/);
    await run(false);
    expect(await valuesIn(topic)).toEqual([1]);
  },
);

test('under a regular expression, a deleted topic holds nothing back, also after a restart, and may come again', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  for (const name of ['day-1', 'day-2']) await kafka.topic(1, [{ time: 1 }], name);
  const seen = [];
  async function run(meanwhile) {
    const stopper = new AbortController();
    const counts = stream(/^day-/, { until: undefined, discoverEvery: 50 })
      .withEventTime((event) => event.time)
      .keyBy(() => 0)
      .window(tumbling(10))
      .aggregate(aggregators.count());
    const write = (results) => seen.push(...results.map(({ start, value }) => [start, value]));
    const done = counts.sinkTo(
      { write },
      { name: 'days', checkpoint: { dir: join(root, 'days'), every: 50 }, stopSignal: stopper.signal },
    );
    await Promise.race([done, meanwhile(counts)]);
    stopper.abort();
    await done;
  }
  await run(async (counts) => {
    await until(() => counts.metrics.recordsIn === 2);
    await kafka.admin.deleteTopics({ topics: ['day-1'] });
    await kafka.send('day-2', [{ value: { time: 11 } }]);
    await until(() => seen.length === 1);
  });
  await run(async (counts) => {
    await kafka.send('day-2', [{ value: { time: 21 } }]);
    await until(() => seen.length === 2);
    await kafka.topic(1, [], 'day-1');
    await sc.stream([{ time: 22 }, { time: 31 }]).sinkTo(kafkaSink({ brokers, topic: 'day-1' }));
    await until(() => counts.metrics.recordsIn === 6);
    await kafka.send('day-2', [{ value: { time: 31 } }]);
    await until(() => seen.length === 3);
  });
  expect(seen).toEqual([
    [0, 2],
    [10, 1],
    [20, 2],
  ]);
  expect(String(warn.mock.calls)).toMatch(/day-1-0 has been deleted, after the stream had read up to offset 1/);
  expect(String(warn.mock.calls)).not.toMatch(/lag tools/);
});

test('skipped messages are saved in badRecordsPath, as text or as base64', async () => {
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const [topic, badRecordsPath] = [await kafka.topic(1, [1, '{oops', Buffer.of(255), 2]), join(root, 'bad')];
  const own = new Context({ workers: 2, badRecordsPath });
  onTestFinished(() => own.stop());
  expect(
    await own.stream(kafkaSource({ brokers, topics: topic, until: 'latest', onBadRecord: 'skip' })).collect(),
  ).toEqual([1, 2]);
  expect(await sc.jsonFile(badRecordsPath).collect()).toEqual([
    { topic, partition: 0, offset: 1, reason: expect.any(String), text: '{oops' },
    { topic, partition: 0, offset: 2, reason: expect.stringContaining('UTF-8'), base64: '/w==' },
  ]);
});

test("keys of any length and text go to the partitions that the client's port of Java's hash gives", async () => {
  const [topic, keys] = [await kafka.topic(7), upTo(200).map((n) => 'aé€😀z'.repeat(n % 40).slice(n % 3) + n)];
  await sc.stream(keys).sinkTo(kafkaSink({ brokers, topic, key: (key) => key, format: 'text' }));
  const messages = await kafka.read(topic);
  expect(new Map(messages.map(({ key, value, partition }) => [key, [value, partition]]))).toEqual(
    new Map(keys.map((key) => [key, [key, (murmur2(key) & 0x7fffffff) % 7]])),
  );
});

test('headers may be a Map, and other lists are refused', async () => {
  const topic = await kafka.topic();
  const write = (headers) => sc.stream([1]).sinkTo(kafkaSink({ brokers, topic, headers: () => headers }));
  await write(new Map([['a', 'b']]));
  await expect(write(['a'])).rejects.toThrow(/The headers of kafkaSink gave/);
  expect((await kafka.read(topic)).map(({ headers }) => [...headers])).toEqual([[['a', 'b']]]);
});
