import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, measure, median } from '../harness/measure.ts';
import { CLI, ROOT } from '../harness/paths.ts';
import { printVerdicts, short, verdict } from '../harness/table.ts';
import type { Inputs } from '../workloads/definitions.ts';

const WARM_REPEATS = 1000;

/** A trivial TypeScript job under the command, beside a bare Node script that starts two workers. */
export async function startUp(rounds: number, small: Inputs): Promise<void> {
  const bare = nodeProgram('two-workers');
  const typeScript = {
    program: process.execPath,
    args: [CLI, 'submit', '--workers', '2', join(ROOT, 'benchmarks/src/programs/trivial.ts')],
  };
  // The first run fills the command's cache of compiled files.
  await measure(typeScript);
  const runs = [];
  for (let round = 0; round < 3 * rounds; round++) runs.push([await measure(typeScript), await measure(bare)]);
  const ours = nodeProgram('threadfold');
  const warm = await measure({ ...ours, args: [...ours.args, 'trivial', '{}', String(WARM_REPEATS)] });
  for (const { answer } of [...runs.flat(), warm]) assertSameAnswer(answer, [677], 'The trivial job');

  // The check looks at a fixed number of values, so a small job shows its whole cost with little noise.
  const checkCosts = [];
  for (let round = 0; round < 5 * rounds; round++) {
    const timeWith = async (mode: string) => {
      const env = { ...ours.env, THREADFOLD_CHECK_REDUCERS: mode };
      return (await measure({ ...ours, env, args: [...ours.args, 'ratings', JSON.stringify(small), '1'] })).times[0];
    };
    checkCosts.push((await timeWith('warn')) - (await timeWith('off')));
  }

  const [job, baseline] = [median(runs.map((run) => run[0].seconds)), median(runs.map((run) => run[1].seconds))];
  printVerdicts('Start-up', [
    verdict(`TypeScript job (${short(job)} s) over bare script (${short(baseline)} s)`, job / baseline, { atMost: 3 }),
    verdict('Warm trivial job, in ms', median(warm.times), { atMost: 2 }),
    verdict('Reducer check in a cold job, in ms (20 is 2% of a second)', median(checkCosts), { atMost: 20 }),
  ]);
}
