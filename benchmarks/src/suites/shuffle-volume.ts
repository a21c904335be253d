import { deepStrictEqual } from 'node:assert';
import { Context, type RDD } from 'threadfold';
import { type Panel, writeChart } from '../harness/chart.ts';
import { seededRandom, zipf } from '../harness/generate.ts';
import { printTable } from '../harness/table.ts';

type Pairs = RDD<[number, number]>;

const add = (a: number, b: number) => a + b;
const WAYS: Record<string, (pairs: Pairs) => Pairs> = {
  groupByKey: (pairs) => pairs.groupByKey().mapValues((values) => values.reduce(add)),
  reduceByKey: (pairs) => pairs.reduceByKey(add),
  aggregateByKey: (pairs) => pairs.aggregateByKey(0, add, add),
  combineByKey: (pairs) => pairs.combineByKey((value) => value, add, add),
};

/** Each group of three varies one thing. `skew` is the exponent of a Zipf distribution; 0 is uniform. */
const CASES = [
  ...[100, 10_000, 1_000_000].map((keys) => ({ keys, skew: 0, partitions: 8 })),
  ...[0, 1, 1.5].map((skew) => ({ keys: 100_000, skew, partitions: 8 })),
  ...[2, 16, 128].map((partitions) => ({ keys: 10_000, skew: 0, partitions })),
];

/** How much each way of summing by key sends through the shuffle. */
export async function shuffleVolume(scale: number): Promise<void> {
  const sc = new Context({ workers: 2 });
  const count = Math.round(1e6 * scale);
  const rows: (string | number)[][] = [['Keys', 'Skew', 'Partitions', ...Object.keys(WAYS)]];
  const panels: Panel[] = [];
  for (const { keys, skew, partitions } of CASES) {
    const data = Int32Array.from({ length: count }, zipf(keys, skew, seededRandom(3)));
    const expected = new Map<number, number>();
    for (const key of data) expected.set(key, (expected.get(key) ?? 0) + 1 + (key % 5));
    const pairs = sc.parallelize(data, partitions).map((key) => [key, 1 + (key % 5)]);
    const bars: Panel['bars'] = [];
    const cells: string[] = [];
    for (const [label, way] of Object.entries(WAYS)) {
      deepStrictEqual(await way(pairs).collectAsMap(), expected);
      const { shuffleRecords = 0, shuffleBytes = 0 } = sc.lastJob ?? {};
      const text = `${Math.round(shuffleBytes / 1024).toLocaleString('en-US')} KB`;
      bars.push({ label, value: shuffleBytes, text, highlight: label !== 'groupByKey' });
      cells.push(`${shuffleRecords.toLocaleString('en-US')} (${text})`);
    }
    rows.push([keys, skew, partitions, ...cells]);
    panels.push({ title: `${keys.toLocaleString('en-US')} keys, skew ${skew}, ${partitions} partitions`, bars });
  }
  await sc.stop();
  const title = `Shuffled to sum ${count.toLocaleString('en-US')} pairs by key`;
  printTable(`${title}: records (bytes)`, rows);
  writeChart('shuffle-volume.svg', title, panels);
}
