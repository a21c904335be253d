import { Context } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { casesOf } from './cases.js';
import * as libraries from './libraries.js';
import * as ordinary from './ordinary.js';

const sc = new Context({ workers: 2 });
afterAll(() => sc.stop());

test.each(casesOf([libraries, ordinary]))('%s', async (_name, run, expected) => {
  expect(await run(sc)).toStrictEqual(expected);
});

test("results are of the sandbox's own classes", async () => {
  const day = new Date(0);
  const pairs = sc.range(0, 2).map((n) => [n, { day }]);
  expect(await pairs.collectAsMap()).toStrictEqual(new Map([0, 1].map((n) => [n, { day }])));
});

test('streams run, and so does their harness', async () => {
  const step = 2;
  const sums = (input) => input.keyBy(() => 'k').reduce((a, b) => a + b * step);
  const harness = await streamHarness(sums);
  harness.push(1, 2);
  const expected = [1, 5].map((value) => ({ key: 'k', value }));
  expect([harness.output(), await sums(sc.stream([1, 2])).collect()]).toEqual([expected, expected]);
});
