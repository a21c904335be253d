import { describe, expect, test } from 'vitest';
import { agreement, integers, plus, rddOf } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const agrees = agreement(sc);

const sum = (all) => all.reduce(plus, 0);
const mean = (all) => sum(all) / Math.max(1, all.length);
const squares = (all) => sum(all.map((n) => (n - mean(all)) ** 2));
const variance = (all) => squares(all) / all.length;
const sampleVariance = (all) => squares(all) / Math.max(0, all.length - 1);
const figures = {
  sum,
  mean,
  variance,
  sampleVariance,
  stdev: (all) => Math.sqrt(variance(all)),
  sampleStdev: (all) => Math.sqrt(sampleVariance(all)),
};
const roughly = (number) => (Number.isNaN(number) ? number : expect.closeTo(number, 9));

test.each(Object.keys(figures))('%s is that of the array', (name) =>
  agrees(
    integers,
    (rdd) => rdd[name](),
    (all) => roughly(figures[name](all)),
  ),
);

test('stats has every figure', () =>
  agrees(
    integers,
    (rdd) => rdd.stats(),
    (all) => ({
      ...Object.fromEntries(Object.entries(figures).map(([name, figure]) => [name, roughly(figure(all))])),
      count: all.length,
      min: Math.min(...all),
      max: Math.max(...all),
    }),
  ));

test('histogram closes only its last bucket', () =>
  agrees(
    integers,
    (rdd) => rdd.histogram([-Infinity, 0, 5]),
    (all) => ({
      edges: [-Infinity, 0, 5],
      counts: [all.filter((n) => n < 0).length, all.filter((n) => n >= 0 && n <= 5).length],
    }),
  ));

test('the variance survives a large offset', async () => {
  const stats = await sc
    .range(0, 40_000, 1, 7)
    .map((n) => 1e12 + [4, 7, 13, 16][n % 4])
    .stats();
  expect(stats.variance).toBeCloseTo(22.5, 3);
  expect(stats.mean).toBeCloseTo(1e12 + 10, 2);
});

test('the mean is right next to an infinity, and where the sum overflows', async () => {
  expect(await rddOf(sc, [[1, Infinity], [2]]).mean()).toBe(Infinity);
  expect(await rddOf(sc, [[1e308, 1e308], [1e308]]).mean()).toBe(1e308);
});

describe('estimates', () => {
  const exact = (value) => [value, value, value, value];
  const bounds = (promise) => promise.then((estimate) => [estimate.low, estimate.mean, estimate.high, +estimate]);

  test('countApprox is exact in time', () =>
    agrees(
      integers,
      (rdd) => bounds(rdd.countApprox(1e6)),
      (all) => exact(all.length),
    ));
  test('sumApprox is exact in time', () =>
    agrees(
      integers,
      (rdd) => bounds(rdd.sumApprox(1e6)),
      (all) => exact(sum(all)),
    ));
  test('meanApprox is exact in time', () =>
    agrees(
      integers,
      (rdd) => bounds(rdd.meanApprox(1e6)),
      (all) => exact(mean(all)),
    ));

  test.each([0, 10, 3000, 200_000])('countApproxDistinct of %i is within three standard errors', async (count) => {
    const twice = sc.range(0, 2 * count, 1, 3).map((n) => `user ${n % count}`);
    expect(Math.abs((await twice.countApproxDistinct(0.02)) - count)).toBeLessThanOrEqual(0.06 * count);
  });
});

test('even buckets span the largest numbers', async () => {
  expect(await sc.parallelize([0, 1e308]).histogram(4)).toEqual({
    edges: [0, 2.5e307, 5e307, 7.5e307, 1e308],
    counts: [1, 0, 0, 1],
  });
});
