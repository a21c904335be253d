import { HashPartitioner } from 'threadfold';
import { describe, expect, test } from 'vitest';
import { failsWith, plus, rddOf, sequence, shufflesOf, unordered } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

// Results that Apache Spark gives. Some use a zero that is not neutral, to show how often it is applied.
const sc = testContext({ checkReducers: 'off' });

/** 'a1 b2' as [['a', 1], ['b', 2]]. */
const listOf = (text) => text.split(' ').map((word) => [...word].map((c) => (/\d/.test(c) ? Number(c) : c)));
const pairs = (text, partitions = 2) => sc.parallelize(listOf(text), partitions);
const upTo = (last, partitions) => sc.parallelize(sequence(1, last + 1), partitions);
const holds = async (rdd, records) => expect(unordered(await rdd.collect())).toStrictEqual(unordered(records));
const gives = async (promise, value) => expect(await promise).toStrictEqual(value);

describe('slicing', () => {
  test('later slices take the remainder', async () => {
    await gives(upTo(7, 4).glom().collect(), [[1], [2, 3], [4, 5], [6, 7]]);
    await gives(upTo(5, 3).glom().collect(), [[1], [2, 3], [4, 5]]);
    await gives(
      sc
        .parallelize([...'abc'], 2)
        .glom()
        .collect(),
      [['a'], ['b', 'c']],
    );
    await gives(
      upTo(10, 4)
        .glom()
        .map((part) => part.length)
        .collect(),
      [2, 3, 2, 3],
    );
  });
  test('a short range leaves slices empty', () =>
    gives(sc.range(0, 5, 2, 5).glom().collect(), [[], [0], [], [2], [4]]));
  test('no partitions is an error', () => failsWith('INVALID_ARGUMENT', /partitions/, () => upTo(3, 0)));
  test('ranges run backwards, may be empty and pass 32 bits', async () => {
    await gives(sc.range(5, 0, -1).collect(), [5, 4, 3, 2, 1]);
    await gives(sc.range(0, 5, -1).collect(), []);
    await gives(sc.range(0, 2 ** 40, 2 ** 39).count(), 2);
  });
});

describe('zero values', () => {
  test('fold uses the zero for each partition and for the merge', async () => {
    await gives(upTo(4, 2).fold(1, plus), 13);
    await gives(upTo(0, 4).fold(1, plus), 5);
    await gives(sc.emptyRDD().fold(1, plus), 1);
  });
  test('treeAggregate merges without the zero', () => gives(upTo(4, 2).treeAggregate(1, plus, plus), 12));
  test('aggregate makes a sum and a count', async () => {
    const sumAndCount = (rdd) =>
      rdd.aggregate(
        [0, 0],
        ([sum, n], x) => [sum + x, n + 1],
        (a, b) => [a[0] + b[0], a[1] + b[1]],
      );
    await gives(sumAndCount(upTo(4, 3)), [10, 4]);
    await gives(sumAndCount(upTo(0, 3)), [0, 0]);
  });

  const addTo = (sums, [key, n]) => sums.set(key, (sums.get(key) ?? 0) + n);
  const mergeSums = (a, b) => [...b].reduce(addTo, a);
  test.each([1, 2])('a mutated zero is copied for each of %i partitions', async (partitions) => {
    const ones = sequence(0, 10).map((n) => [n, 1]);
    for (const method of ['aggregate', 'treeAggregate'])
      await gives(sc.parallelize(ones, partitions)[method](new Map(), addTo, mergeSums), new Map(ones));
    await gives(
      pairs('a1 b2 a2 c5 a3', partitions).aggregate(new Map(), addTo, mergeSums),
      new Map(listOf('a6 b2 c5')),
    );
  });
  test('foldByKey uses the zero once for each key and input partition', async () => {
    await holds(pairs('a1 a2 a3 a4', 1).foldByKey(10, plus), [['a', 20]]);
    await holds(pairs('a1 a2 a3 a4', 2).foldByKey(10, plus), [['a', 30]]);
  });
  test('aggregateByKey gives each key its own set', async () => {
    const sets = pairs('11 11 32 51 53').aggregateByKey(
      new Set(),
      (set, n) => set.add(n),
      (a, b) => new Set([...a, ...b]),
    );
    await holds(
      sets.mapValues((set) => [...set].join()),
      [
        [1, '1'],
        [3, '2'],
        [5, '1,3'],
      ],
    );
  });
  test.each([1, 2])('aggregateByKey gives each key its own list in %i partitions', async (partitions) => {
    const pushAll = (list, more) => list.push(...more) && list;
    const lists = sc
      .range(0, 20, 1, partitions)
      .map((n) => [n % 10, 1])
      .aggregateByKey([], (list, n) => pushAll(list, [n]), pushAll);
    await holds(
      lists,
      sequence(0, 10).map((key) => [key, [1, 1]]),
    );
  });
});

