import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Command, measure } from '../harness/measure.ts';
import { script } from '../harness/paths.ts';
import { megabytes, printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { flink, flinkVersion } from './flink.ts';

const BUDGET_MB = 256;
const KILLS = 2;

/** State of ten times the memory budget, in RocksDB, beside Flink. A further run is killed twice on its way. */
export async function diskState(quick: boolean): Promise<void> {
  const keys = quick ? 100_000 : 10_500_000;
  const { node24 } = await script('toolchain.js');
  const ours = { ...nodeProgram('disk-state'), program: join(node24(), 'node') };

  async function run(command: Command, killAfterMs?: number) {
    const dir = mkdtempSync(join(tmpdir(), 'threadfold-state-'));
    const args = [...command.args, `${keys}`, `${BUDGET_MB}`, dir];
    try {
      for (let kill = 0; killAfterMs !== undefined && kill < KILLS; kill++) {
        const env = { ...process.env, ...command.env };
        await once(
          spawn(command.program, args, { env, stdio: 'ignore', timeout: killAfterMs, killSignal: 'SIGKILL' }),
          'exit',
        );
      }
      return await measure({ ...command, args });
    } finally {
      rmSync(dir, { recursive: true });
    }
  }

  const [unbroken, theirs] = [await run(ours), await run(flink('DiskState'))];
  const killed = await run(ours, Math.round(400 * unbroken.seconds));
  assertSameAnswer(unbroken.answer, theirs.answer, 'threadfold, unlike Flink');
  assertSameAnswer(killed.answer, theirs.answer, 'threadfold after kills, unlike Flink');
  printTable(
    `${keys.toLocaleString('en-US')} keys of 256 bytes in RocksDB, under ${BUDGET_MB} MB, with equal results`,
    [
      ['Run', 'From the first element to the last result, s', 'Peak RSS, MB'],
      ['threadfold', short(unbroken.times[0] / 1000), megabytes(unbroken.peakBytes)],
      [`threadfold, resumed after ${KILLS} kills`, '', megabytes(killed.peakBytes)],
      [`Flink ${flinkVersion()}`, short(theirs.times[0] / 1000), megabytes(theirs.peakBytes)],
    ],
  );
  if (quick) return;
  printVerdicts('Targets for state on disk', [
    verdict("Our throughput / Flink's", theirs.times[0] / unbroken.times[0], { atLeast: 1 }),
    verdict('Peak RSS / budget', Math.max(unbroken.peakBytes, killed.peakBytes) / (BUDGET_MB * 2 ** 20), { atMost: 2 }),
  ]);
}
