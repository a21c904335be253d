import type { Attempt, Stage } from '../report.ts';

export interface Mark {
  stage: Stage;
  attempt: Attempt;
  start: number;
  end: number;
  lane: number;
}

/** Gives each worker as many lanes as it ran tasks at once. Marks are in the order in which they started. */
export function arrange(
  stages: Stage[],
  now: number,
): { marks: Mark[]; workers: { name: string; lane: number }[]; lanes: number } {
  const marks = stages
    .flatMap((stage) =>
      stage.attempts.map((attempt) => ({ stage, attempt, start: attempt.start, end: attempt.end ?? now, lane: 0 })),
    )
    .sort((a, b) => a.start - b.start);
  const busyUntil = new Map<string, number[]>();
  for (const mark of marks) {
    const ends = busyUntil.get(mark.attempt.worker) ?? [];
    busyUntil.set(mark.attempt.worker, ends);
    const free = ends.findIndex((end) => end <= mark.start);
    mark.lane = free < 0 ? ends.length : free;
    ends[mark.lane] = mark.end;
  }
  let lanes = 0;
  const firstLanes = new Map<string, number>();
  for (const [name, ends] of [...busyUntil].sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))) {
    firstLanes.set(name, lanes);
    lanes += ends.length;
  }
  for (const mark of marks) mark.lane += firstLanes.get(mark.attempt.worker) ?? 0;
  return { marks, workers: [...firstLanes].map(([name, lane]) => ({ name, lane })), lanes };
}

/** Round times between two, at most about `most` of them, each with its label. */
export function ticks(from: number, to: number, most: number): { time: number; label: string }[] {
  const rough = (to - from) / Math.max(1, most);
  const [unit, unitMs] = rough > 30_000 ? ['min', 60_000] : to >= 1000 ? ['s', 1000] : ['ms', 1];
  const power = 10 ** Math.floor(Math.log10(rough / unitMs));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough / unitMs) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const found = [];
  for (let n = Math.ceil(from / unitMs / step); n * step * unitMs <= to; n++)
    found.push({ time: n * step * unitMs, label: `${(n * step).toFixed(decimals)} ${unit}` });
  return found;
}
