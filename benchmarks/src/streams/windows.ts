import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Command, measure } from '../harness/measure.ts';
import { megabytes, printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { flink, flinkVersion } from './flink.ts';
import { KEYS, WINDOWS } from './workload.ts';

/** Keyed windows on generated events, beside Apache Flink in local mode. */
export async function windows(quick: boolean): Promise<void> {
  const count = quick ? 300_000 : 10_000_000;
  /** In one process. The warm figure is the best after the first. */
  const repeats = quick ? 2 : 3;
  const engines = { ours: nodeProgram('streams'), theirs: flink('Windows') };

  function run(command: Command, windows: string, events: number, times: number) {
    return measure({ ...command, args: [...command.args, windows, String(events), String(times)] });
  }

  async function figuresOf(command: Command, windows: string) {
    const once = await run(command, windows, count, 1);
    const warm = await run(command, windows, count, repeats);
    assertSameAnswer(warm.answer, once.answer, 'A repeat');
    return { ...once, millionsPerSecond: count / Math.min(...warm.times.slice(1)) / 1000 };
  }

  const rows = [];
  const verdicts = [];
  const peaks = new Map<string, number>();
  for (const [windows, label] of Object.entries(WINDOWS)) {
    console.error(`${label}...`);
    const ours = await figuresOf(engines.ours, windows);
    const theirs = await figuresOf(engines.theirs, windows);
    assertSameAnswer(ours.answer, theirs.answer, `threadfold, unlike Flink, on ${windows} windows`);
    const whole = theirs.seconds / ours.seconds;
    const warm = ours.millionsPerSecond / theirs.millionsPerSecond;
    const lighter = theirs.peakBytes / ours.peakBytes;
    const row = (measured: string, a: string | number, b: string | number, ratio: number) => [
      label,
      measured,
      a,
      b,
      `${short(ratio)}x`,
    ];
    rows.push(
      row('Whole process, s', short(ours.seconds), short(theirs.seconds), whole),
      row('Warm, million events/s', short(ours.millionsPerSecond), short(theirs.millionsPerSecond), warm),
      row('Peak RSS, MB', megabytes(ours.peakBytes), megabytes(theirs.peakBytes), lighter),
    );
    verdicts.push(
      verdict(`${label}: Flink's whole process / ours`, whole, { atLeast: 1 }),
      verdict(`${label}: our warm throughput / Flink's`, warm, { atLeast: 1 }),
    );
    peaks.set(windows, ours.peakBytes);
  }

  console.error('Ten times as long...');
  const long = await run(engines.ours, 'sliding', 10 * count, 1);
  const usual = peaks.get('sliding') as number;
  const size = `${count.toLocaleString('en-US')} events over ${KEYS.toLocaleString('en-US')} keys`;
  printTable(`Streams: ${size}, with equal results`, [
    ['Windows', 'Measure', 'threadfold', `Flink ${flinkVersion()}`, 'Advantage'],
    ...rows,
  ]);
  printTable('Memory over a longer run, with sliding windows', [
    ['Events', 'Peak RSS, MB'],
    [count, megabytes(usual)],
    [10 * count, megabytes(long.peakBytes)],
  ]);
  // A quick run ends before the heaps have grown to their working size, so it says nothing of these.
  if (!quick) {
    verdicts.push(verdict('Peak RSS, ten times as long / usual', long.peakBytes / usual, { atMost: 1.25 }));
    printVerdicts('Stream targets', verdicts);
  }
}
