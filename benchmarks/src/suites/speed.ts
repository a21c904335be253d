import type { Engine } from '../harness/engines.ts';
import { megabytes, printTable, short } from '../harness/table.ts';
import { type Timing, timeEngines } from '../harness/timing.ts';
import type { Inputs, Workload } from '../workloads/definitions.ts';

export type Timings = Map<Workload, Map<string, Timing>>;

/** Times each workload on each engine, and fails unless all answers agree. */
export async function speed(
  workloads: readonly Workload[],
  engines: Engine[],
  inputs: Inputs,
  rounds: number,
): Promise<Timings> {
  const timings: Timings = new Map();
  for (const workload of workloads) timings.set(workload, await timeEngines(workload, engines, inputs, rounds));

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
  return timings;
}
