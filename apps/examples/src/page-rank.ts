// PageRank. The links are partitioned once, so each round shuffles only the shares of rank.
//   threadfold submit page-rank.ts [links.txt]     with a line "from to" for each link
import { Context } from 'threadfold';
import { seededRandom } from './support/random.ts';
import { printTable } from './support/table.ts';

const DAMPING = 0.85;
const ROUNDS = 30;

function sampleLinks(): string[] {
  console.log('No file given, so this is a synthetic graph, in which low page numbers draw the most links.\n');
  const random = seededRandom(677);
  const page = (skew: number) => `page-${Math.floor(1000 * random() ** skew)}`;
  return Array.from({ length: 8000 }, () => `${page(1)} ${page(3)}`);
}

await using sc = new Context();
const links = (process.argv[2] ? sc.textFile(process.argv[2]) : sc.parallelize(sampleLinks()))
  .map((line) => line.trim())
  .filter((line) => line !== '' && !line.startsWith('#'))
  .flatMap((line): [string, string[]][] => {
    const [from, to, ...more] = line.split(/\s+/);
    if (!to || more.length > 0) throw new Error(`Expected "from to", but a line is "${line}".`);
    // A page that links nowhere still has a rank.
    return [
      [from, [to]],
      [to, []],
    ];
  })
  .groupByKey()
  .mapValues((targets) => [...new Set(targets.flat())])
  .cache();

const pages = await links.count();
let ranks = links.mapValues(() => 1 / pages);
for (let round = 0; round < ROUNDS; round++) {
  const received = links
    .join(ranks)
    .flatMap(([, [targets, rank]]) =>
      targets.map((target): [string, number] => [target, (DAMPING * rank) / targets.length]),
    )
    .reduceByKey((a, b) => a + b, links.partitioner);
  // Whatever followed no link, by damping or from a dead end, goes to all pages alike.
  const base = (1 - (await received.values().sum())) / pages;
  ranks = links.leftOuterJoin(received).mapValues(([, share = 0]) => base + share);
}

const best = await ranks.takeOrdered(10, ([page, rank]) => [-rank, page]);
console.log(`The highest ranks of ${pages.toLocaleString('en-US')} pages, after ${ROUNDS} rounds\n`);
printTable(best.map(([page, rank]) => ({ page, rank: rank.toFixed(4) })));
