import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { aggregators, Context, kafkaSink, kafkaSource, tumbling } from 'threadfold';
import { afterEach, expect, test, vi } from 'vitest';
import { freePort } from '../../../../scripts/daemons.js';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

const kafka = await testBroker();
const { brokers } = kafka;
const sc = testContext();
const root = testFolder();
const newCheckpoint = () => ({ dir: mkdtempSync(join(root, 'state-')), every: 50 });
const upTo = (length) => Array.from({ length }, (_, n) => n);
const stream = (topics, options, context = sc) =>
  context.stream(kafkaSource({ brokers, topics, until: 'latest', ...options }));
const endless = (topics, options) => stream(topics, { until: undefined, ...options });
const warnings = () => vi.spyOn(console, 'warn').mockImplementation(() => {}).mock.calls;
afterEach(() => vi.restoreAllMocks());

/** Runs a stream until its results satisfy the condition. */
async function resultsOf(running, isEnough, options) {
  const [results, stopper] = [[], new AbortController()];
  const done = running.sinkTo({ write: (records) => results.push(...records) }, { ...options, signal: stopper.signal });
  await Promise.race([done, until(() => isEnough(results))]);
  stopper.abort();
  await done.catch(() => {});
  return results;
}

test('values come as JSON, text or bytes, with their metadata, or as decode makes them', async () => {
  const topic = await kafka.topic();
  const value = { id: 1, note: 'é\n🙂' };
  await kafka.send(topic, [{ key: 'k', value, headers: { trace: 'x', empty: '' }, timestamp: 1_700_000_000_123 }]);
  await kafka.send(topic, [{ value: null, timestamp: 5 }]);
  expect(await stream(topic).collect()).toEqual([value, null]);
  expect(await stream(topic, { format: 'text' }).collect()).toEqual([JSON.stringify(value), null]);
  expect(await stream(topic, { format: 'bytes' }).collect()).toEqual([Buffer.from(JSON.stringify(value)), null]);
  expect(await stream(topic, { metadata: true }).collect()).toEqual([
    {
      topic,
      partition: 0,
      offset: 0,
      timestamp: 1_700_000_000_123,
      key: 'k',
      headers: { trace: 'x', empty: '' },
      value,
    },
    { topic, partition: 0, offset: 1, timestamp: 5, key: null, headers: {}, value: null },
  ]);
  const decode = ({ key, value: bytes, headers }) => [key?.[0], bytes?.length, headers.trace?.[0]];
  expect(await stream(topic, { decode }).collect()).toEqual([
    [107, 26, 120],
    [undefined, undefined, undefined],
  ]);
});

test('a job that reads some fields gets the same from any spelling of JSON, and any compression', async () => {
  const topic = await kafka.topic();
  const texts = ['{"a":1,"b":"x"}', '{\n "b": "y",\n "a": 2\n}', ' {"a":3,"c":{"a":9}} ', '{"a":4.5,"b":"\\u00e9"}'];
  for (const [n, compression] of ['gzip', 'snappy', 'lz4', 'zstd'].entries())
    await kafka.send(
      topic,
      upTo(3000).map(() => ({ value: texts[n] })),
      { compression },
    );
  const expected = texts.flatMap((text) => upTo(3000).map(() => JSON.parse(text))).map(({ a, b }) => [a, b]);
  expect(
    await stream(topic)
      .map(({ a, b }) => [a, b])
      .collect(),
  ).toEqual(expected);
  const placed = await stream(topic, { metadata: true })
    .map(({ offset, value }) => offset + value.a)
    .collect();
  expect(placed).toEqual(expected.map(([a], offset) => offset + a));
});

test('aborted transactions are left out, and an open one is waited for', async () => {
  const topic = await kafka.topic();
  for (const [n, ending] of ['commit', 'abort', 'commit', 'abort', 'commit'].entries())
    await kafka.transaction(topic, [n, n], ending);
  const end = await kafka.transaction(topic, [5]);
  await kafka.send(topic, [{ value: 6 }]);
  expect(await stream(topic).collect()).toEqual([0, 0, 2, 2, 4, 4]);
  expect(await stream(topic, { from: { [`${topic}-0`]: 4 } }).collect()).toEqual([2, 2, 4, 4]);
  await end('commit');
  expect(await resultsOf(endless(topic), ({ length }) => length === 8)).toEqual([0, 0, 2, 2, 4, 4, 5, 6]);
});

