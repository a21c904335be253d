import { statSync } from 'node:fs';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import type { CostInputs } from '../programs/costs.ts';
import { groups, savedByDuckDb } from '../queries/tables.ts';

/** A job, the one that it is held against, and the most that it may take of that one's time. */
const RATIOS: [label: string, job: string, against: string, atMost: number][] = [
  ['parallelize and a sum, over a plain loop', 'lightParallel', 'lightLoop', 1.25],
  ['The same with a microsecond for each record', 'heavyParallel', 'heavyLoop', 1 / 1.5],
  ['Three aggregators in all(), over a reducer', 'byAggregators', 'byHand', 1.3],
  ['1,000 partitions, over 8', 'manyPartitions', 'fewPartitions', 6],
  ['Saving as Parquet, over reading', 'parquet', 'read', 2.5],
  ['Saving as CSV, over reading', 'csv', 'read', 2.5],
  ['Saving as JSON, over reading', 'json', 'read', 2.5],
];

export async function costs(scale: number, rounds: number): Promise<void> {
  const rows = Math.round(5e6 * scale);
  const inputs: CostInputs = { groups: await groups(rows), records: Math.round(2e6 * scale) };
  const command = nodeProgram('costs');
  const runs = new Map(RATIOS.flatMap(([, job, against]) => [against, job]).map((job) => [job, [] as Measurement[]]));
  for (let round = 0; round < rounds; round++) {
    for (const [job, done] of runs)
      done.push(await measure({ ...command, args: [...command.args, job, JSON.stringify(inputs), '1'] }));
  }
  const seconds = (job: string) => median((runs.get(job) ?? []).map((run) => run.seconds));
  const answer = (job: string) => runs.get(job)?.[0].answer ?? [];
  for (const [, job, against] of RATIOS) if (against !== 'read') assertSameAnswer(answer(job), answer(against), job);

  printTable('Costs: whole process, in seconds', [
    ['Job', 'Time'],
    ...[...runs.keys()].map((job) => [job, short(seconds(job))]),
  ]);
  const theirs = statSync(await savedByDuckDb(rows)).size;
  printVerdicts('Costs: targets', [
    ...RATIOS.map(([label, job, against, atMost]) =>
      verdict(label, seconds(job) / seconds(against), { atMost: Number(atMost.toFixed(2)) }),
    ),
    verdict("Size of the Parquet files, over DuckDB's", answer('parquet')[0] / theirs, { atMost: 1.3 }),
  ]);
}
