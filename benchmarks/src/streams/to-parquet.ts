import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { jsonLinesFile } from './files.ts';
import { events } from './workload.ts';

/** JSON Lines to Parquet, as a stream with a checkpoint each second and as a batch job. */
export async function toParquet(quick: boolean, rounds: number): Promise<void> {
  const count = quick ? 100_000 : 10_000_000;
  const path = jsonLinesFile(
    `events-${count}`,
    events(count, () => {}),
  );
  const command = nodeProgram('json-to-parquet');
  const runs: Record<string, Measurement[]> = { batch: [], stream: [] };
  for (let round = 0; round < rounds; round++) {
    for (const mode of Object.keys(runs))
      runs[mode].push(await measure({ ...command, args: [...command.args, mode, path] }));
    assertSameAnswer(runs.stream[round].answer, runs.batch[round].answer, 'The stream');
  }
  const [batch, stream] = Object.values(runs).map((each) => median(each.map(({ times }) => times[0] / 1000)));
  printTable(`${count.toLocaleString('en-US')} JSON lines to Parquet`, [
    ['Job', 'From a new context to the last commit, s'],
    ['saveAsParquetFile', short(batch)],
    ['parquetSink', short(stream)],
  ]);
  if (!quick)
    printVerdicts('Parquet target', [verdict("The stream's time / the batch job's", stream / batch, { atMost: 1.4 })]);
}
