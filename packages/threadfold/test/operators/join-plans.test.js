import fc from 'fast-check';
import { aggregators, HashPartitioner } from 'threadfold';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();
const plus = (a, b) => a + b;
const SALES = 20_000;
const sales = (partitions = 3) => sc.range(0, SALES, 1, partitions).map((n) => [n % 1000, n]);
const shops = Array.from({ length: 30 }, (_, n) => [(n * 37) % 1100, `shop ${n % 25}`]).concat([[37, 'twin']]);

async function plansOf(job) {
  const plans = new Set();
  const off = sc.on('stageStart', ({ joins = [] }) => joins.map(({ kind, side }) => plans.add(`${kind} ${side}`)));
  const result = await job().finally(off);
  return { result, plans: [...plans], shuffled: sc.lastJob.shuffleRecords };
}

/** The partitions as a join without any plan gives them. */
function joined(left, right, keepsLeft, keepsRight, partitions) {
  const partitioner = new HashPartitioner(partitions);
  const [leftKeys, byKey] = [new Set(left.map(([key]) => key)), new Map()];
  for (const [key, value] of right) byKey.set(key, [...(byKey.get(key) ?? []), value]);
  const pairs = [
    ...left.flatMap(([key, a]) => (byKey.get(key) ?? (keepsLeft ? [undefined] : [])).map((b) => [key, [a, b]])),
    ...right.filter(([key]) => keepsRight && !leftKeys.has(key)).map(([key, b]) => [key, [undefined, b]]),
  ];
  return Array.from({ length: partitions }, (_, n) => pairs.filter(([key]) => partitioner.getPartition(key) === n));
}

const KINDS = {
  join: [false, false],
  leftOuterJoin: [true, false],
  rightOuterJoin: [false, true],
  fullOuterJoin: [true, true],
};
const allSales = Array.from({ length: SALES }, (_, n) => [n % 1000, n]);

test('whatever its plan, a join has the same partitions, order and totals', async () => {
  const way = fc.tuple(
    fc.constantFrom(...Object.keys(KINDS)),
    fc.boolean(),
    fc.constantFrom(1, 3, 5),
    fc.constantFrom(2, 4),
  );
  const property = fc.asyncProperty(way, async ([kind, isSmallFirst, slices, partitions]) => {
    const inOrder = (sides) => (isSmallFirst ? sides : sides.toReversed());
    const expected = joined(...inOrder([shops, allSales]), ...KINDS[kind], partitions);
    const [left, right] = inOrder([sc.parallelize(shops, 2), sales(slices)]);
    const rdd = left[kind](right, partitions);
    const weigh = ([key, [a, b]]) => key + 3 * `${a}`.length + 7 * `${b}`.length;
    expect(await rdd.map(weigh).sum()).toBe(expected.flat().map(weigh).reduce(plus));
    expect(JSON.stringify(await rdd.glom().collect())).toBe(JSON.stringify(expected));
    expect(await rdd.count()).toBe(expected.flat().length);
  });
  await fc.assert(property, { numRuns: 12 });
});

test('a small side spares the other its shuffle, whichever was written first', async () => {
  const small = () => sc.parallelize(shops, 1);
  const byShop = (rdd) => rdd.aggregateByKey(aggregators.count()).collectAsMap();
  const last = await plansOf(() =>
    byShop(
      sales()
        .join(small())
        .map(([, [n, shop]]) => [shop, n]),
    ),
  );
  const first = await plansOf(() => byShop(small().join(sales()).values()));
  expect([last.plans, first.plans]).toEqual([['broadcast right'], ['broadcast left']]);
  expect(Math.max(first.shuffled, last.shuffled)).toBeLessThan(150);
  expect(first.result).toEqual(last.result);
  expect(first.result.get('twin')).toBe(20);
});

test('where the order can be seen, the rows that cannot match are dropped before their shuffle', async () => {
  const { result, plans, shuffled } = await plansOf(() => sales().join(sc.parallelize(shops)).collect());
  expect(plans).toEqual(['filter right']);
  expect(shuffled).toBeLessThan(2 * result.length);
});

test('a side that a filter makes small is found out, though its source is the larger', async () => {
  const rare = sc
    .range(0, 300_000)
    .filter((n) => n % 5000 === 0)
    .keyBy((n) => n / 5000);
  const all = sc.range(0, 100_000).keyBy((n) => n % 100);
  expect(await plansOf(() => rare.join(all).count())).toMatchObject({ result: 60_000, plans: ['broadcast left'] });
});

test.each([
  ['joins strings', (a, b) => a + b, (n) => `${n} `],
  ['keeps the last', (_, b) => b, (n) => n],
  [
    'keeps a field of the first',
    (a, b) => {
      a.sum += b.sum;
      return a;
    },
    (n) => ({ sum: n, first: n }),
  ],
])('a reducer that %s is given the joined records in their usual order', async (_, reducer, make) => {
  const values = joined(shops, allSales, false, false, 3)
    .flat()
    .map(([, [, n]]) => make(n));
  const expected = structuredClone(values).reduce(reducer);
  const rdd = () =>
    sc
      .parallelize(shops, 2)
      .join(sales())
      .map(([, [, n]]) => make(n));
  expect(await rdd().reduce(reducer)).toEqual(expected);
  expect(
    await rdd()
      .keyBy(() => 'all')
      .reduceByKey(reducer)
      .collect(),
  ).toEqual([['all', expected]]);
});

test('a step that remembers earlier records sees the usual partitions', async () => {
  const seen = new Set();
  const firsts = sales()
    .join(sc.parallelize(shops))
    .filter(([key]) => !seen.has(key) && seen.add(key));
  expect(await firsts.count()).toBe(new Set(shops.map(([key]) => key).filter((key) => key < 1000)).size);
});

test('an accumulator on the large side counts each record once, over several actions', async () => {
  const read = sc.accumulator(0);
  const rdd = sales()
    .filter(() => !read.add(1))
    .join(sc.parallelize(shops));
  await rdd.count();
  await rdd.collect();
  expect(read.value).toBe(SALES);
});
