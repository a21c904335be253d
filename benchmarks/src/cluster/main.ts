// Word count and ratings on a standalone Spark cluster of this machine: threadfold beside PySpark's RDD API.
//   npm run bench -- --cluster [--quick]
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { OURS, PYSPARK } from '../harness/engines.ts';
import { assertSameAnswer, type Command, type Measurement, measure, median } from '../harness/measure.ts';
import { CLI, ROOT } from '../harness/paths.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { prepareInputs } from '../workloads/data.ts';
import type { Workload } from '../workloads/definitions.ts';

interface Spark {
  python: string;
  version: string;
  env: Record<string, string>;
}

interface SparkCluster {
  installSpark(line: string): Spark;
  startCluster(spark: Spark, options: { coresPerWorker: number }): Promise<{ master: string; stop(): Promise<void> }>;
}

const WORKLOADS: Workload[] = ['wordCount', 'ratings'];
const QUICK_SCALE = 0.01;
/** The first job of an application also waits for its executors to start. The others show a cluster at work. */
const JOBS_PER_APPLICATION = 3;
const TARGET = { atLeast: 2 };

const MEASURES: Record<string, (run: Measurement) => number> = {
  'on running executors': ({ times }) => median(times.slice(1)) / 1000,
  // PySpark starts Spark before its first job and threadfold during it, so only this comparison of first jobs is fair.
  'with the start and stop of Spark': ({ seconds, times }) => seconds - times.slice(1).reduce((a, b) => a + b) / 1000,
};

const { values: options } = parseArgs({
  options: { quick: { type: 'boolean' }, rounds: { type: 'string', default: '3' } },
});
const rounds = Number(options.rounds);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number from 1.');

const inputs = JSON.stringify(prepareInputs(options.quick ? QUICK_SCALE : 1));
const { installSpark, startCluster }: SparkCluster = await import(
  pathToFileURL(join(ROOT, 'scripts/spark-cluster.js')).href
);
const spark = installSpark('4');
const { master, stop } = await startCluster(spark, { coresPerWorker: 1 });

const flags = ['--master', master, '--workers', '2', '--conf', 'spark.ui.enabled=false'];
const ours: Command = {
  program: process.execPath,
  args: [CLI, 'submit', ...flags, join(ROOT, 'benchmarks/src/cluster/program.ts')],
  env: spark.env,
};
const theirs: Command = {
  program: spark.python,
  args: [join(ROOT, 'benchmarks/peers/python/pyspark_rdd.py')],
  env: { ...spark.env, SPARK_MASTER: master },
};
const run = (command: Command, workload: Workload, jobs = JOBS_PER_APPLICATION) =>
  measure({ ...command, args: [...command.args, workload, inputs, String(jobs)] });

const rows: string[][] = [];
const verdicts: string[][] = [];
try {
  // The bridge is compiled once for each Spark, which is in nobody's time.
  await run(ours, 'trivial', 1);
  for (const workload of WORKLOADS) {
    const pairs: Measurement[][] = [];
    for (let round = 0; round < rounds; round++) {
      const pair = [await run(ours, workload), await run(theirs, workload)];
      assertSameAnswer(pair[0].answer, pair[1].answer, OURS);
      pairs.push(pair);
    }
    for (const [what, secondsOf] of Object.entries(MEASURES)) {
      const [own, other] = [0, 1].map((side) => median(pairs.map((pair) => secondsOf(pair[side]))));
      rows.push([`${workload}, ${what}`, short(own), short(other), short(other / own)]);
      verdicts.push(verdict(`${workload}, ${what}: times as fast as ${PYSPARK}`, other / own, TARGET));
    }
  }
} finally {
  await stop();
}
const title = `Seconds on Spark ${spark.version}, standalone, two workers of one core (median of ${rounds})`;
printTable(title, [['Job', OURS, PYSPARK, 'Ratio'], ...rows]);
printVerdicts('Targets', verdicts);
