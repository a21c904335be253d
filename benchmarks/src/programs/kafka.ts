// Programs that use a broker. Arguments: the program, the broker, the topic, its partitions, the number of events.
import { setTimeout } from 'node:timers/promises';
import type { ClusterTopicMetadata } from '@platformatic/kafka';
import { DISORDER_MS, digestOf, type Event, events } from '../streams/workload.ts';
import type { Report } from './protocol.ts';

const [name, broker, topic] = process.argv.slice(2);
const [PARTITIONS, count] = process.argv.slice(5).map(Number);
const access = { clientId: 'benchmark', bootstrapBrokers: [broker], retries: 20, retryDelay: 200 };
const SIZE = 5000;
const STEADY = { perSecond: 20_000, everyMs: 5, warmUpMs: 3000 };
// Each program loads only what it uses, as loading takes a good part of a run.
const loadClient = () => import('@platformatic/kafka');
const now = () => performance.timeOrigin + performance.now();

const newCheckpoint = () => ({ dir: `${process.env.STATE}/${crypto.randomUUID()}`, every: '1s' });

async function producer() {
  const { Producer } = await loadClient();
  const client = new Producer({ ...access, idempotent: true });
  let sent = 0;
  const messageOf = (value: object) => ({
    topic,
    partition: sent++ % PARTITIONS,
    value: Buffer.from(JSON.stringify(value)),
  });
  return (values: object[]) => client.send({ messages: values.map(messageOf) });
}

/** Closes windows by the lowest of the partitions' watermarks, as it must to be right. */
class Counts {
  read = 0;
  readonly #windows = new Map<number, Map<number, number>>();
  readonly #latest = new Array(PARTITIONS).fill(-Infinity);
  readonly #answer = [0, 0];

