import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure } from '../harness/measure.ts';
import { jsonLinesFile } from './files.ts';
import { events } from './workload.ts';

/** Runs a program on a JSON Lines file of `count` events, as a batch job and as a stream, and checks that they agree. */
export async function measureBothModes(
  program: string,
  count: number,
  rounds: number,
): Promise<[batch: Measurement[], stream: Measurement[]]> {
  const path = jsonLinesFile(
    `events-${count}`,
    events(count, () => {}),
  );
  const command = nodeProgram(program);
  const runs: Record<string, Measurement[]> = { batch: [], stream: [] };
  for (let round = 0; round < rounds; round++) {
    for (const mode of Object.keys(runs))
      runs[mode].push(await measure({ ...command, args: [...command.args, mode, path] }));
    assertSameAnswer(runs.stream[round].answer, runs.batch[round].answer, 'The stream');
  }
  return [runs.batch, runs.stream];
}
