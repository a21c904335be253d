import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Command, measure } from '../harness/measure.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import { auctionEvents, NEXMARK } from './auctions.ts';
import { jsonLinesFile } from './files.ts';
import { flink, flinkVersion } from './flink.ts';

/** Nexmark beside Flink's DataStream API, on events that both read from one file, or that each makes in memory. */
export async function nexmark(from: 'file' | 'memory', quick: boolean): Promise<void> {
  const count = quick ? 100_000 : 5_000_000;
  const input = from === 'file' ? jsonLinesFile(`auctions-${count}`, auctionEvents(count)) : String(count);
  const [ours, theirs] = [nodeProgram('nexmark'), flink('Nexmark')];
  const warm = async (command: Command, query: string) => {
    const { answer, times } = await measure({ ...command, args: [...command.args, query, input, quick ? '2' : '3'] });
    return { answer, rate: count / Math.min(...times.slice(1)) / 1000 };
  };
  const rows: [string, number, number][] = [];
  for (const query of NEXMARK) {
    console.error(`Nexmark ${query}...`);
    const [a, b] = [await warm(ours, query), await warm(theirs, query)];
    assertSameAnswer(a.answer, b.answer, `threadfold, unlike Flink, on ${query}`);
    rows.push([query, a.rate, b.rate]);
  }
  printTable(`Nexmark from ${from}: million events a second, warm, with equal results`, [
    ['Query', 'threadfold', `Flink ${flinkVersion()}`, 'Advantage'],
    ...rows.map(([query, a, b]) => [query, short(a), short(b), `${short(a / b)}x`]),
  ]);
  const ratios = rows.map(([, a, b]) => a / b);
  const mean = ratios.reduce((a, b) => a * b) ** (1 / ratios.length);
  if (quick) return;
  printVerdicts('Nexmark targets', [
    verdict("Our throughput / Flink's, at worst", Math.min(...ratios), { atLeast: 1 }),
    verdict('The same, as a geometric mean', mean, { atLeast: 1.5 }),
  ]);
}
