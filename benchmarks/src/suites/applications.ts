import { applicationFiles } from '../applications/data.ts';
import { BESIDE_DUCKDB, BESIDE_LOOP, type Files } from '../applications/definitions.ts';
import { duckDbPeer, type Engine, OURS, PLAIN, programFromSource } from '../harness/engines.ts';
import { megabytes, printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { geometricMean, type Timing, timeEngines } from '../harness/timing.ts';

/** Each form of each application is a bundle of its own, so that it loads only the packages that it uses. */
function engineFor(name: string, form: 'job' | 'loop'): Engine {
  const source = `
    import { ${form} } from './applications/${name}.ts';
    import { runRequested } from './programs/protocol.ts';
    ${form === 'job' ? "import { Context } from 'threadfold';" : ''}
    await runRequested({ '${name}': ${form === 'job' ? '(files) => job(new Context(), files)' : 'loop'} });`;
  return { name: form === 'job' ? OURS : PLAIN, ...programFromSource(`${name}-${form}`, source) };
}

/** Prints a table, and gives our time over the peer's for each application. */
async function compare(names: string[], peerFor: (name: string) => Engine, files: Files, rounds: number) {
  const rows: (string | number)[][] = [];
  const ratios = new Map<string, number>();
  let peerName = '';
  for (const name of names) {
    const peer = peerFor(name);
    const timings = await timeEngines(name, [peer, engineFor(name, 'job')], files, rounds);
    const both = [OURS, peer.name].map((engine) => timings.get(engine) as Timing);
    const ratio = both[0].seconds / both[1].seconds;
    ratios.set(name, ratio);
    rows.push([
      name,
      short(ratio),
      ...both.map(({ seconds }) => short(seconds)),
      ...both.map(({ peakBytes }) => megabytes(peakBytes)),
    ]);
    peerName = peer.name;
  }
  printTable('Applications: whole process, in seconds', [
    ['Program', 'Ratio', OURS, peerName, 'Our MB', 'Its MB'],
    ...rows,
  ]);
  return ratios;
}

export async function applications(wanted: string[], scale: number, rounds: number): Promise<void> {
  const files = applicationFiles(scale);
  const [looped, queried] = [BESIDE_LOOP, BESIDE_DUCKDB].map((names) => names.filter((name) => wanted.includes(name)));
  const verdicts: string[][] = [];
  if (looped.length > 0) {
    const ratios = await compare(looped, (name) => engineFor(name, 'loop'), files, rounds);
    const [[slowest, worst]] = [...ratios].sort(([, a], [, b]) => b - a);
    verdicts.push(
      verdict("Time over the loop's, geometric mean", geometricMean([...ratios.values()]), { atMost: 0.45 }),
      verdict(`Time over the loop's, worst (${slowest})`, worst, { atMost: 0.9 }),
    );
  }
  if (queried.length > 0) {
    const duckDb = await duckDbPeer();
    for (const [name, ratio] of await compare(queried, () => duckDb, files, rounds))
      verdicts.push(verdict(`Time over DuckDB's, ${name}`, ratio, { atMost: 2 }));
  }
  printVerdicts('Applications: targets', verdicts);
}
