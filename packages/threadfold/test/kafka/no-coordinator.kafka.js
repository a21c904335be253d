import { kafkaSource } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

// With too few brokers for the topic of offsets, no group ever has a coordinator.
const kafka = await testBroker(1, { 'offsets.topic.replication.factor': 3 });
const [sc, dir] = [testContext(), testFolder()];

test("results and checkpoints go on while the group's coordinator is away", async () => {
  const topic = await kafka.topic(1, [1]);
  const numbers = sc.stream(kafkaSource({ brokers: kafka.brokers, topics: topic }));
  const [seen, stopper] = [[], new AbortController()];
  const running = numbers.sinkTo(
    { write: (records) => seen.push(...records) },
    { checkpoint: { dir, every: 20 }, stopSignal: stopper.signal },
  );
  await until(() => seen.length > 0 && numbers.metrics.checkpoints > 5);
  await kafka.send(topic, [{ value: 2 }]);
  await until(() => seen.length > 1);
  stopper.abort();
  await running;
  expect(seen).toEqual([1, 2]);
}, 60_000);
