import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, measure } from '../harness/measure.ts';
import { megabytes, printTable, printVerdicts, short, verdict } from '../harness/table.ts';

const BUDGET_MB = 256;
const RECORD_BYTES = 100;
const AMPLE = '16g';

const sumFrom = (start: number, end: number) => ((start + end - 1) * (end - start)) / 2;

/** The right answers, from the way that programs/out-of-core.ts makes its records. */
const EXPECTED: Record<string, (records: number) => number[]> = {
  reduceByKey: (n) => [n / 2, sumFrom(n / 2, n)],
  groupByKey: (n) => [n / 10, sumFrom(n - n / 10, n)],
  join: (n) => [n / 2, 2 * sumFrom(0, n / 2)],
  sortByKey: (n) => [n, 0],
};

/** Data of ten times the budget, beside data of the budget's size and beside a run with ample memory. */
export async function memory(scale: number): Promise<void> {
  const budgetMb = Math.max(2, Math.round(BUDGET_MB * scale));
  const usual = Math.ceil((budgetMb * 2 ** 20) / RECORD_BYTES / 1000) * 1000;
  const command = nodeProgram('out-of-core');
  const run = async (operation: string, records: number, budget: string, expected?: number[]) => {
    const [name, values = 'strings'] = operation.split(', ');
    const result = await measure({ ...command, args: [...command.args, name, String(records), budget, values] });
    assertSameAnswer(
      result.answer,
      expected ?? EXPECTED[name](records),
      `${operation} on ${records} records in ${budget}`,
    );
    return result;
  };

  const budget = `${budgetMb}m`;
  const peakLimit = { atMost: 1.5 * budgetMb + 300 };
  const rows: (string | number)[][] = [
    ['Operation', '1x data, s', '10x data, s', '10x in memory, s', 'Spilled, MB', 'Peak RSS, MB'],
  ];
  const kinds = scale < 1 ? ['objects'] : ['strings', 'objects'];
  const verdicts: string[][] = [];
  for (const operation of kinds.flatMap((values) => Object.keys(EXPECTED).map((name) => `${name}, ${values}`))) {
    const [small, large, ample] = [
      await run(operation, usual, budget),
      await run(operation, 10 * usual, budget),
      await run(operation, 10 * usual, AMPLE),
    ];
    rows.push([
      operation,
      ...[small, large, ample].map(({ seconds }) => short(seconds)),
      megabytes(large.spillBytes ?? 0),
      megabytes(large.peakBytes),
    ]);
    verdicts.push(
      verdict(`${operation}: peak RSS, MB`, megabytes(large.peakBytes), peakLimit),
      verdict(`${operation}: time for ten times the data`, large.seconds / small.seconds, { atMost: 13 }),
      verdict(`${operation}: time over that in memory`, large.seconds / ample.seconds, { atMost: 2.5 }),
    );
  }
  const [keys, spread] = [Math.round(20e6 * scale), Math.round(20e6 * scale)];
  for (const [label, result] of [
    [
      `${keys.toLocaleString('en-US')} string keys in one partition`,
      await run('distinctStrings', keys, budget, [keys]),
    ],
    ['1,000 by 1,000 partitions', await run('wideShuffle', spread, budget, [spread, sumFrom(0, spread)])],
  ] as const) {
    verdicts.push(
      verdict(`${label} (${short(result.seconds)} s): peak RSS, MB`, megabytes(result.peakBytes), peakLimit),
    );
  }
  printTable(
    `A budget of ${budgetMb} MB; 10x is ${(10 * usual).toLocaleString('en-US')} records of ${RECORD_BYTES} bytes`,
    rows,
  );
  printVerdicts('Memory targets', verdicts);
}
