import { deepStrictEqual } from 'node:assert';
import { expect, test } from 'vitest';
import { testContext } from '../support/context.js';

const sc = testContext();

class Money {
  constructor(cents) {
    this.cents = cents;
  }
  plus(other) {
    return new Money(this.cents + other.cents);
  }
}

const awkward = () => [
  undefined,
  null,
  NaN,
  -0,
  2n ** 70n,
  '😀'.slice(0, 1),
  '\ufeffmarked',
  JSON.parse('{"__proto__":1}'),
  new Date(1e12),
  new Map([[1, new Set(['a'])]]),
  new Float32Array([1.5]),
  Buffer.from('bytes'),
  [-0, [undefined]],
  new Money(5),
];
const shuffled = (rdd) =>
  rdd
    .zipWithIndex()
    .map(([value, index]) => [index, value])
    .sortByKey(true, 3)
    .values();

test('values from the driver come back from a shuffle unchanged', async () => {
  deepStrictEqual(await shuffled(sc.parallelize(awkward(), 3)).collect(), awkward());
});

test('values made on a worker, each filling a column of its own, arrive unchanged', async () => {
  const count = awkward().length;
  const made = sc.range(0, count, 1, count).flatMap((n) => [
    [n, awkward()[n]],
    [n, awkward()[n]],
  ]);
  const groups = await made.groupByKey(2).sortByKey().values().collect();
  deepStrictEqual(
    groups,
    awkward().map((value) => [value, value]),
  );
});

test('instances keep their class and methods through a shuffle whose later stages never name the class', async () => {
  const totals = sc
    .range(0, 10, 1, 3)
    .map((n) => ['all', new Money(n)])
    .reduceByKey((a, b) => a.plus(b));
  const [[, total]] = await totals
    .cache()
    .mapValues((money) => money.plus(money))
    .collect();
  expect(total).toBeInstanceOf(Money);
  expect(total.cents).toBe(90);
});

test.each([
  ['a function', () => ({ run() {} }), /function is not data/],
  ['a WeakMap', () => new WeakMap(), /WeakMap/],
  ['a class that the driver has never seen', () => new (class Local {})(), /Local/],
])('%s in a record fails the job by name', async (_, make, message) => {
  const job = sc.range(0, 2).map(make).repartition(2).count();
  await expect(job).rejects.toMatchObject({ code: 'NOT_SERIALIZABLE', message: expect.stringMatching(message) });
});

test('an RDD does not change when the array or typed array that it came from does', async () => {
  const objects = [{ n: 1 }];
  const numbers = new Int16Array([7, 1, 2, 3]).subarray(1);
  const rdds = [sc.parallelize(objects), sc.parallelize(numbers, 2)];
  objects[0].n = 2;
  numbers.fill(0);
  expect(await Promise.all(rdds.map((rdd) => rdd.collect()))).toEqual([[{ n: 1 }], [1, 2, 3]]);
});

test('typed arrays of any size and type give their numbers', async () => {
  const doubles = Float64Array.from({ length: 50_001 }, (_, i) => i / 4);
  expect(await sc.parallelize(doubles, 3).collect()).toEqual([...doubles]);
  expect(await sc.parallelize(new BigInt64Array([1n, -2n])).collect()).toEqual([1n, -2n]);
});
