import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, measure, median } from '../harness/measure.ts';
import { megabytes, printTable } from '../harness/table.ts';
import type { Report } from '../programs/protocol.ts';

type Rounds = Report & { measured: { pauseMs: number; bytes: number }[] };

/** What a checkpoint costs when 1% of the keys have changed. */
export async function largeState(quick: boolean): Promise<void> {
  const [keys, rounds] = quick ? [100_000, 2] : [10_000_000, 50];
  const command = nodeProgram('large-state');
  const dir = mkdtempSync(join(tmpdir(), 'threadfold-state-'));
  const files = join(dir, 'keyed-state');
  const run = async () => ({
    ...(await measure<number, Rounds>({ ...command, args: [...command.args, `${keys}`, `${rounds}`, dir] })),
    storedBytes: readdirSync(files).reduce((total, name) => total + statSync(join(files, name)).size, 0),
  });
  const { answer, measured, peakBytes, storedBytes } = await run().finally(() => rmSync(dir, { recursive: true }));
  assertSameAnswer(answer, [0], 'The count of missing results');
  const pauses = measured.map(({ pauseMs }) => pauseMs);
  printTable(`A rolling sum over ${keys.toLocaleString('en-US')} keys, of which 1% change for each checkpoint`, [
    ['Measure', 'Value'],
    ['Peak RSS, MB', megabytes(peakBytes)],
    ['Files at the end, MB', megabytes(storedBytes)],
    ['Written by a checkpoint, mean MB', megabytes(measured.reduce((total, { bytes }) => total + bytes, 0) / rounds)],
    ['Pause in results, median ms', Math.round(median(pauses))],
    ['Pause in results, longest ms', Math.round(Math.max(...pauses))],
  ]);
}
