import { median } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { measureBothModes } from './both-modes.ts';

/** JSON Lines to Parquet, as a stream with a checkpoint each second and as a batch job. */
export async function toParquet(quick: boolean, rounds: number): Promise<void> {
  const count = quick ? 100_000 : 10_000_000;
  const runs = await measureBothModes('json-to-parquet', count, rounds);
  const [batch, stream] = runs.map((each) => median(each.map(({ times }) => times[0] / 1000)));
  printTable(`${count.toLocaleString('en-US')} JSON lines to Parquet`, [
    ['Job', 'From a new context to the last commit, s'],
    ['saveAsParquetFile', short(batch)],
    ['parquetSink', short(stream)],
  ]);
  if (!quick)
    printVerdicts('Parquet target', [verdict("The stream's time / the batch job's", stream / batch, { atMost: 1.4 })]);
}
