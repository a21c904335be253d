// What a careful programmer writes on one thread: streamed input, plain loops, Maps, and no needless arrays.
import {
  type Inputs,
  keyedAnswer,
  LINKS_PER_PAGE,
  linkTarget,
  medianOf,
  ROUNDS,
  scatter,
  wordAnswer,
} from '../workloads/definitions.ts';
import { forEachLine, forEachRow } from './lines.ts';
import { runRequested } from './protocol.ts';

function forEachRating(path: string, visit: (user: number, rating: number) => void): Promise<void> {
  return forEachRow(path, (cells) => visit(Number(cells[0]), Number(cells[2])));
}

function append<K, V>(groups: Map<K, V[]>, key: K, value: V): void {
  const group = groups.get(key);
  if (group) group.push(value);
  else groups.set(key, [value]);
}

await runRequested<Inputs>({
  pipeline({ integers }) {
    let sum = 0;
    for (let i = 0; i < integers; i++) {
      const n = (i % 1000) * 3;
      if (n % 2 === 0) sum += n;
    }
    return [sum];
  },

  async wordCount({ wordsFile }) {
    const counts = new Map<string, number>();
    await forEachLine(wordsFile, (line) => {
      for (const word of line.split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1);
    });
    return wordAnswer(counts);
  },

  async ratings({ ratingsFile }) {
    const totals = new Map<number, { sum: number; count: number }>();
    await forEachRating(ratingsFile, (user, rating) => {
      const total = totals.get(user);
      if (total) {
        total.sum += rating;
        total.count++;
      } else totals.set(user, { sum: rating, count: 1 });
    });
    return keyedAnswer(Array.from(totals, ([user, { sum, count }]) => [user, sum / count]));
  },

  manyKeys({ pairs, keys }) {
    const counts = new Map<number, number>();
    for (let i = 0; i < pairs; i++) {
      const key = scatter(i) % keys;
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
    let squares = 0;
    for (const count of counts.values()) squares += count * count;
    return [counts.size, squares];
  },

  async median({ ratingsFile }) {
    const groups = new Map<number, number[]>();
    await forEachRating(ratingsFile, (user, rating) => append(groups, user, rating));
    return keyedAnswer(Array.from(groups, ([user, ratings]) => [user, medianOf(new Float64Array(ratings).sort())]));
  },

  join({ joinRows }) {
    const left = new Map<number, number[]>();
    for (let i = 0; i < joinRows; i++) append(left, (i * 7919) % joinRows, i % 1000);
    let sum = 0;
    for (let i = 0; i < joinRows; i++)
      for (const value of left.get((i * 104729) % joinRows) ?? []) sum += value * (i % 7);
    return [sum];
  },

  sort({ sortRows }) {
    // A key and its value in one word let the native sort move both.
    const records = new BigUint64Array(sortRows);
    const halves = new Uint32Array(records.buffer);
    for (let i = 0; i < sortRows; i++) {
      halves[2 * i] = i;
      halves[2 * i + 1] = scatter(i);
    }
    records.sort();
    let descents = 0;
    for (let i = 1; i < sortRows; i++) if (halves[2 * i + 1] < halves[2 * i - 1]) descents++;
    return [sortRows, halves[1], halves[2 * sortRows - 1], descents];
  },

  pageRank({ pages }) {
    const links = new Map<number, number[]>();
    for (let link = 0; link < pages * LINKS_PER_PAGE; link++) append(links, link % pages, linkTarget(link, pages));
    let ranks = new Map(Array.from(links.keys(), (page) => [page, 1]));
    for (let round = 0; round < ROUNDS; round++) {
      const sums = new Map<number, number>();
      for (const [page, rank] of ranks) {
        const targets = links.get(page) ?? [];
        for (const target of targets) sums.set(target, (sums.get(target) ?? 0) + rank / targets.length);
      }
      for (const [page, sum] of sums) sums.set(page, 0.15 + 0.85 * sum);
      ranks = sums;
    }
    return keyedAnswer(ranks);
  },

  trivial: () => [[14, 21, 88, 99, 455].reduce((a, b) => a + b)],
});