test('a stream starts and ends where it is told, and its group has the offsets', async () => {
  const topic = await kafka.topic();
  const now = Date.now();
  await kafka.send(
    topic,
    upTo(10).map((value) => ({ value, timestamp: now + value })),
  );
  const at = (offset) => ({ [`${topic}-0`]: offset });
  expect(await stream(topic, { from: 'latest' }).collect()).toEqual([]);
  expect(await stream(topic, { from: new Date(now + 3), until: new Date(now + 6) }).collect()).toEqual([3, 4, 5]);
  expect(await stream(topic, { from: at(2), until: at(4), groupId: 'readers' }).collect()).toEqual([2, 3]);
  const [group] = await kafka.admin.listConsumerGroupOffsets({ groups: ['readers'] });
  expect(group.topics[0].partitions[0].committedOffset).toBe(4n);
  expect(await stream(topic, { from: 'committed', groupId: 'readers' }).collect()).toEqual([4, 5, 6, 7, 8, 9]);
  await expect(stream(topic, { from: { 'other-0': 1 } }).collect()).rejects.toThrow(/offset for other-0/);
});

test('each partition has its own watermark, so results and their order are the same on any number of workers', async () => {
  const topic = await kafka.topic(3);
  // The partitions differ in length, so each is far from the others in time for most of the run.
  const lengths = [100_000, 700, 20_000];
  for (const [partition, length] of lengths.entries()) {
    const messages = upTo(length).map((n) => ({
      partition,
      value: { key: n % 5, time: Math.floor((n * 10_000) / length) },
    }));
    for (let at = 0; at < length; at += 10_000) await kafka.send(topic, messages.slice(at, at + 10_000));
  }
  const runs = [];
  for (const workers of [1, 2, 4]) {
    const context = new Context({ workers });
    const counts = stream(topic, {}, context)
      .withEventTime((event) => event.time)
      .keyBy((event) => event.key)
      .window(tumbling(1000))
      .aggregate(aggregators.count());
    runs.push(await counts.collect(workers === 2 ? { checkpoint: newCheckpoint() } : {}).finally(() => context.stop()));
    expect(counts.metrics).toMatchObject({
      lateRecords: 0,
      lag: { [`${topic}-0`]: 0, [`${topic}-1`]: 0, [`${topic}-2`]: 0 },
    });
  }
  expect(runs[0].map(({ value }) => value)).toEqual(upTo(50).map(() => 120_700 / 50));
  expect(runs.slice(1)).toEqual([runs[0], runs[0]]);
});

test('many partitions are merged by time, and ties go to the first', async () => {
  const times = upTo(6000).map((n) => Math.floor(n / 7) + (n % 11 === 3 ? 40 : 0));
  const topic = await kafka.topic(11, times);
  const seen = await stream(topic, { metadata: true })
    .withEventTime(({ value }) => value)
    .keyBy(() => 0)
    .process({ onElement: ({ partition, offset }, context) => context.emit(11 * offset + partition) })
    .collect();
  // A message's turn comes with the watermark of its partition, which the one before it has set.
  const markOf = (n) => times[n - 11] ?? -1;
  expect(seen).toEqual(upTo(6000).sort((a, b) => markOf(a) - markOf(b) || (a % 11) - (b % 11) || a - b));
});

test('one topic may be split, enriched and joined with itself', async () => {
  const topic = await kafka.topic(
    3,
    upTo(600).map((n) => ({ isOrder: n % 2 === 0, id: n >> 1, time: n })),
  );
  const events = stream(topic).mapAsync(async (event) => ({ ...event, seen: true }));
  const side = (isOrder) =>
    events
      .filter((event) => event.isOrder === isOrder)
      .withEventTime((event) => event.time)
      .keyBy((event) => event.id);
  const pairs = await side(true)
    .intervalJoin(side(false), { after: 1 })
    .collect({ checkpoint: { ...newCheckpoint(), every: 1 } });
  expect(pairs.map(({ key }) => key).sort((a, b) => a - b)).toEqual(upTo(300));
});