describe('empty input', () => {
  test('reduce and first fail', async () => {
    await failsWith('EMPTY_RDD', /Use fold/, () => upTo(0, 2).reduce(plus));
    await failsWith('EMPTY_RDD', /Use take/, () => upTo(0, 2).first());
  });
  test('an RDD of no partitions has neutral answers', async () => {
    const none = sc.emptyRDD();
    const answers = [none.count(), none.sum(), none.takeOrdered(3), none.top(3), none.sortBy((n) => n).collect()];
    await gives(Promise.all(answers), [0, 0, [], [], []]);
  });
  const emptyFolder = testFolder();
  test('an empty folder reduces to nothing', () =>
    holds(
      sc
        .textFile(emptyFolder)
        .map((line) => [line, 1])
        .reduceByKey(plus),
      [],
    ));
  test('joins with nothing keep only the unmatched left', async () => {
    const methods = ['join', 'rightOuterJoin', 'leftOuterJoin', 'fullOuterJoin', 'cogroup', 'union'];
    await gives(Promise.all(methods.map((name) => pairs('11 22')[name](sc.emptyRDD()).count())), [0, 0, 2, 2, 2, 2]);
  });
  test('stats of nothing, and of one number', async () => {
    expect(await upTo(0, 2).stats()).toMatchObject({
      count: 0,
      mean: 0,
      variance: Number.NaN,
      min: Infinity,
      max: -Infinity,
    });
    await gives(upTo(1, 2).sampleVariance(), Number.NaN);
  });
});

describe('reductions', () => {
  test.each([1, 2, 5, 10])('treeReduce of depth %i gives the sum', (depth) =>
    gives(sc.parallelize([-5, -4, -3, -2, -1, 1, 2, 3, 4], 10).treeReduce(plus, depth), -5),
  );
  test('a tree needs a depth', () => failsWith('INVALID_ARGUMENT', /depth/, () => upTo(3).treeReduce(plus, 0)));
  test('sums by key', async () => {
    await holds(pairs('11 12 13 11 21').reduceByKey(plus), listOf('17 21'));
    await holds(pairs('11 12 13 11 21').foldByKey(0, plus), listOf('17 21'));
  });
  test('negative keys group', () =>
    holds(
      sc
        .parallelize([
          [-1, 1],
          [-1, 2],
          [-1, 3],
          [2, 1],
        ])
        .groupByKey(),
      [
        [-1, [1, 2, 3]],
        [2, [1]],
      ],
    ));
});

describe('two RDDs', () => {
  const [left, right] = [pairs('11 12 21 31'), pairs('1x 2y 2z 4w')];
  const matched = listOf('11x 12x 21y 21z').map(([key, ...both]) => [key, both]);
  const [onlyLeft, onlyRight] = [
    [3, [1, undefined]],
    [4, [undefined, 'w']],
  ];

  test('the four joins', async () => {
    await holds(left.join(right), matched);
    await holds(left.leftOuterJoin(right), [...matched, onlyLeft]);
    await holds(left.rightOuterJoin(right), [...matched, onlyRight]);
    await holds(left.fullOuterJoin(right), [...matched, onlyLeft, onlyRight]);
  });
  test('cogroup has every key', () =>
    holds(
      left.cogroup(right).mapValues((sides) => sides.join('|')),
      [
        [1, '1,2|x'],
        [2, '1|y,z'],
        [3, '1|'],
        [4, '|w'],
      ],
    ));
  test('subtract compares records, and subtractByKey keys', async () => {
    const taken = sc.parallelize([
      ['a', 3],
      ['c', null],
    ]);
    await holds(pairs('a1 b4 b5 a3').subtract(taken), listOf('a1 b4 b5'));
    await holds(pairs('a1 b4 b5 a2').subtractByKey(taken), listOf('b4 b5'));
    await holds(sc.parallelize([1, 1, 2, 2, 3]).subtract(sc.parallelize([2])), [1, 1, 3]);
  });
  test('subtract is as wide as its left side', async () => {
    const rest = upTo(3, 2).subtract(sc.parallelize([2, 3, 4], 4));
    expect([await rest.collect(), rest.getNumPartitions()]).toEqual([[1], 2]);
  });
  test('a union with itself repeats in order', async () => {
    const rdd = sc.parallelize([1, 1, 2, 3]);
    await gives(rdd.union(rdd).collect(), [1, 1, 2, 3, 1, 1, 2, 3]);
  });
  test('zip refuses unlike partitions', async () => {
    const uneven = rddOf(sc, [
      [1, 2, 3],
      [4, 5],
    ]);
    await failsWith('ZIP_MISMATCH', /same number of records/, () => upTo(5, 2).zip(uneven).count());
    await failsWith('ZIP_MISMATCH', /2 and 3/, () => upTo(6, 2).zip(upTo(6, 3)).count());
  });
  test('an RDD cannot be used in a task', () =>
    failsWith('NOT_SERIALIZABLE', /join/, () => left.map(() => right.count()).count()));
});

