import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { script } from '../harness/paths.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';

const READERS = {
  loop: "A loop over the client's messages",
  fetchLoop: "A loop over the client's fetch",
  stream: 'threadfold',
  checkpointed: 'threadfold, with a checkpoint each second',
};

/** A windowed count beside a consumer loop on the same client, and the delay of rolling results, on Node 24. */
export async function kafka(quick: boolean, rounds: number): Promise<void> {
  const [count, steady] = quick ? [50_000, 80_000] : [10_000_000, 460_000];
  const [{ startKafka }, { node24 }] = [await script('kafka-broker.js'), await script('toolchain.js')];
  const [{ args, env }, program, state] = [
    nodeProgram('kafka'),
    join(node24(), 'node'),
    mkdtempSync(join(tmpdir(), 'threadfold-bench-')),
  ];
  const broker = await startKafka({ quick: false });
  const run = (name: string, topic: string, partitions: number, events: number) =>
    measure({
      program,
      args: [...args, name, broker.brokers[0], topic, String(partitions), String(events)],
      env: { ...env, STATE: state },
    });
  try {
    const verdicts = [];
    for (const partitions of quick ? [4] : [4, 64]) {
      const topic = `events-${partitions}`;
      await run('create', topic, partitions, count);
      const runs = Object.keys(READERS).map((): Measurement[] => []);
      for (let round = 0; round < rounds; round++) {
        for (const [n, name] of Object.keys(READERS).entries()) {
          runs[n].push(await run(name, topic, partitions, count));
          assertSameAnswer(runs[n][round].answer, runs[0][round].answer, name);
        }
      }
      const seconds = runs.map((each) => median(each.map((one) => one.seconds)));
      const loop = Math.min(seconds[0], seconds[1]);
      printTable(`A windowed count of ${count.toLocaleString('en-US')} JSON messages in ${partitions} partitions`, [
        ['Reader', 'Whole process, s', 'Advantage'],
        ...Object.values(READERS).map((label, n) => [label, short(seconds[n]), `${short(loop / seconds[n])}x`]),
      ]);
      verdicts.push(
        verdict(`${partitions} partitions: the quicker loop's time / ours`, loop / seconds[2], { atLeast: 1.5 }),
      );
    }
    await run('create', 'steady', 4, 0);
    const [{ times }] = await Promise.all([run('delays', 'steady', 4, steady), run('steady', 'steady', 4, steady)]);
    printTable('From an event to its rolling result at 20,000 a second, ms', [
      ['Median', '99th percentile'],
      times.map(short),
    ]);
    if (quick) return;
    printVerdicts('Kafka targets', [
      ...verdicts,
      verdict('The 99th percentile of the delay, ms', times[1], { atMost: 50 }),
    ]);
  } finally {
    await broker.stop();
    rmSync(state, { recursive: true });
  }
}
