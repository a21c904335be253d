import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { assertSameAnswer, type Command, measure } from '../harness/measure.ts';
import { CLI, ROOT, script } from '../harness/paths.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { jsonLinesFile } from './files.ts';
import { type Event, events, mix } from './workload.ts';

/** `applyInPandasWithState` needs pandas and Arrow. */
const PEER_PACKAGES = ['pandas==2.3.3', 'pyarrow==21.0.0'];

/** Spark fires a window only when a later event has come. */
function* closedEvents(count: number): Generator<Event> {
  yield* events(count, () => {});
  yield { key: -1, time: 1_800_000_000_000, value: 0 };
}

function* keyedEvents(keys: number): Generator<Event> {
  for (let time = 0; time < 2 * keys; time++) yield { key: time % keys, time, value: mix(time) % 97 };
}

const folderOf = (name: string, values: (size: number) => Iterable<Event>, size: number) => {
  jsonLinesFile(`${name}-${size}-warm-up/events`, values(Math.ceil(size / 100)));
  return dirname(jsonLinesFile(`${name}-${size}/events`, values(size)));
};

/** Streams on a standalone cluster of two workers, beside PySpark's Structured Streaming. */
export async function onCluster(quick: boolean): Promise<void> {
  const [{ installSpark, startCluster }, { pythonEnv }] = [
    await script('spark-cluster.js'),
    await script('python-env.js'),
  ];
  const spark = installSpark('4');
  const { python } = pythonEnv('pyspark-pandas', [`pyspark==${spark.version}`, ...PEER_PACKAGES]);
  const [count, keys] = quick ? [100_000, 5000] : [10_000_000, 1_000_000];
  const jobs = [
    [
      'windowCount',
      `A windowed count of ${count.toLocaleString('en-US')} events`,
      folderOf('closed', closedEvents, count),
      1,
    ],
    ['latency', 'From a file of 100 events to its commit, the median', '', 1],
    [
      'keyedState',
      `A function with state, on two events for each of ${keys.toLocaleString('en-US')} keys`,
      folderOf('keyed', keyedEvents, keys),
      3,
    ],
  ] as const;
  const [{ master, stop }, scratch] = [
    await startCluster(spark, { coresPerWorker: 1 }),
    mkdtempSync(join(tmpdir(), 'threadfold-bench-')),
  ];
  const flags = ['--master', master, '--workers', '2', '--conf', 'spark.ui.enabled=false'];
  const engines: Command[] = [
    {
      program: process.execPath,
      args: [CLI, 'submit', ...flags, join(ROOT, 'benchmarks/src/cluster/stream-program.ts')],
      env: spark.env,
    },
    {
      program: python,
      args: [join(ROOT, 'benchmarks/peers/python/structured_streaming.py')],
      env: { ...spark.env, SPARK_MASTER: master, PYSPARK_PYTHON: python },
    },
  ];
  const [rows, verdicts]: string[][][] = [[], []];
  try {
    for (const [job, title, folder, atLeast] of jobs) {
      const run = (engine: Command) =>
        measure({ ...engine, args: [...engine.args, job, folder, mkdtempSync(join(scratch, job))] });
      const [ours, theirs] = [await run(engines[0]), await run(engines[1])];
      assertSameAnswer(ours.answer, theirs.answer, `threadfold, unlike Spark, on ${job}`);
      const [own, other] = [ours.times[0] / 1000, theirs.times[0] / 1000];
      console.error(`${job}: ${short(own)} s and ${short(other)} s`);
      rows.push([title, short(own), short(other), `${short(other / own)}x`]);
      verdicts.push(verdict(`${job}: Spark's time / ours`, other / own, { atLeast }));
    }
  } finally {
    await stop();
    rmSync(scratch, { recursive: true });
  }
  printTable(`Seconds on Spark ${spark.version}, on running executors`, [
    ['Job', 'threadfold', 'Structured Streaming', 'Advantage'],
    ...rows,
  ]);
  if (!quick) printVerdicts('Targets on a cluster', verdicts);
}
