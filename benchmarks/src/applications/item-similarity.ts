// The cosine similarity of each pair of items that at least three users have both rated.
import { digest, type Job, type Loop, RATING_COLUMNS } from './definitions.ts';
import { lengthFor, readColumns } from './reading.ts';

const MIN_USERS = 3;

type Sums = { xy: number; xx: number; yy: number; users: number };

const cosine = ({ xy, xx, yy }: Sums) => xy / Math.sqrt(xx * yy);
const weightOf = (a: number, b: number, similarity: number) => similarity * (1 + ((a + 2 * b) % 10));

export const job: Job = async (sc, files) => {
  const similarities = await sc
    .csvFile(files.ratings, { columns: RATING_COLUMNS })
    .groupBy((row) => row.user)
    .flatMap(([, rows]) => {
      const pairs: [[number, number], Sums][] = [];
      for (const a of rows) {
        for (const b of rows) {
          if (a.item < b.item)
            pairs.push([[a.item, b.item], { xy: a.rating * b.rating, xx: a.rating ** 2, yy: b.rating ** 2, users: 1 }]);
        }
      }
      return pairs;
    })
    .reduceByKey((p, q) => ({ xy: p.xy + q.xy, xx: p.xx + q.xx, yy: p.yy + q.yy, users: p.users + q.users }))
    .filter(([, sums]) => sums.users >= MIN_USERS)
    .mapValues(cosine)
    .collect();
  return digest(similarities, ([[a, b], similarity]) => weightOf(a, b, similarity));
};

export const loop: Loop = async (files) => {
  const [users, items, ratings] = await readColumns(files.ratings, 3);
  const rowsByUser = new Map<number, number[]>();
  for (const [row, user] of users.entries()) rowsByUser.get(user)?.push(row) ?? rowsByUser.set(user, [row]);
  const width = lengthFor(items);
  const byPair = new Map<number, Sums>();
  for (const rows of rowsByUser.values()) {
    for (const a of rows) {
      for (const b of rows) {
        if (items[a] >= items[b]) continue;
        const pair = items[a] * width + items[b];
        let sums = byPair.get(pair);
        if (!sums) {
          sums = { xy: 0, xx: 0, yy: 0, users: 0 };
          byPair.set(pair, sums);
        }
        sums.xy += ratings[a] * ratings[b];
        sums.xx += ratings[a] ** 2;
        sums.yy += ratings[b] ** 2;
        sums.users++;
      }
    }
  }
  const common = [...byPair].filter(([, sums]) => sums.users >= MIN_USERS);
  return digest(common, ([pair, sums]) => weightOf(Math.floor(pair / width), pair % width, cosine(sums)));
};
