import { setTimeout } from 'node:timers/promises';
import { Admin, Consumer, Producer, stringDeserializers } from '@platformatic/kafka';
import { afterAll } from 'vitest';
import { startKafka, startOldKafka } from '../../../../scripts/kafka-broker.js';

/** A broker for one test file. Topics are written and read back by the client's own producer and consumer. */
export async function testBroker(count = 1, config = {}, oldVersion = undefined) {
  const kafka = await (oldVersion ? startOldKafka(oldVersion) : startKafka({ count, config }));
  // The client would go on asking a leader that has been stopped.
  const retryDelay = (client) => client.clearMetadata() ?? 200;
  const access = { clientId: 'test', bootstrapBrokers: kafka.brokers, retries: 100, retryDelay };
  const [admin, producer] = [new Admin(access), new Producer({ ...access, idempotent: true })];
  afterAll(async () => {
    await Promise.all([admin.close(), producer.close()]);
    await kafka.stop();
  });
  let topics = 0;
  const bytes = (value) =>
    value === null || value === undefined || Buffer.isBuffer(value)
      ? value
      : Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
  const encoded = (topic, messages) =>
    messages.map(({ key, value, headers = {}, partition = 0, timestamp }) => ({
      ...{ topic, partition, key: bytes(key), value: bytes(value), timestamp: timestamp && BigInt(timestamp) },
      headers: new Map(Object.entries(headers).map((header) => header.map(bytes))),
    }));
  const send = (topic, messages, options) =>
    producer
      .send({ messages: encoded(topic, messages), ...options })
      .catch((error) => Promise.reject(innermost(error)));
  const settled = (topic, partitions) =>
    until(
      async () =>
        (await producer.metadata({ topics: [topic], forceUpdate: true }).catch(() => {}))?.topics.get(topic)
          .partitionsCount === partitions,
    );

  return {
    ...kafka,
    admin,
    send,
    /** Value `n` goes to partition `n` modulo their number. */
    async topic(partitions = 1, values = [], name = `topic${topics++}`, configs = undefined) {
      await admin.createTopics({ topics: [name], partitions, replicas: count, configs });
      await settled(name, partitions);
      if (values.length > 0)
        await send(
          name,
          values.map((value, n) => ({ value, partition: n % partitions })),
        );
      return name;
    },
    async grow(topic, count) {
      await admin.createPartitions({ topics: [{ name: topic, count }] });
      await settled(topic, count);
    },
    async transaction(topic, values, ending) {
      const own = new Producer({ ...access, idempotent: true, timeout: 60_000 });
      const transaction = await own.beginTransaction();
      await transaction.send({
        messages: encoded(
          topic,
          values.map((value) => ({ value })),
        ),
      });
      const end = async (how) => {
        await transaction[how]();
        await own.close();
      };
      return ending ? end(ending) : end;
    },
    /** What a read_committed consumer sees, up to a mark that is written now in each partition. */
    async read(topic, deserializers = stringDeserializers) {
      const { partitionsCount } = (await producer.metadata({ topics: [topic] })).topics.get(topic);
      const mark = crypto.randomUUID();
      await send(
        topic,
        Array.from({ length: partitionsCount }, (_, partition) => ({ partition, key: 'mark', value: mark })),
      );
      const consumer = new Consumer({ ...access, groupId: mark, deserializers });
      const stream = await consumer.consume({
        topics: [topic],
        mode: 'earliest',
        isolationLevel: 1,
        maxWaitTime: 50,
        autocommit: false,
      });
      const messages = [];
      let marks = 0;
      for await (const message of stream) {
        if (String(message.key) !== 'mark') messages.push(message);
        else if (String(message.value) === mark && ++marks === partitionsCount) break;
      }
      await consumer.close(true);
      return messages;
    },
  };
}

const innermost = (error) => (error.errors?.length ? innermost(error.errors.at(-1)) : error);

export async function until(condition) {
  while (!(await condition())) await setTimeout(20);
}
