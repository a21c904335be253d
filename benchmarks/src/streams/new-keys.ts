import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, measure } from '../harness/measure.ts';
import { megabytes, printTable } from '../harness/table.ts';

/** Whether a ttl keeps memory flat. */
export async function newKeys(quick: boolean): Promise<void> {
  const command = nodeProgram('new-keys');
  const rows = [];
  for (const count of quick ? [30_000, 300_000] : [3_000_000, 30_000_000]) {
    const { answer, peakBytes } = await measure({ ...command, args: [...command.args, String(count)] });
    assertSameAnswer(answer, [count], 'The rolling count');
    rows.push([count, megabytes(peakBytes)]);
  }
  printTable('Ever new keys, of which a ttl keeps 100,000', [['Keys', 'Peak RSS, MB'], ...rows]);
}