test('an idle partition is set aside', async () => {
  const topic = await kafka.topic(2);
  await kafka.send(
    topic,
    [1, 2, 15].map((value) => ({ value, partition: 1 })),
  );
  const sums = endless(topic)
    .withEventTime((n) => n, { idleAfter: 300 })
    .keyBy(() => 0)
    .window(tumbling(10))
    .reduce((a, b) => a + b);
  expect(await resultsOf(sums, ({ length }) => length > 0)).toEqual([{ key: 0, start: 0, end: 10, value: 3 }]);
});

test('so is a busy partition of which a filter keeps nothing', async () => {
  const topic = await kafka.topic(2);
  await kafka.send(
    topic,
    [1, 2, 15].map((value) => ({ value, partition: 1 })),
  );
  let isOver = false;
  const noise = (async () => {
    for (let left = 20_000; left > 0 && !isOver; left--) await kafka.send(topic, [{ value: -1 }]);
    return isOver;
  })();
  const sums = endless(topic)
    .filter((n) => n > 0)
    .withEventTime((n) => n, { idleAfter: 1000 })
    .keyBy(() => 0)
    .window(tumbling(10))
    .reduce((a, b) => a + b);
  expect(await resultsOf(sums, ({ length }) => length > 0)).toEqual([{ key: 0, start: 0, end: 10, value: 3 }]);
  isOver = true;
  expect(await noise).toBe(true);
});

test('an empty partition that holds back every result is named in a warning', async () => {
  const [topic, said] = [await kafka.topic(3, [1, 20]), warnings()];
  const sums = endless(topic)
    .withEventTime((n) => n)
    .keyBy(() => 0)
    .window(tumbling(10))
    .reduce((a, b) => a + b);
  expect(await resultsOf(sums, () => said.length > 0)).toEqual([]);
  expect(said[0][1]).toMatch(new RegExp(`waiting for ${topic}-2, which has had no elements.*idleAfter`));
});

test('new partitions and topics are found, and read from their start', async () => {
  await kafka.topic(1, [1], 'grows-a');
  let isGrown = false;
  const results = await resultsOf(
    endless(/^grows-/, { discoverEvery: 100 }),
    async ({ length }) => {
      if (length === 0 || isGrown) return length === 3;
      isGrown = true;
      await kafka.grow('grows-a', 2);
      await kafka.send('grows-a', [{ value: 2, partition: 1 }]);
      await kafka.topic(1, [3], 'grows-b');
    },
    { checkpoint: newCheckpoint() },
  );
  expect(results.sort()).toEqual([1, 2, 3]);
});

test('messages that were removed unread are an error by name, until the loss is accepted', async () => {
  const [topic, checkpoint] = [await kafka.topic(1, [0, 1]), newCheckpoint()];
  const committed = async () =>
    (await kafka.admin.listConsumerGroupOffsets({ groups: ['losers'] }))[0].topics[0]?.partitions[0];
  await resultsOf(endless(topic, { groupId: 'losers' }), async () => (await committed())?.committedOffset === 2n, {
    checkpoint,
  });
  await kafka.send(
    topic,
    [2, 3, 4].map((value) => ({ value })),
  );
  await kafka.admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 4n }] }] });
  await expect(endless(topic).collect({ checkpoint })).rejects.toMatchObject({
    code: 'KAFKA_DATA_LOST',
    message: expect.stringContaining('offset 2'),
  });
  const said = warnings();
  expect(await resultsOf(endless(topic, { onDataLoss: 'skip' }), ({ length }) => length > 0, { checkpoint })).toEqual([
    4,
  ]);
  expect(said[0][1]).toMatch(/goes on from 4/);

  await kafka.admin.deleteTopics({ topics: [topic] });
  await kafka.topic(1, upTo(9), topic);
  await expect(endless(topic).collect({ checkpoint })).rejects.toThrow(/deleted and made again/);
  await expect(endless(await kafka.topic()).collect({ checkpoint })).rejects.toMatchObject({
    code: 'CHECKPOINT_MISMATCH',
  });
});

