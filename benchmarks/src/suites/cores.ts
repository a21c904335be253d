// A small machine cannot show a speed-up on many cores, so this suite measures what would limit one.
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, measure, median, TimeLimitError } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { geometricMean } from '../harness/timing.ts';
import { NAIVE_QUERIES } from '../naive/jobs.ts';
import type { TpchInputs } from '../naive/tpch/tables.ts';
import type { CoresReport } from '../programs/cores.ts';
import type { Cell } from '../programs/protocol.ts';
import { tpchFolder } from '../queries/tables.ts';

export const CORES_PARTS = ['workers', 'serial', 'partitions', 'stealing'];

/** A scan, a grouping with few keys, a join with a small table, a chain of joins, and a grouping with many keys. */
const WORKER_QUERIES = ['q6', 'q1', 'q14', 'q3', 'q18'];

const [FEW_WORKERS, MANY_WORKERS] = [2, 16];
/** Every thread compiles its own hot code, so the first runs of a query are not counted. */
const WARM_UP_RUNS = 5;
const PAIRS = 100_000;
const SLOW_RECORDS = 20_000;

interface Settings {
  rounds: number;
  limitSeconds: number;
}

/** Undefined if a run of the query takes longer than the limit, on average. */
async function reportOf(query: string, inputs: TpchInputs, workers: number, runs: number, limitSeconds: number) {
  const { program, args } = nodeProgram('cores');
  try {
    return await measure<Cell, CoresReport>({
      program,
      args: [...args, `tpch:${query}`, JSON.stringify(inputs), String(runs)],
      env: { THREADFOLD_WORKERS: String(workers) },
      limitSeconds: runs * limitSeconds,
    });
  } catch (error) {
    if (error instanceof TimeLimitError) return undefined;
    throw error;
  }
}

/** The verdict on the highest figure. A query that did not finish has the figure Infinity, and so misses the target. */
function worstOf(label: string, figures: Map<string, number>, atMost: number): string[] {
  const [[query, worst]] = [...figures].sort(([, a], [, b]) => b - a);
  return verdict(`${label}, worst (${query})`, worst, { atMost });
}

/** The work that more workers add: copies of tables, smaller blocks, more tasks and more heaps. */
export async function workerOverhead(queries: string[], inputs: TpchInputs, settings: Settings): Promise<string[][]> {
  const rows = [['Query', 'Ratio', `${FEW_WORKERS} workers`, `${MANY_WORKERS} workers`]];
  const ratios = new Map<string, number>();
  for (const query of queries) {
    const on = (workers: number) =>
      reportOf(query, inputs, workers, WARM_UP_RUNS + settings.rounds, settings.limitSeconds);
    const [few, many] = [await on(FEW_WORKERS), await on(MANY_WORKERS)];
    if (!few || !many) {
      ratios.set(query, Infinity);
      rows.push([query, `OVER ${settings.limitSeconds} s`, '', '']);
      continue;
    }
    assertSameAnswer(many.answer, few.answer, `${query} on ${MANY_WORKERS} workers`);
    const [fewMs, manyMs] = [few, many].map(({ times }) => median(times.slice(WARM_UP_RUNS)));
    ratios.set(query, manyMs / fewMs);
    rows.push([query, ...[manyMs / fewMs, fewMs, manyMs].map(short)]);
  }
  printTable(`Warm CPU time of naive TPC-H at scale ${inputs.scale}, in ms`, rows);
  const label = `Warm CPU time on ${MANY_WORKERS} workers over ${FEW_WORKERS}`;
  return [
    verdict(`${label}, geometric mean`, geometricMean([...ratios.values()]), { atMost: 1.25 }),
    worstOf(label, ratios, 1.25),
  ];
}

