import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { jsonLinesFile } from './files.ts';
import { events } from './workload.ts';

/** A windowed sum over a JSON Lines file, as a stream and as a batch job. */
export async function besideBatch(quick: boolean, rounds: number): Promise<void> {
  const count = quick ? 100_000 : 10_000_000;
  const path = jsonLinesFile(
    `events-${count}`,
    events(count, () => {}),
  );
  const command = nodeProgram('windowed-sum');
  const runs: Record<string, Measurement[]> = { batch: [], stream: [] };
  for (let round = 0; round < rounds; round++) {
    for (const mode of Object.keys(runs))
      runs[mode].push(await measure({ ...command, args: [...command.args, mode, path] }));
    assertSameAnswer(runs.stream[round].answer, runs.batch[round].answer, 'The stream');
  }
  const [batch, stream] = Object.values(runs).map((each) => ({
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
