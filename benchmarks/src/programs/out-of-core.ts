// Arguments: the operation, the number of records, the memory budget, and the kind of values: strings or objects.
import { Context, type RDD } from 'threadfold';
import { scatter } from '../workloads/definitions.ts';
import { peakBytes, type Report } from './protocol.ts';

const [operation, records, memory] = [process.argv[2], Number(process.argv[3]), process.argv[4]];
const sc = new Context({ workers: 2, memory });

type Value = string | { note: string; shop: string; at: Date; amount: number };
const asObjects = process.argv[5] === 'objects';

/** Records of 100 bytes: an integer key, and 96 characters or an object. */
function table(count: number, keys: number): RDD<[number, Value]> {
  const filler = Array.from({ length: 256 }, (_, n) =>
    String(n)
      .repeat(96)
      .slice(0, asObjects ? 62 : 86),
  );
  const valueFor = (i: number): Value => {
    const note = filler[i & 255] + (1e9 + i);
    return asObjects ? { note, shop: `shop ${100 + (i % 900)}`, at: new Date(i), amount: i / 2 } : note;
  };
  return sc.range(0, count).map((i) => [(i * 7919) % keys, valueFor(i)]);
}

const countAndSum = (numbers: RDD<number>) => numbers.stats().then(({ count, sum }) => [count, sum]);
/** It reads every field, so that all have to be moved. */
const indexIn = (value: Value) =>
  typeof value === 'string'
    ? Number(value.slice(86)) - 1e9
    : value.at.getTime() / 2 + value.amount + (value.note.length + value.shop.length - 80);

const operations: Record<string, () => Promise<number[]>> = {
  reduceByKey: () =>
    countAndSum(
      table(records, records / 2)
        .reduceByKey((_, b) => b)
        .values()
        .map(indexIn),
    ),
  groupByKey: () =>
    countAndSum(
      table(records, records / 10)
        .groupByKey()
        .values()
        .map((texts) => indexIn(texts[9])),
    ),
  join: () =>
    countAndSum(
      table(records / 2, records / 2)
        .join(table(records / 2, records / 2))
        .values()
        .map(([a, b]) => indexIn(a) + indexIn(b)),
    ),
  async sortByKey() {
    const runs = await table(records, records)
      .sortByKey()
      .filter(([, value]) => indexIn(value) >= 0)
      .keys()
      .mapPartitions((keys) => {
        let [first, next, misplaced] = [-1, 0, 0];
        for (const key of keys) {
          if (first < 0) first = key;
          else if (key !== next) misplaced++;
          next = key + 1;
        }
        return [{ first, next, misplaced }];
      })
      .collect();
    const gaps = runs.filter((run, n) => run.first !== (runs[n - 1]?.next ?? 0)).length;
    return [runs[runs.length - 1].next, runs.reduce((total, run) => total + run.misplaced, gaps)];
  },
  distinctStrings: async () => [
    await sc
      .range(0, records, 1, 1)
      .map((i) => [`key-${i}`, 1])
      .reduceByKey((a, b) => a + b, 1)
      .count(),
  ],
  wideShuffle: () => countAndSum(sc.range(0, records, 1, 1000).keyBy(scatter).partitionBy(1000).values()),
};

const start = performance.now();
const answer = await operations[operation]();
const report: Report = {
  answer,
  times: [performance.now() - start],
  peakBytes: peakBytes(),
  spillBytes: sc.lastJob?.spillBytes,
};
console.log(JSON.stringify(report));