/** The part of a query's first run that no further core can share, and the speed-up that Amdahl's law then allows. */
export async function serialShare(queries: string[], inputs: TpchInputs, settings: Settings): Promise<string[][]> {
  const rows = [['Query', 'Serial, %', 'Driver', 'One-task stages', 'All tasks', `Bound for ${MANY_WORKERS} cores`]];
  const percentages = new Map<string, number>();
  for (const query of queries) {
    const report = await reportOf(query, inputs, FEW_WORKERS, 1, settings.limitSeconds);
    if (!report) {
      percentages.set(query, Infinity);
      rows.push([query, `OVER ${settings.limitSeconds} s`, '', '', '', '']);
      continue;
    }
    const { driverMs, oneTaskMs, tasksMs } = report;
    const share = (driverMs + oneTaskMs) / (driverMs + tasksMs);
    const speedUp = 1 / (share + (1 - share) / MANY_WORKERS);
    percentages.set(query, 100 * share);
    rows.push([query, ...[100 * share, driverMs, oneTaskMs, tasksMs].map(short), `${speedUp.toFixed(1)}x`]);
  }
  printTable(`Serial share of naive TPC-H at scale ${inputs.scale}, with CPU times in ms`, rows);
  const label = `Serial share at scale ${inputs.scale}, in %`;
  return [
    verdict(`${label}, median`, median([...percentages.values()]), { atMost: 5 }),
    worstOf(label, percentages, 5),
  ];
}

/** The median seconds of two jobs of the `costs` program, which must give the same answer. */
async function secondsOfBoth(jobs: [string, string], records: number, rounds: number): Promise<number[]> {
  const command = nodeProgram('costs');
  const run = (job: string) => measure({ ...command, args: [...command.args, job, JSON.stringify({ records }), '1'] });
  const runs = [];
  for (let round = 0; round < rounds; round++) runs.push([await run(jobs[0]), await run(jobs[1])]);
  for (const [first, second] of runs) assertSameAnswer(second.answer, first.answer, `The job ${jobs[1]}`);
  return [median(runs.map(([{ seconds }]) => seconds)), median(runs.map(([, { seconds }]) => seconds))];
}

/** The fixed cost of tasks and blocks, which dominates a job that has far more partitions than it needs. */
async function partitionOverhead({ rounds }: Settings): Promise<string[]> {
  const [few, many] = await secondsOfBoth(['fewPartitions', 'manyPartitions'], PAIRS, rounds);
  const label = `100,000 pairs reduced in 1,000 partitions (${short(many)} s) over 8 (${short(few)} s)`;
  return verdict(label, many / few, { atMost: 4 });
}

/** Without work stealing, a job of one partition would be slower by the number of workers. */
async function stealingOverhead({ rounds }: Settings): Promise<string[]> {
  const [even, one] = await secondsOfBoth(['slowInEvenPartitions', 'slowInOnePartition'], SLOW_RECORDS, rounds);
  const label = `A slow lambda in one partition (${short(one)} s) over even partitions (${short(even)} s)`;
  return verdict(label, one / even, { atMost: 1.25 });
}

/** `only` may name parts of the suite, TPC-H queries, or both. Without a scale, the targets' scales are used. */
export async function cores(only: string[], scale: number | undefined, settings: Settings): Promise<void> {
  const orElse = (known: string[], usual: string[]) => {
    const named = known.filter((name) => only.includes(name));
    return named.length > 0 ? named : usual;
  };
  const parts = orElse(CORES_PARTS, CORES_PARTS);
  const inputsAt = async (scale: number) => ({ folder: await tpchFolder(scale), scale });
  const { tpch } = NAIVE_QUERIES;
  const verdicts = [];
  if (parts.includes('workers'))
    verdicts.push(...(await workerOverhead(orElse(tpch, WORKER_QUERIES), await inputsAt(scale ?? 1), settings)));
  if (parts.includes('serial'))
    verdicts.push(...(await serialShare(orElse(tpch, tpch), await inputsAt(scale ?? 10), settings)));
  if (parts.includes('partitions')) verdicts.push(await partitionOverhead(settings));
  if (parts.includes('stealing')) verdicts.push(await stealingOverhead(settings));
  printVerdicts('Many cores: targets', verdicts);
}
