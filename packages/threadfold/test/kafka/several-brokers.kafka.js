import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { aggregators, kafkaSink, kafkaSource, tumbling } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

const kafka = await testBroker(3);
const sc = testContext();
const root = testFolder();

test('a stream lives through a rolling restart, in which leaders and coordinators move, with every result once', async () => {
  const [from, topic, stopper] = [await kafka.topic(6), await kafka.topic(3), new AbortController()];
  const sums = sc
    .stream(kafkaSource({ brokers: kafka.brokers.toReversed(), topics: from }))
    .withEventTime((event) => event.time)
    .keyBy((event) => event.time % 7)
    .window(tumbling(600))
    .aggregate(aggregators.sum((event) => event.time));
  const sink = kafkaSink({ brokers: kafka.brokers.toReversed(), topic, key: ({ key }) => key });
  const done = sums.sinkTo(sink, { checkpoint: { dir: join(root, 'state'), every: 100 }, signal: stopper.signal });
  const reach = (condition) => Promise.race([done, until(condition)]);

  let sent = 0;
  const feed = async () => {
    for (let round = 0; round < 10; round++, await setTimeout(30))
      await kafka.send(
        from,
        Array.from({ length: 600 }, (_, n) => ({ value: { time: sent++ }, partition: n % 6 })),
      );
    await reach(() => sums.metrics.recordsIn === sent);
  };
  for (const index of [2, 1]) {
    await feed();
    await kafka.restart(index, feed);
  }
  await feed();
  await kafka.send(
    from,
    [0, 1, 2, 3, 4, 5].map((partition) => ({ partition, value: { time: 1e9 } })),
  );
  await reach(() => sums.metrics.recordsOut === (7 * sent) / 600);
  const { checkpoints } = sums.metrics;
  await reach(() => sums.metrics.checkpoints > checkpoints + 2);
  stopper.abort();
  await expect(done).rejects.toThrow('aborted');

  const expected = new Map();
  for (let time = 0; time < sent; time++) {
    const window = `${time % 7} ${time - (time % 600)}`;
    expected.set(window, (expected.get(window) ?? 0) + time);
  }
  const results = (await kafka.read(topic)).map(({ value }) => JSON.parse(value));
  expect(results.map(({ key, start, value }) => [`${key} ${start}`, value]).sort()).toEqual([...expected].sort());
});

/** The first broker, which is the controller, has no copy of it. */
async function topicOn(brokerIds, topic, configs) {
  const assignments = [{ partition: 0, brokers: brokerIds }];
  await kafka.admin.createTopics({ topics: [topic], partitions: -1, replicas: -1, assignments, configs });
}

test('a regular expression is not held up by an unrelated topic that has no leader', async () => {
  await topicOn([3], 'leaderless');
  await kafka.topic(1, [1, 2], 'wanted');
  await kafka.restart(2, async () => {
    const source = kafkaSource({ brokers: kafka.brokers, topics: /^wanted$/, until: 'latest', retryFor: '5s' });
    expect(await sc.stream(source).collect()).toEqual([1, 2]);
  });
});

test('an unclean election that replaces messages which were read is data loss', async () => {
  const topic = 'unclean';
  await topicOn([2, 3], topic, [{ name: 'unclean.leader.election.enable', value: 'true' }]);
  const write = (values) => sc.stream(values).sinkTo(kafkaSink({ brokers: kafka.brokers, topic }));
  async function readUpTo(last, onDataLoss) {
    const [seen, stopper] = [[], new AbortController()];
    const sink = { write: (values) => seen.push(...values) && values.includes(last) && stopper.abort() };
    const options = { name: topic, checkpoint: { dir: join(root, topic) }, stopSignal: stopper.signal };
    await sc.stream(kafkaSource({ brokers: kafka.brokers, topics: topic, onDataLoss })).sinkTo(sink, options);
    return seen;
  }
  await write(['on both']);
  await kafka.stopBroker(2);
  await write(['lost 1', 'lost 2']);
  expect(await readUpTo('lost 2')).toEqual(['on both', 'lost 1', 'lost 2']);
  await kafka.stopBroker(1);
  await kafka.startBroker(2);
  const replacements = ['a', 'b', 'c', 'd', 'e', 'f'];
  await write(replacements);
  await expect(readUpTo('f')).rejects.toMatchObject({
    code: 'KAFKA_DATA_LOST',
    message: expect.stringContaining('truncated'),
  });
  expect(await readUpTo('f', 'skip')).toEqual(replacements);
  await kafka.startBroker(1);
});
