import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { plus as add, rddOf, sequence, unordered } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';
import { FOLDER_VALUES, UNEVEN, UNEVEN_NESTED } from '../support/uneven-records.js';
import { plain, pyspark } from './oracle.js';
import { inAnyOrder, ordered } from './pipelines.js';

// Zeros that are not neutral show whether both engines apply them equally often.
const sc = testContext({ checkReducers: 'off' });
const spark = pyspark();
const folder = testFolder();

const numbers = fc.integer({ min: -20, max: 20 });
const words = fc.string({ unit: fc.constantFrom(...'abcZé'), maxLength: 3 });
const pairs = fc.tuple(fc.constantFrom(...'abcdefghijkl'), numbers);
const floats = fc.integer({ min: -1e6, max: 1e6 }).map((n) => n / 997);
const RECORDS = { n: numbers, m: numbers, x: floats, w: words, p: pairs, q: pairs };

/** Seeded records for each input, in partitions of these sizes. */
function inputsOf(sizes) {
  const entries = Object.entries(RECORDS).map(([name, record], n) => {
    const seed = fc.readConfigureGlobal().seed + 10 * sizes.length + n;
    const all = fc.sample(record, { seed, numRuns: sizes.reduce(add), unbiased: true });
    return [name, (n % 2 ? sizes.toReversed() : sizes).map((size) => all.splice(0, size))];
  });
  return Object.fromEntries(entries);
}

/** Lets floats differ by rounding. */
function roughly(value) {
  if (Array.isArray(value)) return value.map(roughly);
  return typeof value === 'number' && !Number.isInteger(value) ? expect.closeTo(value, 7) : value;
}

describe.each([[[0, 9, 5]], [[60, 41]]])('in partitions of sizes %j', (sizes) => {
  const inputs = inputsOf(sizes);
  const rdds = () =>
    Object.fromEntries(Object.entries(inputs).map(([name, partitions]) => [name, rddOf(sc, partitions)]));

  for (const [pipeline, twin] of ordered) {
    test(twin, async () =>
      expect(await plain(pipeline({ sc, ...rdds() }))).toEqual(roughly(await spark(twin, inputs))),
    );
  }
  for (const [pipeline, twin] of inAnyOrder) {
    test(twin, async () =>
      expect(unordered(await plain(pipeline(rdds())))).toEqual(unordered(await spark(twin, inputs))),
    );
  }

  test('each reads the text files that the other saves', async () => {
    const [ours, theirs] = ['ours', 'theirs'].map((name) => join(folder, `${name}-${sizes.length}`));
    await rdds().w.saveAsTextFile(ours);
    await spark(`w.saveAsTextFile(${JSON.stringify(theirs)})`, inputs);
    expect(await sc.textFile(theirs).collect()).toEqual(inputs.w.flat());
    expect(unordered(await spark(`sc.textFile(${JSON.stringify(ours)})`))).toEqual(unordered(inputs.w.flat()));
  });
});

const list = (records, partitions) => sc.parallelize(records, partitions);
const sizesOf = (rdd) => rdd.glom().map((part) => part.length);
const isKept = (rdd) => rdd.partitioner !== undefined;

describe('at the edges', () => {
  const fourOfA = (partitions) => sc.range(1, 5, 1, partitions).keyBy(() => 'a');
  const placed = list([[1, 1]]).partitionBy(2);

  for (const [ours, twin, expected] of [
    [() => sizesOf(sc.range(0, 10, 1, 4)), 'sc.range(0, 10, 1, 4).glom().map(len)', [2, 3, 2, 3]],
    [() => sc.range(1, 5, 1, 2).fold(1, add), 'sc.range(1, 5, 1, 2).fold(1, add)', 13],
    [() => list([], 4).fold(1, add), 'sc.parallelize([], 4).fold(1, add)', 5],
    [() => sc.emptyRDD().fold(1, add), 'sc.emptyRDD().fold(1, add)', 1],
    [() => sc.range(1, 5, 1, 2).treeAggregate(1, add, add), 'sc.range(1, 5, 1, 2).treeAggregate(1, add, add)', 12],
    [() => sc.range(1, 5, 1, 30).treeAggregate(1, add, add), 'sc.range(1, 5, 1, 30).treeAggregate(1, add, add)', 40],
    [
      () => [1, 2].map((n) => fourOfA(n).foldByKey(10, add).values()),
      '[sc.range(1, 5, 1, n).keyBy(lambda _: "a").foldByKey(10, add).values() for n in (1, 2)]',
      [[20], [30]],
    ],
    [
      () =>
        list([1, 1, 2, 2, 3])
          .subtract(list([2]))
          .takeOrdered(9),
      'sc.parallelize([1, 1, 2, 2, 3]).subtract(sc.parallelize([2])).takeOrdered(9)',
      [1, 1, 3],
    ],
    [() => list([], 2).stats(), 'sc.parallelize([], 2).stats()', [0, 0, 'NaN', 'Infinity', '-Infinity']],
    [() => list([1]).sampleVariance(), 'sc.parallelize([1]).sampleVariance()', 'NaN'],
    [
      () =>
        [
          placed.filter(Boolean),
          placed.sample(false, 1),
          placed.mapValues(String),
          placed.flatMapValues(String),
          placed.map(String),
        ].map(isKept),
      '(lambda p: [r.partitioner is not None for r in (p.filter(bool), p.sample(False, 1.0), p.mapValues(str), p.flatMapValues(str), p.map(str))])(sc.parallelize([(1, 1)]).partitionBy(2))',
      [true, true, true, true, false],
    ],
  ]) {
    test(twin, async () => expect([await plain(ours()), await spark(twin)]).toEqual([expected, expected]));
  }

  for (const [ours, twin, message] of [
    [() => list([1], 0), 'sc.parallelize([1], 0)', /ZeroDivision/],
    [() => list([1]).treeReduce(add, 0), 'sc.parallelize([1]).treeReduce(add, 0)', /[Dd]epth/],
    [() => list([]).reduce(add), 'sc.parallelize([]).reduce(add)', /empty/],
    [() => list([]).histogram(1), 'sc.parallelize([]).histogram(1)', /empty/],
  ]) {
    test(`${twin} fails`, async () => {
      await expect((async () => ours())()).rejects.toHaveProperty('code');
      await expect(spark(twin)).rejects.toThrow(message);
    });
  }
});

