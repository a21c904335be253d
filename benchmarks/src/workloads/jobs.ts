import type { Context } from 'threadfold';
import {
  type Jobs,
  keyedAnswer,
  LINKS_PER_PAGE,
  linkTarget,
  medianOf,
  ROUNDS,
  type RunSummary,
  scatter,
  sortAnswer,
  wordAnswer,
} from './definitions.ts';

/** The workloads as a user would write them: the public API, ordinary lambdas and default options. */
export function jobsOn(sc: Context): Jobs {
  const ratingsOf = (file: string) =>
    sc.csvFile(file, { columns: { userId: 'number', rating: 'number' } }).map((r) => [r.userId, r.rating]);

  return {
    pipeline: async ({ integers }) => [
      await sc
        .range(0, integers)
        .map((i) => (i % 1000) * 3)
        .filter((n) => n % 2 === 0)
        .reduce((a, b) => a + b),
    ],

    wordCount: async ({ wordsFile }) =>
      wordAnswer(
        await sc
          .textFile(wordsFile)
          .flatMap((line) => line.split(' '))
          .map((word) => [word, 1])
          .reduceByKey((a, b) => a + b)
          .collect(),
      ),

    ratings: async ({ ratingsFile }) =>
      keyedAnswer(
        await ratingsOf(ratingsFile)
          .combineByKey(
            (v) => ({ sum: v, count: 1 }),
            (c, v) => ({ sum: c.sum + v, count: c.count + 1 }),
            (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
          )
          .mapValues((c) => c.sum / c.count)
          .collect(),
      ),

    manyKeys: ({ pairs, keys }) =>
      sc
        .range(0, pairs)
        .map((i) => [scatter(i) % keys, 1])
        .reduceByKey((a, b) => a + b)
        .values()
        .aggregate(
          [0, 0],
          (total, count) => [total[0] + 1, total[1] + count * count],
          (a, b) => [a[0] + b[0], a[1] + b[1]],
        ),

    median: async ({ ratingsFile }) =>
      keyedAnswer(
        await ratingsOf(ratingsFile)
          .groupByKey()
          .mapValues((ratings) => medianOf(new Float64Array(ratings).sort()))
          .collect(),
      ),

    async join({ joinRows }) {
      const left = sc.range(0, joinRows).map((i) => [(i * 7919) % joinRows, i % 1000]);
      const right = sc.range(0, joinRows).map((i) => [(i * 104729) % joinRows, i % 7]);
      return [
        await left
          .join(right)
          .values()
          .map((both) => both[0] * both[1])
          .sum(),
      ];
    },

    sort: async ({ sortRows }) =>
      sortAnswer(
        await sc
          .range(0, sortRows)
          .map((i) => [scatter(i), i])
          .sortByKey()
          .keys()
          .mapPartitions((keys) => {
            let [count, first, last, descents] = [0, 0, 0, 0];
            for (const key of keys) {
              if (count++ === 0) first = key;
              else if (key < last) descents++;
              last = key;
            }
            return [[count, first, last, descents] as RunSummary];
          })
          .collect(),
      ),

    async pageRank({ pages }) {
      const links = sc
        .range(0, pages * LINKS_PER_PAGE)
        .map((link) => [link % pages, linkTarget(link, pages)])
        .groupByKey()
        .cache();
      let ranks = links.mapValues(() => 1);
      for (let round = 0; round < ROUNDS; round++) {
        ranks = links
          .join(ranks)
          .values()
          .flatMap(([targets, rank]) => targets.map((target): [number, number] => [target, rank / targets.length]))
          .reduceByKey((a, b) => a + b)
          .mapValues((sum) => 0.15 + 0.85 * sum);
      }
      const answer = keyedAnswer(await ranks.collect());
      links.unpersist();
      return answer;
    },

    trivial: async () => [await sc.parallelize([14, 21, 88, 99, 455]).reduce((a, b) => a + b)],
  };
}
