import { writeChart } from '../harness/chart.ts';
import { type Engine, OURS } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { megabytes, printTable, short } from '../harness/table.ts';
import type { Inputs, Workload } from '../workloads/definitions.ts';

/** An engine gets no further run of a workload once its runs have taken this long. */
const PATIENCE_SECONDS = 20;
const WARM_REPEATS = 4;
const TRIVIAL_REPEATS = 300;

export interface Timing {
  runs: number[];
  seconds: number;
  warmSeconds: number;
  peakBytes: number;
}

export type Timings = Map<Workload, Map<string, Timing>>;

/** Engines take turns within each round, so that a slow spell of the machine falls on all alike. */
async function timeWorkload(
  workload: Workload,
  engines: Engine[],
  inputs: Inputs,
  rounds: number,
): Promise<Map<string, Timing>> {
  const run = (engine: Engine, repeats: number) =>
    measure({ ...engine, args: [...engine.args, workload, JSON.stringify(inputs), String(repeats)] }, engine.foreign);
  const cold = new Map<Engine, Measurement[]>(engines.map((engine) => [engine, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [engine, runs] of cold) {
      if (runs.reduce((total, { seconds }) => total + seconds, 0) < PATIENCE_SECONDS) runs.push(await run(engine, 1));
    }
  }

  const [[reference]] = cold.values();
  const timings = new Map<string, Timing>();
  for (const [engine, runs] of cold) {
    const warm = engine.warmsUp
      ? await run(engine, workload === 'trivial' ? TRIVIAL_REPEATS : WARM_REPEATS)
      : undefined;
    for (const { answer } of warm ? [...runs, warm] : runs)
      assertSameAnswer(answer, reference.answer, `${engine.name} on ${workload}`);
    timings.set(engine.name, {
      runs: runs.map(({ seconds }) => seconds),
      seconds: median(runs.map(({ seconds }) => seconds)),
      warmSeconds: median(warm ? warm.times.slice(1) : runs.map(({ times }) => times[0])) / 1000,
      peakBytes: median(runs.map(({ peakBytes }) => peakBytes)),
    });
  }
  return timings;
}

/** Times each workload on each engine, and fails unless all answers agree. */
export async function speed(
  workloads: readonly Workload[],
  engines: Engine[],
  inputs: Inputs,
  rounds: number,
): Promise<Timings> {
  const timings: Timings = new Map();
  for (const workload of workloads) {
    const byEngine = await timeWorkload(workload, engines, inputs, rounds);
    timings.set(workload, byEngine);
    console.error(
      `${workload}: ${[...byEngine].map(([name, { seconds }]) => `${name} ${short(seconds)} s`).join(', ')}`,
    );
  }

  const table = (title: string, cell: (timing: Timing) => string | number) =>
    printTable(title, [
      ['Workload', ...engines.map(({ name }) => name)],
      ...[...timings].map(([workload, row]) => [workload, ...[...row.values()].map(cell)]),
    ]);
  const spread = ({ runs }: Timing) =>
    runs.length > 1 ? `${short(Math.min(...runs))}–${short(Math.max(...runs))}, ${runs.length}` : '1';
  table('Whole process, in seconds: median (range, runs)', (timing) => `${short(timing.seconds)} (${spread(timing)})`);
  table('Warm, in seconds', ({ warmSeconds }) => (warmSeconds < 1e-4 ? '< 0.0001' : short(warmSeconds)));
  table('Peak resident memory, in MB', ({ peakBytes }) => megabytes(peakBytes));

  const panels = [...timings].map(([title, row]) => ({
    title,
    bars: [...row].map(([label, { seconds }]) => ({
      label,
      value: seconds,
      text: `${short(seconds)} s`,
      highlight: label === OURS,
    })),
  }));
  writeChart('speed.svg', 'Whole-process time with two threads (shorter is better)', panels);
  return timings;
}
