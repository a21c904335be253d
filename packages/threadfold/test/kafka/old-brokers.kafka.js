import { join } from 'node:path';
import { kafkaSink, kafkaSource } from 'threadfold';
import { describe, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker } from './broker.js';

const sc = testContext();
const root = testFolder();
const numbers = Array.from({ length: 2000 }, (_, n) => n);

describe.each(['2.3.1', '2.8.2'])('Kafka %s', async (version) => {
  const kafka = await testBroker(1, {}, version);
  const { brokers } = kafka;

  test('a topic is copied in transactions, without what was aborted, and the group gets its offsets', async () => {
    const [from, topic] = [await kafka.topic(3, numbers), await kafka.topic(2)];
    await kafka.transaction(from, [-1], 'abort');
    const source = (start) => kafkaSource({ brokers, topics: from, from: start, until: 'latest', groupId: 'copy' });
    await sc.stream(source('earliest')).sinkTo(kafkaSink({ brokers, topic, key: (n) => n, compression: 'zstd' }), {
      checkpoint: { dir: join(root, version) },
    });
    expect((await kafka.read(topic)).map(({ value }) => Number(value)).sort((a, b) => a - b)).toEqual(numbers);
    await kafka.send(from, [{ value: 'true' }]);
    expect(await sc.stream(source('committed')).collect()).toEqual([true]);
  });
});

describe('Kafka 2.2', async () => {
  const kafka = await testBroker(1, {}, '2.2.2');

  test('is refused with the oldest version that will do', async () => {
    const source = kafkaSource({ brokers: kafka.brokers, topics: await kafka.topic(1, [1]), until: 'latest' });
    await expect(sc.stream(source).collect()).rejects.toThrow(
      /versions 0 to 10 of the fetch request.*Kafka 2\.3 or later/,
    );
  });
});