test('a bad message fails the stream by its offset after the good ones, or is skipped and counted', async () => {
  const topic = await kafka.topic(1, ['{"n":1}', '{oops', Buffer.of(34, 255, 34), '', '{"n":2}']);
  const written = [];
  const failing = stream(topic)
    .map(({ n }) => n)
    .sinkTo({ write: (records) => written.push(...records) });
  await expect(failing).rejects.toMatchObject({
    code: 'BAD_RECORD',
    message: expect.stringContaining(`${topic}-0, offset 1`),
  });
  expect(written).toEqual([1]);
  const said = warnings();
  const skipping = stream(topic, { onBadRecord: 'skip' }).map(({ n }) => n);
  expect([await skipping.collect(), skipping.metrics.droppedRecords, said.length]).toEqual([[1, 2], 3, 1]);
});

test('the sink writes keys, headers and timestamps, and batches of any size', async () => {
  const [topic, now] = [await kafka.topic(4), Date.now()];
  const options = {
    key: (n) => (n === 0 ? 'foobar' : n % 7),
    headers: (n) => ({ n }),
    timestamp: (n) => new Date(now - n * 1e8),
  };
  await sc
    .stream(upTo(3000))
    .sinkTo(kafkaSink({ brokers, topic, encode: (n) => 'x'.repeat(n), compression: 'gzip', ...options }));
  const messages = (await kafka.read(topic)).sort((a, b) => a.value.length - b.value.length);
  expect(
    messages.map(({ value, timestamp, headers }) => [
      value.length,
      (now - Number(timestamp)) / 1e8,
      Number(headers.get('n')),
    ]),
  ).toEqual(upTo(3000).map((n) => [n, n, n]));
  // Java's murmur2 of 'foobar' is -790332482.
  expect(messages[0]).toMatchObject({ key: 'foobar', partition: (-790332482 & 0x7fffffff) % 4 });
});

test('TLS and SASL are passed through, and no secret is stored, reported or shown in an error', async () => {
  const [from, topic, checkpoint] = [await kafka.topic(1, [1, 2]), await kafka.topic(), newCheckpoint()];
  const { secure } = kafka;
  const events = [];
  const offs = ['streamStart', 'streamProgress', 'streamEnd'].map((type) => sc.on(type, (event) => events.push(event)));
  const [source, sink] = [kafkaSource({ ...secure, topics: from, until: 'latest' }), kafkaSink({ ...secure, topic })];
  await sc.stream(source).sinkTo(sink, { checkpoint });
  expect((await kafka.read(topic)).map(({ value }) => value)).toEqual(['1', '2']);
  const refusals = [{ sasl: { ...secure.sasl, password: `${secure.sasl.password}!` } }, { tls: true }];
  const errors = await Promise.all(
    refusals.map((wrong) =>
      stream(from, { ...secure, ...wrong })
        .collect()
        .catch((error) => error),
    ),
  );
  for (const off of offs) off();
  expect(errors).toMatchObject([
    { code: 'KAFKA_REFUSED', message: expect.stringMatching(/auth/i) },
    { code: 'KAFKA_REFUSED', message: expect.stringMatching(/certificate/) },
  ]);
  const shown =
    inspect([events, errors, source, sink], { depth: Infinity }) +
    readFileSync(join(checkpoint.dir, 'checkpoint'), 'latin1');
  expect(shown).not.toContain(secure.sasl.password);
});

