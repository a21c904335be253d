import { readFileSync } from 'node:fs';
import { Context } from 'threadfold';
import { printTable, short } from '../harness/table.ts';
import type { Inputs, Workload } from '../workloads/definitions.ts';
import { jobsOn } from '../workloads/jobs.ts';

const CORES = [16, 64];

/** Linux tells a thread's processor time. Elsewhere, busy time also counts waiting for a core. */
function driverMs(): number {
  if (process.platform !== 'linux') return performance.eventLoopUtilization().active;
  return Number(readFileSync('/proc/thread-self/schedstat', 'latin1').split(' ')[0]) / 1e6;
}

/** How much of a warm job's work the driver thread does alone, and what Amdahl's law makes of that. */
export async function serialShare(workloads: readonly Workload[], inputs: Inputs): Promise<void> {
  const rows = [
    ['Workload', 'Driver, ms', 'Tasks, ms', 'Serial share', ...CORES.map((cores) => `Estimate for ${cores} cores`)],
  ];
  for (const workload of workloads.filter((name) => name !== 'trivial')) {
    const sc = new Context({ workers: 2 });
    const job = jobsOn(sc)[workload];
    await job(inputs);
    let tasks = 0;
    sc.on('taskStart', () => (tasks -= performance.now()));
    sc.on('taskEnd', () => (tasks += performance.now()));
    const before = driverMs();
    await job(inputs);
    const driver = driverMs() - before;
    await sc.stop();
    const share = driver / (driver + tasks);
    rows.push([
      workload,
      short(driver),
      short(tasks),
      `${(100 * share).toFixed(1)}%`,
      ...CORES.map((cores) => `${(1 / (share + (1 - share) / cores)).toFixed(0)}x`),
    ]);
  }
  printTable("The driver's serial share, and the speed-up over one core that it allows at most", rows);
}
