import type { Answer, Inputs, Jobs, Workload } from '../workloads/definitions.ts';

/** The last line that every engine's program prints, as JSON. Its arguments are: workload, inputs as JSON, repeats. */
export interface Report {
  answer: Answer;
  /** The time of each repeat within the process. */
  times: number[];
  peakBytes?: number;
  spillBytes?: number;
}

export async function runRequested(jobs: Jobs): Promise<void> {
  const [workload, inputs, repeats] = process.argv.slice(2);
  const report: Report = { answer: [], times: [] };
  for (let repeat = 0; repeat < Number(repeats); repeat++) {
    const start = performance.now();
    report.answer = await jobs[workload as Workload](JSON.parse(inputs) as Inputs);
    report.times.push(performance.now() - start);
  }
  console.log(JSON.stringify({ ...report, peakBytes: process.resourceUsage().maxRSS * 1024 }));
}