test('SCRAM and OAuth are passed through too, a token as a function', async () => {
  const topic = await kafka.topic(1, [1, 2]);
  const now = Math.floor(Date.now() / 1000);
  const parts = [{ alg: 'none' }, { sub: 'tester', iat: now, exp: now + 3600 }];
  const token = `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
  for (const sasl of [
    { ...kafka.secure.sasl, mechanism: 'SCRAM-SHA-512' },
    { mechanism: 'OAUTHBEARER', token: async () => token },
  ])
    expect(await stream(topic, { ...kafka.secure, sasl }).collect()).toEqual([1, 2]);
});

test('a stored checkpoint gives back its positions, its windows and the messages that waited for another partition', async () => {
  const fixture = new URL('../fixtures/data/stream-kafka-v2', import.meta.url);
  const [topics, checkpoint] = ['stored', newCheckpoint()];
  const windows = (options) =>
    endless(topics, options)
      .withEventTime((event) => event.time)
      .keyBy((event) => event.key)
      .window(tumbling(100))
      .aggregate(aggregators.sum((event) => event.time));
  const at = (partition, time) => ({ partition, value: { key: 'k', time } });
  await kafka.topic(2, [], topics);
  if (process.env.WRITE_CHECKPOINT_FIXTURE && !existsSync(fixture)) {
    await kafka.send(topics, [at(0, 1), at(0, 2), at(1, 10), at(1, 20), at(1, 130), at(1, 140)]);
    const first = windows();
    await resultsOf(first, () => first.metrics.recordsIn === 6 && first.metrics.checkpoints > 20, {
      checkpoint,
      name: 'stored',
    });
    return copyFileSync(join(checkpoint.dir, 'checkpoint'), fixture);
  }
  copyFileSync(fixture, join(checkpoint.dir, 'checkpoint'));
  await kafka.send(topics, [at(0, 3), at(0, 500), at(1, 150), at(1, 500)]);
  // This broker's topic is not the one of the checkpoint.
  await expect(windows().collect({ checkpoint, name: 'stored' })).rejects.toMatchObject({ code: 'KAFKA_DATA_LOST' });
  const warned = warnings();
  const results = await resultsOf(windows({ onDataLoss: 'skip' }), ({ length }) => length === 2, {
    checkpoint,
    name: 'stored',
  });
  expect(results.map(({ value }) => value)).toEqual([36, 420]);
  expect(warned.join()).toContain('stored-1 has been deleted and made again, after the stream had read up to offset 4');
});

test('a missing topic or broker is an error by name', async () => {
  await expect(stream('missing').collect()).rejects.toMatchObject({ code: 'KAFKA_TOPIC_NOT_FOUND' });
  await expect(sc.stream([1]).sinkTo(kafkaSink({ brokers, topic: 'missing' }))).rejects.toMatchObject({
    code: 'KAFKA_TOPIC_NOT_FOUND',
  });
  const nowhere = { brokers: `127.0.0.1:${await freePort()}`, retryFor: 200 };
  await expect(stream('any', nowhere).collect()).rejects.toMatchObject({ code: 'KAFKA_UNAVAILABLE' });
});

test('the example finds the orders that are not paid in time, and a report has the lag', async () => {
  const now = Date.now();
  const order = (id, minutes) => ({ type: 'order', id, time: now + minutes * 60_000 });
  const payment = (id, minutes) => ({ ...order(id, minutes), type: 'payment' });
  const from = await kafka.topic(2, [
    order('a', 0),
    order('b', 1),
    payment('a', 5),
    payment('b', 30),
    order('c', 60),
    order('d', 60),
  ]);
  const [to, cwd] = [await kafka.topic(), newCheckpoint().dir];
  const [cli, example] = ['dist/cli.js', 'apps/examples/src/unpaid-orders.ts'].map((path) =>
    fileURLToPath(new URL(`../../../../${path}`, import.meta.url)),
  );
  const child = spawn(
    process.execPath,
    [cli, 'submit', '--quiet', '--report', 'run.json', example, brokers[0], from, to],
    { cwd, stdio: 'inherit' },
  );
  const exit = once(child, 'exit');
  let alerts;
  await until(async () => {
    alerts = await kafka.read(to);
    return alerts.length > 0 || child.exitCode !== null;
  });
  child.kill('SIGINT');
  await exit;
  expect(alerts.map(({ key, value }) => [key, JSON.parse(value)])).toEqual([
    ['b', { id: 'b', orderedAt: now + 60_000 }],
  ]);
  const [reported] = JSON.parse(readFileSync(join(cwd, 'run.json'), 'utf8')).streams;
  expect(reported).toMatchObject({ lag: { [`${from}-0`]: 0, [`${from}-1`]: 0 }, stateKeys: expect.any(Number) });
});