describe('numbers', () => {
  const fifty = sc.range(0, 51);
  const countsOf = async (rdd, edges) => (await rdd.histogram(edges)).counts;

  test('even buckets span the values', async () => {
    await gives(fifty.histogram(2), { edges: [0, 25, 50], counts: [25, 26] });
    await gives(sc.parallelize([1, 1, 1, 1]).histogram(1), { edges: [1, 1], counts: [4] });
    await gives(upTo(4).histogram(2), { edges: [1, 2.5, 4], counts: [2, 2] });
  });
  test('given edges are kept', async () => {
    await gives(countsOf(fifty, [0, 5, 25, 50]), [5, 20, 26]);
    await gives(countsOf(fifty, [0, 15, 30, 45, 60]), [15, 15, 15, 6]);
    await gives(countsOf(upTo(0), [0, 4, 10]), [0, 0]);
  });
  test('a histogram that cannot be laid out fails', async () => {
    await failsWith('EMPTY_RDD', /edges/, () => upTo(0).histogram(1));
    for (const values of [[1, Infinity], [Number.NaN]])
      await failsWith('NOT_FINITE', /edges/, () => sc.parallelize(values).histogram(2));
    for (const buckets of [[], [1], 0]) await failsWith('INVALID_ARGUMENT', /buckets/, () => fifty.histogram(buckets));
  });
  test('the moments of 1, 2, 3', async () => {
    const names = ['mean', 'variance', 'stdev', 'sampleVariance', 'sampleStdev'];
    await gives(Promise.all(names.map((name) => upTo(3)[name]())), [2, 2 / 3, Math.sqrt(2 / 3), 1, 1]);
  });
  test('top goes by the key', async () => {
    const rdd = sc.parallelize([10, 4, 2, 12, 3]);
    await gives(rdd.top(1), [12]);
    await gives(rdd.top(3, String), [4, 3, 2]);
  });
  test('only replacement lets a sample outgrow its source', async () => {
    expect(await sc.range(0, 10).takeSample(false, 15)).toHaveLength(10);
    expect(await sc.range(0, 10).takeSample(true, 20)).toHaveLength(20);
  });
});

describe('partitions', () => {
  const partitioner = new HashPartitioner(2);
  const placed = pairs('11 12 11 01').partitionBy(partitioner);

  test('zipWithIndex counts across them', () =>
    gives(
      sc
        .parallelize([...'abcd'], 3)
        .zipWithIndex()
        .collect(),
      listOf('a0 b1 c2 d3'),
    ));
  test('coalesce widens only with a shuffle', async () => {
    expect([false, true].map((shuffle) => upTo(10, 10).coalesce(20, shuffle).getNumPartitions())).toEqual([10, 20]);
    await failsWith('INVALID_ARGUMENT', /partitions/, () => upTo(10).coalesce(0));
  });
  test('reduceByKey keeps the partitioner and adds no shuffle', async () => {
    const sums = placed.reduceByKey(plus);
    await holds(sums, listOf('14 01'));
    expect(sums.partitioner).toBe(partitioner);
    expect(shufflesOf(sc)).toBe(1);
  });
  test('steps that leave keys alone keep the partitioner', () => {
    for (const kept of [
      placed.filter(Boolean),
      placed.sample(true, 1),
      placed.mapValues(String),
      placed.flatMapValues((n) => [n]),
    ])
      expect(kept.partitioner).toBe(partitioner);
    expect(placed.map((pair) => pair).partitioner).toBeUndefined();
  });
  test('a union of equally partitioned RDDs goes index by index', async () => {
    const other = pairs('05 16 27 38').partitionBy(new HashPartitioner(2));
    const [a, b] = [await placed.glom().collect(), await other.glom().collect()];
    await gives(
      placed.union(other).glom().collect(),
      [0, 1].map((n) => [...a[n], ...b[n]]),
    );
  });
  test('a shuffle is as wide as its widest parent', () => {
    expect(pairs('11 22 33 44', 2000).groupByKey().getNumPartitions()).toBe(2000);
    expect(pairs('11').join(pairs('11', 2000)).getNumPartitions()).toBe(2000);
  });
  test('lookup gives all values of a key, or none', async () => {
    await gives(pairs('12 34 56 57').lookup(5), [6, 7]);
    await gives(pairs('12 34 56 57').lookup(-1), []);
  });
  test('pipe keeps blank lines', () =>
    gives(sc.parallelize(['1', '2', '', '3']).pipe(['cat']).collect(), ['1', '2', '', '3']));
});
