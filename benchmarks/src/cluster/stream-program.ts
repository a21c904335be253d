// Streams on a cluster, as in peers/python/structured_streaming.py. Arguments: the job, its input folder, a scratch folder.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { aggregators, Context, jsonLinesSource, type Stream, tumbling } from 'threadfold';
import { DISORDER_MS, type Event } from '../streams/workload.ts';

const [job, folder, scratch] = process.argv.slice(2);
const sc = new Context();
const newOptions = () => ({ runOn: 'cluster', checkpoint: { dir: `${scratch}/${crypto.randomUUID()}` } }) as const;

const JOBS: Record<string, (events: Stream<Event>) => Stream<number>> = {
  windowCount: (events) =>
    events
      .withEventTime((event) => event.time, { maxOutOfOrder: DISORDER_MS })
      .keyBy((event) => event.key)
      .window(tumbling('5s'))
      .aggregate(aggregators.count())
      // The last event only closes the windows before it. Spark does not fire its window.
      .filter(({ key }) => key >= 0)
      .map(({ value }) => value),
  keyedState: (events) =>
    events
      .keyBy((event) => event.key)
      .process<number, { last: number; count: number }>({
        onElement({ value }, context) {
          const { last, count } = context.state ?? { last: Infinity, count: 0 };
          context.state = { last: value, count: count + Number(value > last) };
          if (value > last) context.emit(1);
        },
      }),
};

async function throughput(path: string): Promise<number[]> {
  let total = 0;
  const startedAt = performance.now();
  const write = (amounts: number[]) => (total += amounts.reduce((a, b) => a + b, 0));
  await JOBS[job](sc.stream(jsonLinesSource<Event>(path))).sinkTo({ write }, newOptions());
  return [total, performance.now() - startedAt];
}

/** The delay from each small file's appearance to the commit of its batch. */
async function latency(): Promise<number[]> {
  mkdirSync(`${scratch}/in`);
  const [stopper, delays] = [new AbortController(), [] as number[]];
  let [written, committed] = [0, 0];
  const done = sc
    .stream(jsonLinesSource<Event>(`${scratch}/in`, { follow: true }))
    .keyBy((event) => event.key)
    .reduce((a, b) => (a.time > b.time ? a : b))
    .sinkTo(
      { write: (results) => (written += results.length), commit: () => (committed = written) },
      { ...newOptions(), stopSignal: stopper.signal },
    );
  for (let time = 0; time < 60; time++, await setTimeout(50)) {
    writeFileSync(
      `${scratch}/next`,
      Array.from({ length: 100 }, (_, key) => `${JSON.stringify({ key, time, value: 1 })}\n`).join(''),
    );
    const startedAt = performance.now();
    renameSync(`${scratch}/next`, `${scratch}/in/${time}.json`);
    while (committed < 100 * (time + 1)) await Promise.race([done, setTimeout(2)]);
    delays.push(performance.now() - startedAt);
  }
  stopper.abort();
  await done;
  return [written, delays.slice(20).sort((a, b) => a - b)[20]];
}

if (job !== 'latency') await throughput(`${folder}-warm-up`);
const [answer, milliseconds] = await (job === 'latency' ? latency() : throughput(folder));
console.log(JSON.stringify({ answer: [answer], times: [milliseconds] }));
await sc.stop();