// `jsc` is Spark's Java context, whose methods are Scala's.
describe('where Scala and Python differ, it follows Scala', () => {
  const numbered = (partitions) => list([1], partitions).zipWithIndex();

  for (const [name, ours, scala, python, inPython] of [
    [
      'slicing a list',
      () => sizesOf(list(sequence(0, 10), 4)),
      '[len(part) for part in jsc.parallelize(list(range(10)), 4).glom().collect()]',
      'sc.parallelize(list(range(10)), 4).glom().map(len)',
      [2, 2, 2, 4],
    ],
    [
      'top of no partitions',
      () => sc.emptyRDD().top(3),
      'list(jsc.emptyRDD().top(3))',
      'sc.emptyRDD().top(3)',
      'fails',
    ],
    [
      'the width of a join',
      () => numbered(2).join(numbered(20)).getNumPartitions(),
      'jsc.parallelize([1], 2).zipWithIndex().join(jsc.parallelize([1], 20).zipWithIndex()).getNumPartitions()',
      'sc.parallelize([(1, 0)], 2).join(sc.parallelize([(1, 0)], 20)).getNumPartitions()',
      22,
    ],
    [
      'the width of a subtraction',
      () =>
        list([1], 2)
          .subtract(list([1], 4))
          .getNumPartitions(),
      'jsc.parallelize([1], 2).subtract(jsc.parallelize([1], 4)).getNumPartitions()',
      'sc.parallelize([1], 2).subtract(sc.parallelize([1], 4)).getNumPartitions()',
      6,
    ],
    [
      'a program that fails',
      () =>
        list(['a'], 1)
          .pipe(['false'])
          .collect()
          .catch(() => 'fails'),
      'jsc.parallelize(["a"], 1).pipe("false")',
      'sc.parallelize([], 1).pipe("false")',
      [],
    ],
  ]) {
    test(name, async () => {
      const answer = (expression) =>
        spark(expression).catch((error) => (/^(ValueError|Py4JJavaError)/.test(error.message) ? 'fails' : error));
      expect(await plain(ours())).toEqual(await answer(scala));
      expect(await answer(python)).toEqual(inPython);
    });
  }
});

describe('the deliberate differences', () => {
  function mappedThenChanged() {
    const factor = [2];
    const doubled = list([1]).map((n) => n * factor[0]);
    factor[0] = 3;
    return doubled;
  }

  for (const [name, ours, here, twin, inSpark] of [
    [
      'a sort of equal keys',
      () => list([7, 7, 7, 7], 4).sortBy(Number).getNumPartitions(),
      4,
      'jsc.parallelize([7] * 4, 4).zipWithIndex().sortByKey().getNumPartitions()',
      2,
    ],
    [
      '1 and true as keys',
      () => list([1, true]).distinct().count(),
      2,
      'sc.parallelize([1, True]).distinct().count()',
      1,
    ],
    [
      'NaN in a histogram',
      () =>
        list([1, 2, Number.NaN])
          .histogram(1)
          .catch(({ code }) => code),
      'NOT_FINITE',
      'sc.parallelize([1, 2, float("nan")]).histogram(1)',
      [[1, 2], [2]],
    ],
    [
      'a variable that changes after the call',
      mappedThenChanged,
      [2],
      '(lambda f: [sc.parallelize([1]).map(lambda n: n * f[0]), f.insert(0, 3)][0])([2])',
      [3],
    ],
    [
      'emoji in a sort',
      () => list(['\uffff', '😀']).min(),
      '😀',
      'sc.parallelize(["\\uffff", "\\U0001f600"]).min()',
      '\uffff',
    ],
  ]) {
    test(name, async () => expect([await plain(ours()), await spark(twin)]).toEqual([here, inSpark]));
  }
});

describe('Spark reads a saved folder as one table', () => {
  const CSV = `options(header=True, inferSchema=True, multiLine=True, escape='"').csv`;
  let saves = 0;
  async function rowsInSpark(format, partitions, options) {
    const path = join(folder, `table-${saves++}`);
    await rddOf(sc, partitions)[`saveAs${format}File`](path, options);
    const table = `reader().${format === 'Csv' ? CSV : format.toLowerCase()}(${JSON.stringify(path)})`;
    const rows = await spark(`[json.dumps(row.asDict(True)) for row in ${table}.collect()]`);
    return rows.map((row) => JSON.parse(row));
  }
  const expectSameRows = (found, rows) => {
    expect(found).toHaveLength(rows.length);
    expect(found).toEqual(expect.arrayContaining(rows));
  };

  for (const format of ['Csv', 'Parquet']) {
    test.each([...Object.entries(UNEVEN), ...(format === 'Csv' ? [] : [['nested', UNEVEN_NESTED]])])(
      `of %s records, as ${format}`,
      async (_, [partitions, rows]) => expectSameRows(await rowsInSpark(format, partitions), rows),
    );
    test(`with the columns of partitionBy, as ${format}`, async () => {
      const rows = FOLDER_VALUES.map((key, n) => ({ id: `row ${n}`, key }));
      expectSameRows(await rowsInSpark(format, [rows], { partitionBy: ['key'] }), rows);
    });
  }
});
