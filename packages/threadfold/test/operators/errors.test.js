import { aggregators, ThreadfoldError } from 'threadfold';
import { expect, test } from 'vitest';
import { failsWith, plus } from '../support/arrays.js';
import { testContext } from '../support/context.js';

const sc = testContext();
const numbers = sc.range(0, 4);
const words = sc.parallelize(['ab', 'cd']);
const pairs = numbers.keyBy((n) => n % 2);
const HERE = /errors\.test\.js:\d+/;

test.each(['sum', 'mean', 'stats', 'variance', 'stdev', 'sampleVariance', 'sampleStdev'])(
  '%s of strings fails by name',
  (name) => failsWith('NOT_A_NUMBER', new RegExp(`^${name} at .*'(ab|cd)'.*map\\(Number\\)`), () => words[name]()),
);

const onPairs = {
  keys: [],
  values: [],
  mapValues: [String],
  flatMapValues: [(value) => [value]],
  sampleByKey: [false, { a: 1 }],
  partitionBy: [2],
  reduceByKey: [plus],
  foldByKey: ['', plus],
  aggregateByKey: ['', plus, plus],
  combineByKey: [String, plus, plus],
  groupByKey: [],
  sortByKey: [],
  repartitionAndSortWithinPartitions: [],
  join: [pairs],
  cogroup: [pairs],
  subtractByKey: [pairs],
  collectAsMap: [],
  countByKey: [],
  reduceByKeyLocally: [plus],
  lookup: ['a'],
};
test.each(Object.keys(onPairs))('%s on records that are not pairs fails by name', async (name) => {
  for (const rdd of [words, numbers.map((n) => [n, n, n])]) {
    await failsWith('NOT_A_PAIR', new RegExp(`^${name} .*keyBy`), () => {
      const result = rdd[name](...onPairs[name]);
      return result.collect?.() ?? result;
    });
  }
});

const badArguments = [
  () => sc.parallelize('abc'),
  () => sc.parallelize(5),
  () => sc.parallelize([1], 1.5),
  () => sc.range(0, 5, 0),
  () => sc.range(0, Infinity),
  () => sc.union(numbers, numbers),
  () => sc.setCheckpointDir(''),
  () => numbers.map('name'),
  () => numbers.mapAsync(String, 4),
  () => numbers.mapAsync(String, null),
  () => numbers.mapAsync(String, { concurrency: 0 }),
  () => numbers.mapAsync(String, { concurency: 2 }),
  () => numbers.union([1]),
  () => numbers.pipe([]),
  () => numbers.pipe('cat', { PATH: '/bin' }),
  () => numbers.sample(0.5),
  () => numbers.sample(false, 2),
  () => numbers.randomSplit([0, 0]),
  () => numbers.repartition(0),
  () => numbers.sortBy(String, 'desc'),
  () => numbers.sortBy((a, b) => a - b),
  () => numbers.top(2, (a, b) => a - b),
  () => numbers.max((a, b) => a - b),
  () => numbers.persist('OFF_HEAP'),
  () => numbers.take(-1),
  () => numbers.takeSample(false, 1.5),
  () => numbers.reduce(),
  () => numbers.reduce(plus, 0),
  () => numbers.fold(plus, 0),
  () => numbers.aggregate(0, plus),
  () => numbers.histogram([3, 1]),
  () => numbers.countApprox(),
  () => numbers.countApproxDistinct(0),
  () => numbers.count(AbortSignal.abort()),
  () => pairs.reduceByKey(plus, 0),
  () => pairs.groupByKey('4'),
  () => pairs.partitionBy(),
  () => pairs.sortByKey(true, 2, String),
  () => pairs.repartitionAndSortWithinPartitions(2, Number, true, String),
  () => pairs.reduceByKey(aggregators.sum()),
];
test.each(
  badArguments.map((attempt) => [
    String(attempt)
      .slice(6)
      .replace(/\(0,\w+\.(\w+)\)/g, '$1'),
    attempt,
  ]),
)('%s is refused, with its line', async (_, attempt) => {
  expect(await failsWith('INVALID_ARGUMENT', HERE, attempt)).toBeInstanceOf(ThreadfoldError);
});

test.each(['map', 'filter', 'flatMap', 'keyBy', 'sortBy', 'reduce'])(
  'an async function in %s points to mapAsync',
  (name) => failsWith('ASYNC_FUNCTION', /mapAsync/, () => numbers[name](async (n) => n)),
);

test('a function that must give records and does not fails by name', async () => {
  await failsWith('NOT_ITERABLE', HERE, () => numbers.flatMap(Math.abs).count());
  await failsWith('NOT_ITERABLE', HERE, () => numbers.mapPartitions(() => {}).count());
});

test.each([1, 2])('a partition of %i that is read twice fails instead of seeming empty', (size) =>
  failsWith('PARTITION_READ_TWICE', HERE, () =>
    sc
      .range(0, size, 1, 1)
      .mapPartitions((all) => [[...all], [...all]])
      .count(),
  ),
);

test('objects have no order', () =>
  failsWith('NOT_COMPARABLE', /Sort by/, () => numbers.sortBy((n) => ({ n })).collect()));
test('a key without a fraction is named', () =>
  failsWith('INVALID_ARGUMENT', /key 1/, () => pairs.sampleByKey(false, new Map([[0, 1]])).count()));

test("the user's error arrives with its message, code, partition and line", async () => {
  const broken = numbers
    .repartition(1)
    .union(numbers)
    .coalesce(1)
    .map(() => {
      throw Object.assign(new RangeError('too far'), { code: 'E_FAR' });
    });
  const error = await failsWith('TASK_FAILED', /RangeError \[E_FAR\]: too far\n +thrown at .*errors\.test\.js/, () =>
    broken.count(),
  );
  expect(error).toMatchObject({ partition: 0, cause: { code: 'E_FAR', message: 'too far' } });
  expect(await numbers.count()).toBe(4);
});
