import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import type { Command } from './measure.ts';
import { ROOT, TOOLS } from './paths.ts';
import { pythonEnv } from './python.ts';

export const OURS = 'threadfold';
export const PLAIN = 'Plain Node loop';
export const SPECIALISED = 'Hand-specialised Node';
export const SPARK_JVM = 'Spark JVM RDD';
export const PYSPARK = 'PySpark RDD';
export const DASK = 'Dask Bag';
export const DUCKDB = 'DuckDB';

export interface Engine extends Command {
  name: string;
  /** Whether it is another language's, and may start processes. */
  foreign?: boolean;
  /** Whether later repeats in one process are quicker than the first, as under a JIT compiler. */
  warmsUp?: boolean;
  /** What to ask its program for, if not the name of the workload. */
  job?: string;
}

/** A program of src/programs as JavaScript, so that compiling TypeScript is in nobody's time. */
export function nodeProgram(name: string): Command {
  return programFromSource(name, `import './programs/${name}.ts';`);
}

/** The same for source text, whose imports are relative to src. */
export function programFromSource(name: string, contents: string): Command {
  const outfile = join(ROOT, 'benchmarks/dist', `${name}.js`);
  buildSync({
    stdin: { contents, resolveDir: join(ROOT, 'benchmarks/src') },
    outfile,
    bundle: true,
    external: ['threadfold', '@platformatic/kafka', 'zod'],
    platform: 'node',
    format: 'esm',
    tsconfigRaw: {},
  });
  return { program: process.execPath, args: [outfile], env: { THREADFOLD_WORKERS: '2' } };
}

export function nodeEngines(): Engine[] {
  return [
    { name: OURS, ...nodeProgram('threadfold'), warmsUp: true },
    { name: PLAIN, ...nodeProgram('plain-node'), warmsUp: true },
    { name: SPECIALISED, ...nodeProgram('specialised'), warmsUp: true },
  ];
}

const script = (name: string) => join(ROOT, 'benchmarks/peers/python', name);

const pythonPeers = () => pythonEnv('bench-peers', ['dask==2026.11.0', 'duckdb==2.0.1', 'polars==2.2.0']);

/** Installs the peers into the ignored folder, on first use. They need Python 3 and a JDK from 17 on. */
async function installPeers() {
  const spark = await pythonEnv('pyspark', ['pyspark==4.1.4']);
  const others = await pythonPeers();
  return { spark, others, env: { SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: spark.python } };
}

export async function duckDbPeer(): Promise<Engine> {
  return { name: DUCKDB, program: (await pythonPeers()).python, args: [script('duckdb_queries.py')] };
}

export async function queryPeers(): Promise<Engine[]> {
  const { spark, others, env } = await installPeers();
  return [
    await duckDbPeer(),
    { name: 'Polars', program: others.python, args: [script('polars_queries.py')] },
    { name: 'Spark SQL', program: spark.python, args: [script('spark_queries.py')], env, foreign: true },
  ];
}

export async function workloadPeers(): Promise<Engine[]> {
  const { spark, others, env } = await installPeers();
  const home = execFileSync(spark.python, ['-c', 'import pyspark; print(pyspark.__path__[0])'], {
    encoding: 'utf8',
  }).trim();
  const [classes, jar] = [join(TOOLS, 'bench-spark'), join(TOOLS, 'bench-spark.jar')];
  execFileSync('javac', [
    '-proc:none',
    '-cp',
    join(home, 'jars/*'),
    '-d',
    classes,
    join(ROOT, 'benchmarks/peers/spark-jvm/Workloads.java'),
  ]);
  execFileSync('jar', ['cf', jar, '-C', classes, '.']);
  // The throughput collector, and a heap in which nothing spills.
  const submit = [
    '--driver-memory',
    '8g',
    '--driver-java-options',
    '-XX:+UseParallelGC -Xms4g',
    '--class',
    'Workloads',
    jar,
  ];

  return [
    {
      name: SPARK_JVM,
      program: join(home, 'bin/spark-submit'),
      args: submit,
      env: { ...env, SPARK_HOME: home },
      foreign: true,
      warmsUp: true,
    },
    { name: PYSPARK, program: spark.python, args: [script('pyspark_rdd.py')], env, foreign: true, warmsUp: false },
    { name: DASK, program: others.python, args: [script('dask_bag.py')], foreign: true, warmsUp: false },
    { name: DUCKDB, program: others.python, args: [script('duckdb_sql.py')], foreign: true, warmsUp: true },
  ];
}