  add(bytes: Buffer, partition: number): number {
    const { key, time }: Event = JSON.parse(bytes.toString());
    const start = time - (time % SIZE);
    if (!this.#windows.has(start)) this.#windows.set(start, new Map());
    const counts = this.#windows.get(start) as Map<number, number>;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    this.#latest[partition] = Math.max(this.#latest[partition], time);
    if (++this.read % 1024 === 0) this.#close(Math.min(...this.#latest) - DISORDER_MS);
    return this.read;
  }

  finish() {
    this.#close(Infinity);
    return { answer: this.#answer };
  }

  #close(watermark: number): void {
    for (const [start, counts] of this.#windows) {
      if (start + SIZE > watermark) continue;
      this.#windows.delete(start);
      this.#answer[0] += counts.size;
      for (const [key, value] of counts) this.#answer[1] += digestOf({ key, start, end: start + SIZE, value });
    }
  }
}

const PROGRAMS: Record<string, () => Promise<Partial<Report>>> = {
  async create() {
    const { Admin } = await loadClient();
    await new Admin(access).createTopics({ topics: [topic], partitions: PARTITIONS, replicas: 1 });
    await setTimeout(1000);
    const [send, batch] = [await producer(), [] as Event[]];
    for (const event of events(count, () => {})) if (batch.push(event) === 4000) await send(batch.splice(0));
    if (batch.length > 0) await send(batch);
    return {};
  },

  async loop() {
    const { Consumer } = await loadClient();
    const [consumer, counts] = [new Consumer({ ...access, groupId: crypto.randomUUID() }), new Counts()];
    const messages = await consumer.consume({
      topics: [topic],
      mode: 'earliest',
      autocommit: false,
      isolationLevel: 1,
      maxBytes: 1 << 20,
    });
    for await (const { value, partition } of messages) if (counts.add(value, partition) === count) break;
    return counts.finish();
  },

  /** Without the client's stream of messages, and so with no group. */
  async fetchLoop() {
    const { Consumer } = await loadClient();
    const [consumer, counts] = [new Consumer({ ...access, groupId: crypto.randomUUID() }), new Counts()];
    consumer.topics.track(topic);
    const { id: topicId, partitions: leaders } = (await consumer.metadata({ topics: [topic] })).topics.get(
      topic,
    ) as ClusterTopicMetadata;
    const partitions = leaders.map((_, partition) => ({
      partition,
      fetchOffset: 0n,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
      partitionMaxBytes: 1 << 18,
    }));
    while (counts.read < count) {
      const { responses } = await consumer.fetch({
        node: leaders[0].leader,
        isolationLevel: 1,
        topics: [{ topicId, partitions }],
      });
      for (const { partitionIndex, records } of responses.flatMap((response) => response.partitions)) {
        for (const batch of records ?? []) {
          for (const { value } of batch.records) counts.add(value as Buffer, partitionIndex);
          partitions[partitionIndex].fetchOffset = batch.firstOffset + BigInt(batch.lastOffsetDelta + 1);
        }
      }
    }
    return counts.finish();
  },

  /** Of what has been committed, whatever its order. It then deletes the topic. */
  async checksum() {
    const [{ Context, kafkaSource }, { Admin }] = [await import('threadfold'), await loadClient()];
    let checksum = 0;
    const write = (events: Event[]) => {
      for (const { key, time, value } of events) checksum += digestOf({ key, start: time, end: 0, value });
    };
    const source = kafkaSource<Event>({ brokers: broker, topics: topic, until: 'latest' });
    const { recordsOut } = await new Context().stream(source).sinkTo({ write });
    await new Admin(access).deleteTopics({ topics: [topic] });
    return { answer: [recordsOut, checksum] };
  },

  stream: () => windowedCount(),
  checkpointed: () => windowedCount(newCheckpoint()),

  /** Filters and changes the events, and writes them to the topic `OUTPUT` exactly once. Its time runs from the first result. */
  async copy() {
    const { Context, kafkaSink, kafkaSource } = await import('threadfold');
    let startedAt = 0;
    const key = (event: Event) => {
      startedAt ||= now();
      return event.key;
    };
    await new Context()
      .stream(kafkaSource<Event>({ brokers: broker, topics: topic, until: 'latest' }))
      .filter((event) => event.value >= 10)
      .map((event) => ({ ...event, value: 2 * event.value }))
      .sinkTo(kafkaSink({ brokers: broker, topic: process.env.OUTPUT as string, key }), {
        checkpoint: newCheckpoint(),
      });
    return { times: [now() - startedAt] };
  },

  /** Each event says when it was due, so a producer that falls behind adds to the delay. */
  async steady() {
    const [send, start] = [await producer(), now()];
    for (let sent = 0; sent < count; await setTimeout(STEADY.everyMs)) {
      const due = Math.min(count, Math.floor(((now() - start) * STEADY.perSecond) / 1000));
      const batch = Array.from({ length: due - sent }, (_, n) => ({
        key: (sent + n) % 1000,
        at: start + ((sent + n) * 1000) / STEADY.perSecond,
      }));
      if (batch.length > 0) await send(batch);
      sent = due;
    }
    return {};
  },

  async delays() {
    const { Context, kafkaSource } = await import('threadfold');
    const delays: number[] = [];
    const stopper = new AbortController();
    const write = (results: { value: { at: number } }[]) => {
      const time = now();
      for (const { value } of results) delays.push(time - value.at);
      if (delays.length === count) stopper.abort();
    };
    await new Context()
      .stream(kafkaSource<{ key: number; at: number; n?: number }>({ brokers: broker, topics: topic }))
      .keyBy((event) => event.key)
      .reduce((a, b) => ({ ...b, n: (a.n ?? 1) + 1 }))
      .sinkTo({ write }, { signal: stopper.signal })
      .catch((error) => stopper.signal.aborted || Promise.reject(error));
    const sorted = delays.slice((STEADY.perSecond * STEADY.warmUpMs) / 1000).sort((a, b) => a - b);
    return { times: [0.5, 0.99].map((share) => sorted[Math.floor(share * sorted.length)]) };
  },
};

async function windowedCount(checkpoint?: { dir: string; every: string }) {
  const { aggregators, Context, kafkaSource, tumbling } = await import('threadfold');
  let checksum = 0;
  const write = (results: Parameters<typeof digestOf>[0][]) => {
    for (const result of results) checksum += digestOf(result);
  };
  const { recordsOut } = await new Context()
    .stream(kafkaSource<Event>({ brokers: broker, topics: topic, until: 'latest' }))
    .withEventTime((event) => event.time, { maxOutOfOrder: DISORDER_MS })
    .keyBy((event) => event.key)
    .window(tumbling(SIZE))
    .aggregate(aggregators.count())
    .sinkTo({ write }, { checkpoint });
  return { answer: [recordsOut, checksum] };
}

console.log(JSON.stringify({ answer: [], times: [], ...(await PROGRAMS[name]()) }));
process.exit();
