import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { script } from '../harness/paths.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { flink, flinkVersion } from './flink.ts';

const READERS = {
  loop: "A loop over the client's messages",
  fetchLoop: "A loop over the client's fetch",
  stream: 'threadfold',
  checkpointed: 'threadfold, with a checkpoint each second',
};

/** Runs one of the programs of programs/kafka.ts on Node 24. */
type Run = (name: string, topic: string, partitions: number, events: number, output?: string) => Promise<Measurement>;

async function withBroker(work: (run: Run, broker: string, state: string) => Promise<void>): Promise<void> {
  const [{ startKafka }, { node24 }] = [await script('kafka-broker.js'), await script('toolchain.js')];
  const [{ args, env }, program] = [nodeProgram('kafka'), join(node24(), 'node')];
  const [state, { brokers, stop }] = [
    mkdtempSync(join(tmpdir(), 'threadfold-bench-')),
    await startKafka({ quick: false }),
  ];
  const run: Run = (name, topic, partitions, events, output = '') =>
    measure({
      program,
      args: [...args, name, brokers[0], topic, String(partitions), String(events)],
      env: { ...env, STATE: state, OUTPUT: output },
    });
  try {
    await work(run, brokers[0], state);
  } finally {
    await stop();
    rmSync(state, { recursive: true });
  }
}

/** From one topic to another, exactly once with a checkpoint each second, beside Flink's Kafka connector. */
export function kafkaCopy(quick: boolean, rounds: number): Promise<void> {
  const [count, partitions, peer] = [quick ? 50_000 : 10_000_000, 4, flink('KafkaCopy')];
  return withBroker(async (run, broker, state) => {
    await run('create', 'events', partitions, count);
    const copiers = [
      (output: string) => run('copy', 'events', partitions, count, output),
      (output: string) => measure({ ...peer, args: [...peer.args, broker, 'events', output, state] }),
    ];
    const [runs, answers] = [copiers.map((): Measurement[] => []), [] as Measurement['answer'][]];
    for (let round = 0; round < rounds; round++)
      for (const [n, copy] of copiers.entries()) {
        const output = `copy-${round}-${n}`;
        await run('create', output, partitions, 0);
        runs[n].push(await copy(output));
        answers.push((await run('checksum', output, partitions, 0)).answer);
        assertSameAnswer(answers[answers.length - 1], answers[0], output);
      }
    const whole = runs.map((each) => median(each.map(({ seconds }) => seconds)));
    const working = runs.map((each) => median(each.map(({ times }) => times[0] / 1000)));
    printTable(`${count.toLocaleString('en-US')} JSON messages from Kafka to Kafka, exactly once, s`, [
      ['Engine', 'Whole process', 'From the first message on'],
      ...['threadfold', `Flink ${flinkVersion()}`].map((name, n) => [name, short(whole[n]), short(working[n])]),
    ]);
    const target = verdict("Flink's time / ours, from the first message on", working[1] / working[0], { atLeast: 1 });
    if (!quick) printVerdicts('Kafka to Kafka target', [target]);
  });
}

/** A windowed count beside a consumer loop on the same client, and the delay of rolling results. */
export function kafka(quick: boolean, rounds: number): Promise<void> {
  const [count, steady] = quick ? [50_000, 80_000] : [10_000_000, 460_000];
  return withBroker(async (run) => {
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
        verdict(`${partitions} partitions: the quicker loop's time / ours, with checkpoints`, loop / seconds[3], {
          atLeast: 2,
        }),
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
  });
}
