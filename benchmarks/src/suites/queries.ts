import type { Context } from 'threadfold';
import { writeChart } from '../harness/chart.ts';
import { DUCKDB, type Engine, nodeProgram, OURS, PLAIN } from '../harness/engines.ts';
import { megabytes, printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { geometricMean, type Timing, timeEngines } from '../harness/timing.ts';
import { type Files, type Query, SCANS } from '../queries/definitions.ts';
import { queriesOn } from '../queries/jobs/index.ts';

/** Our time over DuckDB's, at most. */
const TARGETS: Partial<Record<Query, number>> = {
  q1: 2,
  q6: 2,
  taxi: 2.5,
  q1Csv: 1.3,
  g2: 1.2,
  g3: 1.2,
  stations: 2,
  events: 2,
  accessLog: 0.3,
  words: 1,
  q3: 3,
  q12: 3,
  paths: 3,
  sortSave: 2,
};
const TEXT_JOBS: Query[] = ['stations', 'events', 'accessLog', 'words'];

type Kind = { title: string; meanTarget: number };
type Row = { query: Query; spellings: [string, Timing][]; byEngine: Map<string, Timing> };

/** Times every spelling of each query beside the peers, and judges by the slowest. All answers must agree. */
export async function queries(names: readonly Query[], peers: Engine[], files: Files, rounds: number): Promise<void> {
  const isScan = (name: Query) => SCANS.some((scan) => scan === name);
  const plain = { name: PLAIN, ...nodeProgram('plain-queries') };
  await timeKind({ title: 'Scans', meanTarget: 1.4 }, names.filter(isScan), [plain, ...peers], files, rounds);
  await timeKind(
    { title: 'Shuffles', meanTarget: 2.5 },
    names.filter((name) => !isScan(name)),
    peers,
    files,
    rounds,
  );
}

async function timeKind(kind: Kind, names: Query[], others: Engine[], files: Files, rounds: number): Promise<void> {
  if (names.length === 0) return;
  const ours = nodeProgram('threadfold-queries');
  const jobs = queriesOn(undefined as unknown as Context);
  const rows: Row[] = [];
  for (const query of names) {
    const spelt = Object.keys(jobs[query]).map((name) => ({ name, ...ours, job: `${query}:${name}` }));
    const timings = [...(await timeEngines(query, [...spelt, ...others], files, rounds))];
    const spellings = timings.splice(0, spelt.length).sort(([, a], [, b]) => b.seconds - a.seconds);
    rows.push({ query, spellings, byEngine: new Map([[OURS, spellings[0][1]], ...timings]) });
  }

  const table = (title: string, cell: (timing: Timing) => string | number) =>
    printTable(title, [
      ['Query', OURS, ...others.map(({ name }) => name)],
      ...rows.map(({ query, byEngine }) => [query, ...[...byEngine.values()].map(cell)]),
    ]);
  table(`${kind.title}: whole process, in seconds, with our slowest spelling`, ({ seconds }) => short(seconds));
  table(`${kind.title}: peak resident memory, in MB`, ({ peakBytes }) => megabytes(peakBytes));
  printTable(`${kind.title}: each spelling, in seconds`, [
    ['Query', 'Slowest first'],
    ...rows.map(({ query, spellings }) => [
      query,
      spellings.map(([name, { seconds }]) => `${name} ${short(seconds)}`).join(', '),
    ]),
  ]);
  printRatios(kind, rows, others);
  writeChart(
    `${kind.title.toLowerCase()}.svg`,
    'Whole-process time with two threads (shorter is better)',
    rows
      .filter(({ query }) => TARGETS[query])
      .map(({ query, byEngine }) => ({
        title: query,
        bars: [...byEngine].map(([label, { seconds }]) => ({
          label,
          value: seconds,
          text: `${short(seconds)} s`,
          highlight: label === OURS,
        })),
      })),
  );
}

function printRatios(kind: Kind, rows: Row[], others: Engine[]): void {
  const over = (peer: string, { byEngine }: Row) =>
    (byEngine.get(OURS)?.seconds ?? 0) / (byEngine.get(peer)?.seconds ?? 0);
  const meanOver = (peer: string, some: Row[]) => geometricMean(some.map((row) => over(peer, row)));
  printTable(`${kind.title}: our time over each peer's, as a geometric mean`, [
    ['Peer', 'Ratio'],
    ...others.map(({ name }) => [name, short(meanOver(name, rows))]),
  ]);
  const judged = others.some(({ name }) => name === DUCKDB) ? rows.filter(({ query }) => TARGETS[query]) : [];
  printVerdicts(`${kind.title}: targets`, [
    ...judged.map((row) =>
      verdict(`Time over DuckDB's, ${row.query}`, over(DUCKDB, row), { atMost: TARGETS[row.query] as number }),
    ),
    ...(judged.length > 0
      ? [verdict("Time over DuckDB's, geometric mean", meanOver(DUCKDB, judged), { atMost: kind.meanTarget })]
      : []),
    ...rows
      .filter(({ query }) => TEXT_JOBS.includes(query))
      .map((row) => verdict(`Speed-up over the plain loop, ${row.query}`, 1 / over(PLAIN, row), { atLeast: 1.6 })),
  ]);
}
