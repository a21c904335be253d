import { median } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { measureBothModes } from './both-modes.ts';

/** A windowed sum over a JSON Lines file, as a stream and as a batch job. */
export async function besideBatch(quick: boolean, rounds: number): Promise<void> {
  const count = quick ? 100_000 : 10_000_000;
  const runs = await measureBothModes('windowed-sum', count, rounds);
  const [batch, stream] = runs.map((each) => ({
    seconds: median(each.map(({ seconds }) => seconds)),
    share: median(each.map(({ times: [main, all] }) => (100 * main) / all)),
  }));
  printTable(`A windowed sum over ${count.toLocaleString('en-US')} JSON lines`, [
    ['Job', 'Whole process, s', "Main thread's share of the processor time, %"],
    ['Batch', short(batch.seconds), short(batch.share)],
    ['Stream', short(stream.seconds), short(stream.share)],
  ]);
  if (quick) return;
  printVerdicts('File targets', [
    verdict("The stream's time / the batch job's", stream.seconds / batch.seconds, { atMost: 1.4 }),
    verdict("The main thread's share, %", stream.share, { atMost: 10 }),
  ]);
}
