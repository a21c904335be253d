import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { APPLICATIONS } from './applications/definitions.ts';
import { nodeEngines, queryPeers, workloadPeers } from './harness/engines.ts';
import { CLI, ROOT } from './harness/paths.ts';
import { NAIVE_QUERIES, type NaiveSuite } from './naive/jobs.ts';
import { prepareFiles } from './queries/data.ts';
import { QUERIES } from './queries/definitions.ts';
import { STREAM_SUITES, streams } from './streams/suites.ts';
import { applications } from './suites/applications.ts';
import { CORES_PARTS, cores } from './suites/cores.ts';
import { costs } from './suites/costs.ts';
import { memory } from './suites/memory.ts';
import { naive } from './suites/naive.ts';
import { postgres } from './suites/postgres.ts';
import { queries } from './suites/queries.ts';
import { shuffleVolume } from './suites/shuffle-volume.ts';
import { speed } from './suites/speed.ts';
import { startUp } from './suites/start-up.ts';
import { tables } from './suites/tables.ts';
import { printTargets } from './suites/targets.ts';
import { prepareInputs } from './workloads/data.ts';
import { WORKLOADS } from './workloads/definitions.ts';

const NAIVE_SUITES = Object.keys(NAIVE_QUERIES) as NaiveSuite[];
const SUITES = ['careful', ...NAIVE_SUITES];

const USAGE = `Usage: npm run bench -- [options]
With no options: shuffle volume, and four workloads beside a plain Node loop and a hand-specialised program.
  --peers        Queries on files beside other engines, in three suites
  --suite a,b    Just these suites of --peers:
                   careful       several spellings of each query, beside DuckDB, Polars, Spark SQL and a plain Node loop
                   tpch          TPC-H's q1 to q22 in naive spellings, beside DuckDB
                   db-benchmark  its g1 to g10 and j1 to j5 in naive spellings, beside DuckDB
  --scale N      For the naive suites: TPC-H's scale factor, and db-benchmark's rows in units of 5 million (default 1)
  --time-limit N For the naive suites: the seconds after which a query is stopped (default 300)
  --applications Whole programs on nested records and classes, beside a one-thread loop or DuckDB
  --rdd-peers    All workloads, also beside Spark's RDDs, PySpark, Dask and DuckDB; start-up
  --cores        What limits a speed-up on many cores: the CPU time that 16 workers add, TPC-H's serial share at
                 scale 10, and the cost of 1,000 partitions. It takes --scale and --time-limit too
  --costs        What parallelize, aggregators, many partitions and each writer cost
  --postgres     Reading and writing a table, beside one connection's cursor and INSERTs
  --tables       Scans of Delta, Arrow and Avro beside Parquet, and opening a long Delta log beside deltalake
  --memory       Data of ten times the memory budget
  --streams      Streams: beside a batch job, Apache Flink and a Kafka consumer loop
  --cluster      Word count and ratings on a Spark cluster, beside PySpark
  --csv          The CSV reader beside uDSV
  --only a,b     Just these workloads (${WORKLOADS.join(', ')})
                 or careful queries (${QUERIES.join(', ')})
                 or queries of the suites that --suite names
                 or TPC-H queries and parts of --cores (${CORES_PARTS.join(', ')})
                 or applications (${APPLICATIONS.join(', ')})
                 or parts of --streams (${STREAM_SUITES.join(', ')})
  --rounds N     Runs of each engine (default 3)
  --quick        A hundredth of the data, to check that everything runs`;

const PROGRAMS = { cluster: 'cluster/main.ts', csv: 'csv-parsers.ts' };
const QUICK_SCALE = 0.01;

