export const WORKLOADS = [
  'pipeline',
  'wordCount',
  'ratings',
  'manyKeys',
  'median',
  'join',
  'sort',
  'pageRank',
  'trivial',
] as const;
export type Workload = (typeof WORKLOADS)[number];

/** What every engine's program is given, as JSON. */
export interface Inputs {
  wordsFile: string;
  ratingsFile: string;
  integers: number;
  pairs: number;
  keys: number;
  joinRows: number;
  sortRows: number;
  pages: number;
}

/** A few numbers that depend on every record of the result, by which the engines are compared. */
export type Answer = number[];

export type Jobs = Record<Workload, (inputs: Inputs) => Answer | Promise<Answer>>;

export const LINKS_PER_PAGE = 10;
export const ROUNDS = 10;

/** Scatters consecutive integers over 0 to 2^32 - 1, in a way that every peer's language can repeat exactly. */
export function scatter(i: number): number {
  return Math.imul(i, 2654435761) >>> 0;
}

/** A product of two scattered numbers, so that low pages get many links, as popular ones do. */
export function linkTarget(link: number, pages: number): number {
  const bits = scatter(link);
  return Math.floor(((bits % pages) * ((bits >>> 11) % pages)) / pages);
}

export function wordAnswer(counts: Iterable<readonly [string, number]>): Answer {
  const answer = [0, 0, 0];
  for (const [word, count] of counts) {
    answer[0]++;
    answer[1] += count;
    answer[2] += count * count * word.length;
  }
  return answer;
}

/** For a number per user or page. */
export function keyedAnswer(values: Iterable<readonly [number, number]>): Answer {
  const answer = [0, 0];
  for (const [key, value] of values) {
    answer[0]++;
    answer[1] += value * ((key % 100) + 1);
  }
  return answer;
}

/** A run of sorted records: how many, the first and last key, and how often a key is below the one before. */
export type RunSummary = [count: number, first: number, last: number, descents: number];

export function sortAnswer(runs: RunSummary[]): Answer {
  return runs
    .filter((run) => run[0] > 0)
    .reduce((a, b) => [a[0] + b[0], a[1], b[2], a[3] + b[3] + Number(b[1] < a[2])]);
}

export function medianOf(sorted: ArrayLike<number>): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
