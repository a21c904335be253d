// With checkpoints, the messages that wait for another partition are stored with only the fields in use.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { aggregators, kafkaSource, tumbling } from 'threadfold';
import { expect, onTestFinished, test, vi } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

const kafka = await testBroker();
const [sc, root] = [testContext(), testFolder()];
const COUNT = 400;
const eventAt = (time) => ({ time, key: time & 1, a: 1, b: 100, inner: { c: 7, d: 10_000 }, note: 'not in use' });

/** Runs until `isDone`, stops cleanly, and gives the sum of the windows from time 0 on. */
async function run(topic, build, isDone, sourceOptions = {}) {
  const [stopper, values] = [new AbortController(), []];
  const sums = build(sc.stream(kafkaSource({ brokers: kafka.brokers, topics: topic, ...sourceOptions })));
  const options = { name: 'sums', checkpoint: { dir: join(root, topic) }, stopSignal: stopper.signal };
  const done = sums.sinkTo(
    { write: (results) => values.push(...results.filter(({ start }) => start >= 0).map(({ value }) => value)) },
    options,
  );
  await Promise.race([done, until(() => isDone(sums.metrics))]);
  stopper.abort();
  await done;
  return values.reduce((a, b) => a + b, 0);
}

const summing = (field) => (events) =>
  events
    .filter((event) => event.key >= 0)
    .withEventTime((event) => event.time)
    .keyBy((event) => event.key)
    .window(tumbling(1000))
    .aggregate(aggregators.sum(field), { id: 'sums' });

/** Partition 0 is read, and waits for partition 1, which is empty. Then both get an event that closes the window. */
async function stoppedWhileWaiting(build, sourceOptions) {
  // A partition's first element never waits, so this one lies in a window that is not counted.
  const topic = await kafka.topic(2, [eventAt(-2)]);
  await kafka.send(
    topic,
    Array.from({ length: COUNT }, (_, n) => ({ value: eventAt(n) })),
  );
  await run(topic, build, ({ recordsIn }) => recordsIn === COUNT + 1, sourceOptions);
  await kafka.send(
    topic,
    [0, 1].map((partition) => ({ partition, value: eventAt(5000) })),
  );
  return topic;
}

const isClosed = ({ watermark }) => watermark >= 4999;
const storedText = (topic) =>
  readdirSync(join(root, topic), { withFileTypes: true, recursive: true })
    .flatMap((entry) => (entry.isFile() ? readFileSync(join(entry.parentPath, entry.name), 'latin1') : []))
    .join();
const removeRead = (name) =>
  kafka.admin.deleteRecords({ topics: [{ name, partitions: [{ partition: 0, offset: BigInt(COUNT + 1) }] }] });

test('the same code goes on from the stored fields, without the messages', async () => {
  const topic = await stoppedWhileWaiting(summing((event) => event.a));
  expect(storedText(topic)).not.toContain('not in use');
  await removeRead(topic);
  expect(
    await run(
      topic,
      summing((event) => event.a),
      isClosed,
    ),
  ).toBe(COUNT);
});

test.each([
  ['another field', (event) => event.a, (event) => event.b, 100],
  ['another nested field', (event) => event.inner.c, (event) => event.inner.d, 10_000],
  ['the whole element', (event) => event.a, (event) => Object.keys(event).length, 6],
])('code that has been edited to read %s gets it', async (_, before, after, each) => {
  const topic = await stoppedWhileWaiting(summing(before));
  expect(await run(topic, summing(after), isClosed)).toBe(each * COUNT);
});

test('so does code that reads more of the metadata', async () => {
  const byMessage = (field) => (messages) =>
    messages
      .withEventTime(({ value }) => value.time)
      .keyBy(({ value }) => value.key)
      .window(tumbling(1000))
      .aggregate(aggregators.sum(field), { id: 'sums' });
  const topic = await stoppedWhileWaiting(
    byMessage(({ value }) => value.a),
    { metadata: true },
  );
  expect(storedText(topic)).not.toContain('not in use');
  const sum = await run(
    topic,
    byMessage(({ value, offset }) => value.b + offset),
    isClosed,
    { metadata: true },
  );
  expect(sum).toBe(100 * COUNT + (COUNT * (COUNT + 1)) / 2);
});

test('an element that a step has made or changed is stored whole', async () => {
  const changed = (field) => (events) => summing(field)(events.map((event) => ({ ...event, b: 3 })));
  const topic = await stoppedWhileWaiting(changed((event) => event.a));
  await removeRead(topic);
  expect(
    await run(
      topic,
      changed((event) => event.b),
      isClosed,
    ),
  ).toBe(3 * COUNT);
});

test('an edit of a map warns that the waiting elements have passed the earlier one', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const after = (convert) => (events) => summing((event) => event.b ?? 0)(events.map(convert));
  const topic = await stoppedWhileWaiting(after(({ time, key }) => ({ time, key })));
  await run(
    topic,
    after(({ time, key, b }) => ({ time, key, b })),
    isClosed,
  );
  expect(String(warn.mock.calls)).toContain(`has ${COUNT} elements that the earlier code made`);
});

test('messages that are needed again and have been removed are data loss', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const topic = await stoppedWhileWaiting(summing((event) => event.a));
  await kafka.admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 101n }] }] });
  const edited = summing((event) => event.b);
  await expect(run(topic, edited, isClosed)).rejects.toMatchObject({ code: 'KAFKA_DATA_LOST' });
  expect(await run(topic, edited, isClosed, { onDataLoss: 'skip' })).toBe(100 * (COUNT - 100));
  expect(String(warn.mock.calls)).toContain('goes on without them');
});
