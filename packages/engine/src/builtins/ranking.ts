import { compareKeys } from '@threadfold/codec';

/** The best `[key, record]` entries so far. Once it has been trimmed, `worst` is the key to beat. */
export interface Ranking {
  entries: [key: unknown, record: unknown][];
  worst?: [key: unknown];
}

export function noRanking(): Ranking {
  return { entries: [] };
}

/** Sorts the entries and keeps `count` of them. `sign` is 1 for the smallest and -1 for the largest; earlier ones win ties. */
function trimRanking(ranking: Ranking, count: number, sign: number): Ranking {
  ranking.entries.sort((a, b) => sign * compareKeys(a[0], b[0]));
  if (ranking.entries.length >= count) {
    ranking.entries.length = count;
    if (count > 0) ranking.worst = [ranking.entries[count - 1][0]];
  }
  return ranking;
}

/** Trimming only when twice the count have gathered keeps the cost per record constant, as a heap would. */
export function addToRanking(ranking: Ranking, key: unknown, record: unknown, count: number, sign: number): Ranking {
  if (ranking.worst && sign * compareKeys(key, ranking.worst[0]) >= 0) return ranking;
  if (count === 1) return { entries: [[key, record]], worst: [key] };
  return ranking.entries.push([key, record]) >= 2 * count ? trimRanking(ranking, count, sign) : ranking;
}

export function mergeRankings(a: Ranking, b: Ranking, count: number, sign: number): Ranking {
  return trimRanking({ entries: a.entries.concat(b.entries) }, count, sign);
}

export const ranking = {
  addToRanking:
    (keyOf: (record: unknown) => unknown, count: number, sign: number) => (best: Ranking, record: unknown) =>
      addToRanking(best, keyOf(record), record, count, sign),
};
