// Jobs that are timed against each other, to show what one part of the engine costs.
import { pbkdf2Sync } from 'node:crypto';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RDD } from 'threadfold';
import { SAVED_COLUMNS } from '../queries/definitions.ts';
import { scatter } from '../workloads/definitions.ts';
import { runRequested } from './protocol.ts';

export interface CostInputs {
  groups: string;
  records: number;
}

type Order = { customer: string; total: number; at: Date };

/** The plain loops do not pay for loading the library. */
const context = async () => new (await import('threadfold')).Context();

const ordersOf = (count: number): Order[] =>
  Array.from({ length: count }, (_, n) => ({
    customer: `customer-${scatter(n) % 10_000}`,
    total: (n % 1000) / 4,
    at: new Date(1.7e12 + 1000 * n),
  }));

/** Takes a microsecond or two. */
function score({ total }: Order): number {
  let result = total;
  for (let round = 0; round < 150; round++) result = Math.sqrt(result + round);
  return result;
}

const totalOf = (sums: number[]) => [sums.length, sums.reduce((a, b) => a + b)];

const inLoop = (amountOf: (order: Order) => number) => (given: CostInputs) => {
  const sums = new Map<string, number>();
  for (const order of ordersOf(given.records))
    sums.set(order.customer, (sums.get(order.customer) ?? 0) + amountOf(order));
  return totalOf([...sums.values()]);
};

const inParallel = (amountOf: (order: Order) => number) => async (given: CostInputs) => {
  const orders = (await context()).parallelize(ordersOf(given.records));
  const sums = orders.map((order) => [order.customer, amountOf(order)]).reduceByKey((a, b) => a + b);
  return totalOf(await sums.values().collect());
};

const inPartitions =
  (partitions: number) =>
  async ({ records }: CostInputs) => {
    const pairs = (await context()).range(0, records, 1, partitions).map((n) => [scatter(n) % 100_000, 1]);
    return [await pairs.reduceByKey((a, b) => a + b).count()];
  };

/** Each record takes a few hundred microseconds. */
const withSlowLambda =
  (partitions: number | undefined) =>
  async ({ records }: CostInputs) => {
    const ids = (await context()).range(0, records, 1, partitions);
    return [await ids.map((id) => pbkdf2Sync(String(id), 'salt', 1000, 4, 'sha256').readUInt16LE()).sum()];
  };

const rowsOf = async ({ groups }: CostInputs) => (await context()).csvFile(groups, { columns: SAVED_COLUMNS });

/** Gives the size of what was saved. */
const saving = (save: (rows: RDD<object>, folder: string) => Promise<void>) => async (given: CostInputs) => {
  const parent = mkdtempSync(join(tmpdir(), 'threadfold-bench-'));
  const folder = join(parent, 'out');
  try {
    await save(await rowsOf(given), folder);
    return [readdirSync(folder).reduce((bytes, name) => bytes + statSync(join(folder, name)).size, 0)];
  } finally {
    rmSync(parent, { recursive: true });
  }
};

type Row = { id1: string; id6: number; v3: number };
type Summary = { n: number; sum: number; mean: number };

const summarising =
  (summarise: (pairs: RDD<[string, Row]>) => Promise<RDD<[string, Summary]>>) => async (given: CostInputs) => {
    const summaries = await summarise((await rowsOf(given)).keyBy((row) => row.id1));
    return totalOf(await summaries.map(([, { n, sum, mean }]) => n + sum + mean).collect());
  };

const byHand = summarising(async (pairs) =>
  pairs
    .mapValues((row) => ({ n: 1, sum: row.id6, total: row.v3 }))
    .reduceByKey((a, b) => ({ n: a.n + b.n, sum: a.sum + b.sum, total: a.total + b.total }))
    .mapValues(({ n, sum, total }) => ({ n, sum, mean: total / n })),
);

const byAggregators = summarising(async (pairs) => {
  const { all, count, sum, mean } = (await import('threadfold')).aggregators;
  return pairs.aggregateByKey(all({ n: count(), sum: sum((row) => row.id6), mean: mean((row) => row.v3) }));
});

await runRequested<CostInputs>({
  lightLoop: inLoop((order) => order.total),
  lightParallel: inParallel((order) => order.total),
  heavyLoop: inLoop(score),
  heavyParallel: inParallel(score),
  byHand,
  byAggregators,
  fewPartitions: inPartitions(8),
  manyPartitions: inPartitions(1000),
  slowInOnePartition: withSlowLambda(1),
  slowInEvenPartitions: withSlowLambda(undefined),
  read: async (given) => [await (await rowsOf(given)).map((r) => r.id1.length + r.id3.length + r.id6 + r.v3).sum()],
  parquet: saving((rows, folder) => rows.saveAsParquetFile(folder)),
  csv: saving((rows, folder) => rows.saveAsCsvFile(folder)),
  json: saving((rows, folder) => rows.saveAsJsonFile(folder)),
});