function usage(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function parseOptions() {
  try {
    const flag = { type: 'boolean' } as const;
    const options = {
      peers: flag,
      'rdd-peers': flag,
      applications: flag,
      cores: flag,
      costs: flag,
      postgres: flag,
      tables: flag,
      memory: flag,
      streams: flag,
      cluster: flag,
      csv: flag,
      quick: flag,
      only: { type: 'string' },
      suite: { type: 'string' },
      scale: { type: 'string' },
      'time-limit': { type: 'string', default: '300' },
      rounds: { type: 'string', default: '3' },
    } as const;
    return parseArgs({ options }).values;
  } catch (error) {
    return usage((error as Error).message);
  }
}

const options = parseOptions();
const rounds = Number(options.rounds);
const scale = options.quick ? QUICK_SCALE : 1;
const rddPeers = options['rdd-peers'];
const naiveScale = Number(options.scale ?? scale);
const limitSeconds = Number(options['time-limit']);
const suites = options.suite?.split(',') ?? (options.peers && !options.only ? SUITES : ['careful']);
const naiveSuites = NAIVE_SUITES.filter((suite) => suites.includes(suite));
const carefulQueries = suites.includes('careful') ? QUERIES : [];
const allQueries = [...carefulQueries, ...naiveSuites.flatMap((suite) => NAIVE_QUERIES[suite])];
const byDefault =
  options.peers || rddPeers
    ? [...(options.peers ? allQueries : []), ...(rddPeers ? WORKLOADS : [])]
    : WORKLOADS.slice(0, 4);
const wanted: string[] = options.only?.split(',') ?? byDefault;
const workloads = WORKLOADS.filter((name) => wanted.includes(name));
const queryNames = carefulQueries.filter((name) => wanted.includes(name));
if (!Number.isInteger(rounds) || rounds < 1) usage('--rounds takes a whole number from 1.');
if (!Number.isFinite(naiveScale) || naiveScale < 0.01) usage('--scale takes a number from 0.01.');
if (!Number.isFinite(limitSeconds) || limitSeconds <= 0) usage('--time-limit takes a number of seconds above 0.');
for (const suite of suites) if (!SUITES.includes(suite)) usage(`There is no suite ${suite}.`);
if (options.suite && !options.peers) usage('--suite needs --peers.');
if (options.scale && naiveSuites.length === 0 && !options.cores)
  usage('--scale needs --cores, or --peers and a naive suite.');
const known: string[] = options.cores
  ? [...CORES_PARTS, ...NAIVE_QUERIES.tpch]
  : options.applications
    ? APPLICATIONS
    : [...WORKLOADS, ...allQueries, ...STREAM_SUITES];
for (const name of options.only?.split(',') ?? [])
  if (!known.includes(name)) usage(`There is no workload or query ${name}.`);

async function timeWorkloads(): Promise<void> {
  const withPeers = rddPeers || options.peers;
  const inputs = prepareInputs(scale);
  if (!withPeers && !options.only) await shuffleVolume(scale);
  printTargets(await speed(workloads, [...nodeEngines(), ...(withPeers ? await workloadPeers() : [])], inputs, rounds));
  if (workloads.includes('trivial')) await startUp(rounds, prepareInputs(QUICK_SCALE));
}

console.log(`Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0]?.model}`);
const program = Object.entries(PROGRAMS).find(([name]) => options[name as keyof typeof PROGRAMS])?.[1];
if (program) {
  const path = join(ROOT, 'benchmarks/src', program);
  execFileSync(
    process.execPath,
    [CLI, 'submit', '--quiet', path, ...(options.quick && !options.csv ? ['--quick'] : [])],
    { stdio: 'inherit' },
  );
} else if (options.streams) await streams(options.only?.split(','), Boolean(options.quick), rounds);
else if (options.applications) await applications(options.only?.split(',') ?? APPLICATIONS, scale, rounds);
else if (options.cores) {
  const givenScale = options.scale || options.quick ? naiveScale : undefined;
  await cores(options.only?.split(',') ?? [], givenScale, { rounds, limitSeconds });
} else if (options.memory) await memory(scale);
else if (options.costs) await costs(scale, rounds);
else if (options.postgres) await postgres(scale, rounds);
else if (options.tables) await tables(scale, rounds);
else {
  if (queryNames.length > 0)
    await queries(queryNames, options.peers ? await queryPeers() : [], await prepareFiles(scale), rounds);
  for (const suite of naiveSuites) {
    const names = NAIVE_QUERIES[suite].filter((name) => wanted.includes(name));
    if (names.length > 0) await naive(suite, names, { scale: naiveScale, rounds, limitSeconds });
  }
  if (workloads.length > 0) await timeWorkloads();
}
