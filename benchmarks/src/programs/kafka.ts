// Programs that use a broker. Arguments: the program, the broker, the topic, the number of events.
import { setTimeout } from 'node:timers/promises';
import { Admin, Consumer, Producer } from '@platformatic/kafka';
import { aggregators, Context, kafkaSource, tumbling } from 'threadfold';
import { DISORDER_MS, digestOf, type Event, events } from '../streams/workload.ts';
import type { Report } from './protocol.ts';

const [name, broker, topic, given] = process.argv.slice(2);
const count = Number(given);
const access = { clientId: 'benchmark', bootstrapBrokers: [broker], retries: 20, retryDelay: 200 };
const PARTITIONS = 4;
const SIZE = 5000;
const STEADY = { perSecond: 20_000, everyMs: 5, warmUpMs: 3000 };
const now = () => performance.timeOrigin + performance.now();

async function producer() {
  const client = new Producer({ ...access, idempotent: true });
  let sent = 0;
  const messageOf = (value: object) => ({
    topic,
    partition: sent++ % PARTITIONS,
    value: Buffer.from(JSON.stringify(value)),
  });
  return (values: object[]) => client.send({ messages: values.map(messageOf) });
}

const PROGRAMS: Record<string, () => Promise<Partial<Report>>> = {
  async create() {
    await new Admin(access).createTopics({ topics: [topic], partitions: PARTITIONS, replicas: 1 });
    await setTimeout(1000);
    const [send, batch] = [await producer(), [] as Event[]];
    for (const event of events(count, () => {})) if (batch.push(event) === 4000) await send(batch.splice(0));
    if (batch.length > 0) await send(batch);
    return {};
  },

  /** Closes windows by each partition's own watermark, as it must to be right. */
  async loop() {
    const consumer = new Consumer({ ...access, groupId: crypto.randomUUID() });
    const windows = new Map<number, Map<number, number>>();
    const latest = new Array(PARTITIONS).fill(-Infinity);
    let [read, results, checksum] = [0, 0, 0];
    const close = (watermark: number) => {
      for (const [start, counts] of windows) {
        if (start + SIZE > watermark) continue;
        windows.delete(start);
        for (const [key, value] of counts) checksum += digestOf({ key, start, end: start + SIZE, value });
        results += counts.size;
      }
    };
    for await (const { value, partition } of await consumer.consume({
      topics: [topic],
      mode: 'earliest',
      autocommit: false,
      isolationLevel: 1,
    })) {
      const { key, time }: Event = JSON.parse(value.toString());
      const start = time - (time % SIZE);
      if (!windows.has(start)) windows.set(start, new Map());
      const counts = windows.get(start) as Map<number, number>;
      counts.set(key, (counts.get(key) ?? 0) + 1);
      latest[partition] = Math.max(latest[partition], time);
      if (++read % 1024 === 0) close(Math.min(...latest) - DISORDER_MS);
      if (read === count) break;
    }
    close(Infinity);
    return { answer: [results, checksum] };
  },

  stream: () => windowedCount(),
  checkpointed: () => windowedCount({ dir: `${process.env.STATE}/${crypto.randomUUID()}`, every: '1s' }),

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
