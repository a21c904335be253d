import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Context, RDD } from 'threadfold';
import { type Event, type Files, JOIN_KEYS, type Join, SAVED_COLUMNS, type Spellings } from '../definitions.ts';
import { digest } from './group-bys.ts';

type Saved = { id1: string; id3: string; id6: number; v3: number };

const LEFT_COLUMNS = { id1: 'number', id2: 'number', id3: 'number', id5: 'string', v1: 'number' } as const;

export function movingOn(sc: Context): Spellings<'paths' | 'sortSave' | Join> {
  const saving =
    (sorted: (rows: RDD<Saved>) => RDD<Saved>) =>
    async ({ groups }: Files) => {
      const folder = mkdtempSync(join(tmpdir(), 'threadfold-bench-'));
      try {
        await sorted(sc.csvFile(groups, { columns: SAVED_COLUMNS })).saveAsParquetFile(join(folder, 'out'));
        const saved = sc.parquetFile<Saved>(join(folder, 'out'));
        const { id3 } = await saved.first();
        return [await saved.count(), Number(id3.slice(2))];
      } finally {
        rmSync(folder, { recursive: true });
      }
    };

  /** db-benchmark's joins. Its check of the result is the number of rows and the sums of `v1` and `v2`. */
  const joining = (name: Join) => {
    const [table, key, isOuter] = JOIN_KEYS[name];
    const left = (files: Files) => sc.csvFile(files.joinLeft, { columns: LEFT_COLUMNS });
    const right = (files: Files) =>
      sc.csvFile(files[table], { columns: { [key]: LEFT_COLUMNS[key], v2: 'number' } }) as RDD<
        Record<string, unknown> & { v2: number }
      >;
    return {
      leftFirst(files: Files) {
        const [rows, others] = [left(files).keyBy((r): unknown => r[key]), right(files).keyBy((r) => r[key])];
        return (isOuter ? rows.leftOuterJoin(others) : rows.join(others))
          .map(([, [row, other]]) => [1, row.v1, other?.v2 ?? 0])
          .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
      },
      async rightFirst(files: Files) {
        const rows = left(files).map((r): [unknown, number] => [r[key], r.v1]);
        const others = right(files).map((r): [unknown, number] => [r[key], r.v2]);
        const sums = await (isOuter ? others.rightOuterJoin(rows) : others.join(rows))
          .values()
          .map(([v2 = 0, v1]) => ({ count: 1, v1, v2 }))
          .reduce((a, b) => ({ count: a.count + b.count, v1: a.v1 + b.v1, v2: a.v2 + b.v2 }));
        return Object.values(sums);
      },
    };
  };

  return {
    paths: {
      groupBy: ({ events }) =>
        digest(
          sc
            .jsonFile<Event>(events)
            .groupBy((e) => e.user.id)
            .mapValues((visits) => new Set(visits.map((e) => e.page.path)).size),
          ([id, count]) => [[id], [count]],
        ),
      loop: ({ events }) =>
        digest(
          sc
            .jsonFile<Event>(events)
            .keyBy(({ user }) => user.id)
            .groupByKey(),
          ([id, visits]) => {
            const seen = new Set<string>();
            for (const { page } of visits) seen.add(page.path);
            return [[id], [seen.size]];
          },
        ),
    },
    sortSave: {
      sortBy: saving((rows) => rows.sortBy((r) => r.id3)),
      sortByKey: saving((rows) =>
        rows
          .map((r): [string, Saved] => [r.id3, r])
          .sortByKey()
          .values(),
      ),
    },
    j1: joining('j1'),
    j2: joining('j2'),
    j3: joining('j3'),
    j4: joining('j4'),
    j5: joining('j5'),
  };
}
