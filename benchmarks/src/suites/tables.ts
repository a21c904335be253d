import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Command, type Measurement, measure, median } from '../harness/measure.ts';
import { ROOT } from '../harness/paths.ts';
import { dataToolsEnv } from '../harness/python.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import type { TableInputs } from '../programs/tables.ts';
import { groups } from '../queries/tables.ts';

const SCANS = ['parquet', 'delta', 'arrow', 'avro', 'avsc'];
const WARM_REPEATS = 21;

export async function tables(scale: number, rounds: number): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'threadfold-tables-'));
  const [delta, arrow, avro, longLog] = ['delta', 'table.arrow', 'table.avro', 'log'].map((name) => join(folder, name));
  const paths: TableInputs = { csv: await groups(Math.round(5e6 * scale)), delta, arrow, avro, longLog };
  const inputs = JSON.stringify({ ...paths, commits: Math.round(10_000 * scale) });
  const ours = nodeProgram('tables');
  const theirs = { program: (await dataToolsEnv()).python, args: [join(ROOT, 'benchmarks/peers/python/tables.py')] };
  const run = (command: Command, job: string, repeats = 1) =>
    measure({ ...command, args: [...command.args, job, inputs, String(repeats)] });
  const warm: number[] = [];
  const runs = new Map([...SCANS, 'describe', 'open', 'deltalake'].map((job) => [job, [] as Measurement[]]));
  try {
    for (const command of [ours, theirs]) await run(command, 'prepare');
    for (let round = 0; round < rounds; round++)
      for (const [job, done] of runs) done.push(await (job === 'deltalake' ? run(theirs, 'open') : run(ours, job)));
    for (const command of [ours, theirs]) warm.push(median((await run(command, 'open', WARM_REPEATS)).times));
  } finally {
    rmSync(folder, { recursive: true });
  }
  const answer = (job: string) => runs.get(job)?.[0].answer ?? [];
  for (const job of SCANS) assertSameAnswer(answer(job), answer('parquet'), job);
  assertSameAnswer(answer('open'), answer('deltalake'), 'open');

  const seconds = (job: string) => median((runs.get(job) ?? []).map((each) => each.seconds));
  const ownSeconds = (job: string) => median((runs.get(job) ?? []).map(({ times }) => times[0] / 1000));
  printTable('Tables, in seconds', [
    ['Job', 'Whole process', 'From the import on'],
    ...[...runs.keys()].map((job) => [job, short(seconds(job)), short(ownSeconds(job))]),
  ]);
  printVerdicts('Tables: targets', [
    verdict('A Delta scan, over the same files as Parquet', seconds('delta') / seconds('parquet'), { atMost: 1.15 }),
    verdict('Opening a long log again, over deltalake', warm[0] / warm[1], { atMost: 1 }),
    verdict('Opening it in a new process, over deltalake', seconds('open') / seconds('deltalake'), { atMost: 1 }),
  ]);
}
