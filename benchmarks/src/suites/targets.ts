import { DASK, DUCKDB, OURS, PLAIN, PYSPARK, SPARK_JVM, SPECIALISED } from '../harness/engines.ts';
import { type Bound, printVerdicts, verdict } from '../harness/table.ts';
import { geometricMean } from '../harness/timing.ts';
import type { Workload } from '../workloads/definitions.ts';
import type { Timings } from './speed.ts';

const OVER_PLAIN: Partial<Record<Workload, number>> = { pipeline: 1.5, wordCount: 2.5, ratings: 3, manyKeys: 2 };

/** Holds the ratios of one run against the project's targets. Those of engines that did not run are left out. */
export function printTargets(timings: Timings): void {
  /** The peer's time over ours, by workload. */
  const speedUps = (peer: string, measure: 'seconds' | 'warmSeconds' = 'seconds') =>
    [...timings].flatMap(([workload, row]) => {
      const [theirs, ours] = [row.get(peer), row.get(OURS)];
      return theirs && ours ? [{ workload, ratio: theirs[measure] / ours[measure] }] : [];
    });
  const overall = (label: string, ratios: ReturnType<typeof speedUps>, mean: Bound, each?: Bound) => {
    const [worst] = ratios.toSorted((a, b) => a.ratio - b.ratio);
    if (!worst) return [];
    const rows = [verdict(`${label}, geometric mean`, geometricMean(ratios.map(({ ratio }) => ratio)), mean)];
    return each ? [...rows, verdict(`${label}, least (${worst.workload})`, worst.ratio, each)] : rows;
  };
  const timeOver = (
    label: string,
    ratios: ReturnType<typeof speedUps>,
    limits: (workload: Workload) => number | undefined,
  ) =>
    ratios.flatMap(({ workload, ratio }) => {
      const atMost = limits(workload);
      return atMost === undefined ? [] : [verdict(`${label}, ${workload}`, 1 / ratio, { atMost })];
    });

  printVerdicts('Targets', [
    ...speedUps(PLAIN).flatMap(({ workload, ratio }) => {
      const atLeast = OVER_PLAIN[workload];
      return atLeast === undefined ? [] : [verdict(`Speed-up over ${PLAIN}, ${workload}`, ratio, { atLeast })];
    }),
    ...overall(`Speed-up over ${SPARK_JVM}`, speedUps(SPARK_JVM), { atLeast: 3 }),
    ...overall(`Warm speed-up over ${SPARK_JVM}`, speedUps(SPARK_JVM, 'warmSeconds'), { atLeast: 1.5 }, { atLeast: 1 }),
    ...[PYSPARK, DASK].flatMap((peer) =>
      overall(`Speed-up over ${peer}`, speedUps(peer), { atLeast: 10 }, { atLeast: 5 }),
    ),
    ...timeOver(`Warm time over ${SPECIALISED}'s`, speedUps(SPECIALISED, 'warmSeconds'), (workload) =>
      workload === 'trivial' ? undefined : 1.3,
    ),
    ...timeOver(
      `Time over ${DUCKDB}'s`,
      speedUps(DUCKDB),
      (workload) => (({ pipeline: 1, wordCount: 2, ratings: 2 }) as typeof OVER_PLAIN)[workload],
    ),
  ]);
}
