import fc from 'fast-check';
import { aggregators } from 'threadfold';
import { describe, expect, test } from 'vitest';
import {
  agreement,
  exactQuantile,
  failsWith,
  grouped,
  integers,
  keys,
  letters,
  pairsOf,
  plus,
  textOf,
} from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext({ checkReducers: 'error' });
const agrees = agreement(sc);

const rows = fc.record({ n: integers, name: letters }, { noNullPrototype: true });
const nOf = (row) => row.n;
const sum = (all) => all.reduce(plus, 0);
const byN = (all, sign) => all.toSorted((a, b) => sign * (a.n - b.n));
const distinct = (all) => new Set(new Map(all.map((key) => [textOf(key), key])).values());

const joining = {
  createAccumulator: () => ({ text: '' }),
  add: (letter, joined) => Object.assign(joined, { text: joined.text + letter }),
  merge: (a, b) => ({ text: a.text + b.text }),
  getResult: ({ text }) => text.toUpperCase(),
};

const firstTakesAll = {
  createAccumulator: () => null,
  add(row, first) {
    return this.merge(first, row);
  },
  merge: (a, b) => (a && b ? Object.assign(a, { n: a.n + b.n }) : (a ?? b)),
  getResult: (first) => first?.n ?? 0,
};

describe.each([
  ['count', keys, aggregators.count(), (all) => all.length],
  ['sum', integers, aggregators.sum(), sum],
  ['sum of a field', rows, aggregators.sum(nOf), (all) => sum(all.map(nOf))],
  ['mean', rows, aggregators.mean(nOf), (all) => sum(all.map(nOf)) / all.length],
  ['minBy', rows, aggregators.minBy(nOf), (all) => byN(all, 1)[0]],
  ['maxBy', rows, aggregators.maxBy(nOf), (all) => byN(all, -1)[0]],
  ['topK', rows, aggregators.topK(2, nOf), (all) => byN(all, -1).slice(0, 2)],
  ['topK of none', integers, aggregators.topK(0), () => []],
  ['distinctSet', keys, aggregators.distinctSet(), distinct],
  ['distinctSet of a field', rows, aggregators.distinctSet(nOf), (all) => new Set(all.map(nOf))],
  ['countDistinct', keys, aggregators.countDistinct(), (all) => distinct(all).size],
  [
    'quantiles',
    rows,
    aggregators.quantiles([0, 0.25, 0.5, 1], nOf),
    (all) =>
      [0, 0.25, 0.5, 1].map((at) =>
        exactQuantile(
          all.map(nOf).sort((a, b) => a - b),
          at,
        ),
      ),
  ],
  [
    'all, nested',
    rows,
    aggregators.all({
      n: aggregators.count(),
      more: aggregators.all({ sum: aggregators.sum(nOf), best: aggregators.maxBy(nOf) }),
    }),
    (all) => ({ n: all.length, more: { sum: sum(all.map(nOf)), best: byN(all, -1)[0] } }),
  ],
  [
    "all, with the user's own",
    letters,
    aggregators.all({ text: joining, n: aggregators.count() }),
    (all) => ({ text: all.join('').toUpperCase(), n: all.length }),
  ],
  [
    'all, with one that changes its values',
    rows,
    aggregators.all({ first: firstTakesAll, sum: aggregators.sum(nOf), top: aggregators.maxBy(nOf) }),
    (all) => ({ first: sum(all.map(nOf)), sum: sum(all.map(nOf)), top: byN(all, -1)[0] }),
  ],
  ["the user's own", letters, joining, (all) => all.join('').toUpperCase()],
])('%s', (_, values, aggregator, onArray) => {
  test('reduces a whole RDD', () => agrees(values, (rdd) => rdd.aggregate(aggregator), onArray));
  test('reduces each key', () =>
    agrees.inAnyOrder(
      pairsOf(fc.nat(2), values),
      (rdd) => rdd.aggregateByKey(aggregator, 2),
      (all) => grouped(all).map(([key, group]) => [key, onArray(group)]),
    ));
});

test('stats gives what the action gives, whole and by key', async () => {
  const numbers = sc.range(0, 100, 1, 3).map(Math.sqrt);
  const stats = await numbers.stats();
  expect(await numbers.aggregate(aggregators.stats())).toEqual(stats);
  expect(
    await numbers
      .keyBy(() => 'all')
      .aggregateByKey(aggregators.stats())
      .collect(),
  ).toEqual([['all', stats]]);
});

test.each(['sum', 'mean', 'stats'])('%s of text fails by name', (name) =>
  failsWith('NOT_A_NUMBER', new RegExp(`aggregators.${name} `), () =>
    sc.parallelize(['1']).aggregate(aggregators[name]()),
  ),
);

test('an aggregator that was not called, or lacks a method, is refused', async () => {
  await failsWith('INVALID_ARGUMENT', /aggregators\.mean\(\)/, () => sc.range(3).aggregate(aggregators.mean));
  await failsWith('INVALID_ARGUMENT', /getResult/, () => sc.range(3).aggregate({ ...joining, getResult: undefined }));
  await failsWith('INVALID_ARGUMENT', /comparator/, () => aggregators.topK(3, (a, b) => a - b));
});

test('keys do not share a zero that createAccumulator hands out each time', () => {
  const zero = { sum: 0 };
  const summing = {
    createAccumulator: () => zero,
    add(value, total) {
      total.sum += value;
      return total;
    },
    merge: (a, b) => ({ sum: a.sum + b.sum }),
    getResult: (total) => total.sum,
  };
  const onRdd = (rdd) =>
    rdd
      .keyBy((n) => n)
      .aggregateByKey(summing)
      .values()
      .sum();
  return agrees(integers, onRdd, sum);
});
