// A sum by key and window over a JSON Lines file. Arguments: stream or batch, the file.
import { readFileSync } from 'node:fs';
import { aggregators, Context, jsonLinesSource, tumbling } from 'threadfold';
import { DISORDER_MS, digestOf, type Event } from '../streams/workload.ts';

const SIZE = 5000;
const [mode, path] = process.argv.slice(2);
const sc = new Context();
let [count, checksum] = [0, 0];
const add = (result: Parameters<typeof digestOf>[0]) => {
  count++;
  checksum += digestOf(result);
};

/** In milliseconds, on Linux. Elsewhere, the time for which the event loop was busy. */
function mainThreadTime(): number {
  if (process.platform !== 'linux') return performance.eventLoopUtilization().active;
  return Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0]) / 1e6;
}

const before = { main: mainThreadTime(), all: process.cpuUsage() };
if (mode === 'stream') {
  await sc
    .stream(jsonLinesSource<Event>(path))
    .withEventTime((event) => event.time, { maxOutOfOrder: DISORDER_MS })
    .keyBy((event) => event.key)
    .window(tumbling(SIZE))
    .aggregate(aggregators.sum((event) => event.value))
    .sinkTo({ write: (results) => results.forEach(add) });
} else {
  const sums = await sc
    .jsonFile<Event>(path)
    .map((event) => [[event.key, Math.floor(event.time / SIZE) * SIZE], event.value] as const)
    .reduceByKey((a, b) => a + b)
    .collect();
  for (const [[key, start], value] of sums) add({ key, start, end: start + SIZE, value });
}
const { user, system } = process.cpuUsage(before.all);
console.log(
  JSON.stringify({ answer: [count, checksum], times: [mainThreadTime() - before.main, (user + system) / 1000] }),
);
