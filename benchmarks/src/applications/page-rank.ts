// As in Spark's own example, a page that gets no contribution in a round has no rank in the next.
import { digest, EDGE_COLUMNS, type Job, type Loop } from './definitions.ts';
import { lengthFor, readColumns } from './reading.ts';

const ROUNDS = 10;

const weightOf = ([page, rank]: [number, number]) => rank * (1 + (page % 100));

export const job: Job = async (sc, files) => {
  const links = sc
    .csvFile(files.edges, { columns: EDGE_COLUMNS })
    .map(({ from, to }): [number, number] => [from, to])
    .groupByKey()
    .cache();
  let ranks = links.mapValues(() => 1);
  for (let round = 0; round < ROUNDS; round++) {
    ranks = links
      .join(ranks)
      .flatMap(([, [targets, rank]]) => targets.map((target): [number, number] => [target, rank / targets.length]))
      .reduceByKey((a, b) => a + b)
      .mapValues((sum) => 0.15 + 0.85 * sum);
  }
  return digest(await ranks.collect(), weightOf);
};

export const loop: Loop = async (files) => {
  const [from, to] = await readColumns(files.edges, 2);
  const degrees = new Int32Array(lengthFor(from, to));
  for (const page of from) degrees[page]++;
  let ranks = new Float64Array(degrees.length).fill(1);
  for (let round = 0; round < ROUNDS; round++) {
    const sums = new Float64Array(degrees.length);
    for (let edge = 0; edge < from.length; edge++) sums[to[edge]] += ranks[from[edge]] / degrees[from[edge]];
    ranks = sums.map((sum) => (sum > 0 ? 0.15 + 0.85 * sum : 0));
  }
  return digest(
    [...ranks.entries()].filter(([, rank]) => rank > 0),
    weightOf,
  );
};
