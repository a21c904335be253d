import { plus as add } from '../support/arrays.js';

// Each row is a pipeline and its PySpark twin, over the numbers `n` and `m`, the floats `x`, the words `w`, and the
// pairs `p` and `q`. Spark does not promise the order of a key's values, so rows that show them sort them.
const sorted = (values) => values.toSorted((a, b) => a - b);
const sides = (groups) => groups.map(sorted);
const addBoth = (a, b) => [a[0] + b[0], a[1] + b[1]];
const tally = ([sum, count], value) => [sum + value, count + 1];
const TALLY = 'lambda a, v: (a[0] + v, a[1] + 1), lambda a, b: (a[0] + b[0], a[1] + b[1])';
const SIDES = 'mapValues(lambda groups: [sorted(group) for group in groups])';

/** Spark defines the order of these results. */
export const ordered = [
  [({ n }) => n.map((v) => v * 3), 'n.map(lambda v: v * 3)'],
  [({ n }) => n.filter((v) => v > 0), 'n.filter(lambda v: v > 0)'],
  [({ w }) => w.flatMap((s) => [...s]), 'w.flatMap(list)'],
  [({ n }) => n.mapPartitions((all) => [[...all].length]), 'n.mapPartitions(lambda all: [len(list(all))])'],
  [
    ({ n }) => n.mapPartitionsWithIndex((i, all) => [...all].map((v) => v + i)),
    'n.mapPartitionsWithIndex(lambda i, all: (v + i for v in all))',
  ],
  [({ n }) => n.glom(), 'n.glom()'],
  [({ w }) => w.keyBy((s) => s.length), 'w.keyBy(len)'],
  [({ n, m }) => n.union(m).glom(), 'n.union(m).glom()'],
  [({ w }) => w.pipe(['tr', 'ab', 'AB']), 'w.pipe("tr ab AB")'],
  [({ n }) => n.coalesce(1), 'n.coalesce(1)'],
  [({ n }) => n.zip(n.map(String)), 'n.zip(n.map(str))'],
  [({ w }) => w.zipWithIndex(), 'w.zipWithIndex()'],
  [({ w }) => w.zipWithUniqueId(), 'w.zipWithUniqueId()'],
  [({ w }) => w.sortBy((s) => [s.length, s]), 'w.sortBy(lambda s: (len(s), s))'],
  [({ x }) => x.sortBy((v) => v, false, 2), 'x.sortBy(lambda v: v, False, 2)'],
  [({ p }) => p.sortByKey().keys(), 'p.sortByKey().keys()'],
  [({ p }) => p.values(), 'p.values()'],
  [({ p }) => p.mapValues(Math.abs), 'p.mapValues(abs)'],
  [({ p }) => p.flatMapValues((v) => [v, 0]), 'p.flatMapValues(lambda v: [v, 0])'],
  [
    ({ n }) =>
      n
        .keyBy((v) => v)
        .repartitionAndSortWithinPartitions(3, (k) => k, false)
        .glom(),
    'n.keyBy(lambda v: v).repartitionAndSortWithinPartitions(3, lambda k: k, False).glom()',
  ],
  [
    ({ n }) =>
      n
        .keyBy((v) => v)
        .partitionBy(3, (k) => k)
        .keys()
        .glom()
        .map(sorted),
    'n.keyBy(lambda v: v).partitionBy(3, lambda k: k).keys().glom().map(sorted)',
  ],
  [({ n }) => n.sample(false, 1), 'n.sample(False, 1.0)'],
  [({ n }) => n.randomSplit([0, 1])[1], 'n.randomSplit([0, 1])[1]'],
  [
    ({ n }) =>
      n
        .keyBy((v) => v > 0)
        .sampleByKey(
          false,
          new Map([
            [true, 1],
            [false, 0],
          ]),
        ),
    'n.keyBy(lambda v: v > 0).sampleByKey(False, {True: 1.0, False: 0.0})',
  ],
  [({ n }) => [n.count(), n.first(), n.take(12)], '[n.count(), n.first(), n.take(12)]'],
  [({ n }) => [n.isEmpty(), n.filter((v) => v > 99).isEmpty()], '[n.isEmpty(), n.filter(lambda v: v > 99).isEmpty()]'],
  [({ w }) => [w.takeOrdered(4), w.top(4)], '[w.takeOrdered(4), w.top(4)]'],
  [({ n }) => [n.takeOrdered(4, String), n.top(4, String)], '[n.takeOrdered(4, str), n.top(4, str)]'],
  [({ n }) => [n.min(), n.max(), n.min(Math.abs), n.max(Math.abs)], '[n.min(), n.max(), n.min(abs), n.max(abs)]'],
  [({ w, n }) => [w.reduce(add), n.treeReduce(add, 3)], '[w.reduce(add), n.treeReduce(add, 3)]'],
  [({ w }) => w.fold('|', add), 'w.fold("|", add)'],
  [({ n }) => n.aggregate([7, 0], tally, addBoth), `n.aggregate((7, 0), ${TALLY})`],
  [({ n }) => n.treeAggregate([7, 0], tally, addBoth), `n.treeAggregate((7, 0), ${TALLY})`],
  [({ n }) => n.toLocalIterator(), 'n.toLocalIterator()'],
  [({ p }) => p.lookup('a'), 'p.lookup("a")'],
  [({ x }) => [x.sum(), x.mean(), x.stats()], '[x.sum(), x.mean(), x.stats()]'],
  [
    ({ x }) => [x.variance(), x.stdev(), x.sampleVariance(), x.sampleStdev()],
    '[x.variance(), x.stdev(), x.sampleVariance(), x.sampleStdev()]',
  ],
  [({ x, n }) => [x.histogram(7), n.histogram([-9, 0, 3, 9])], '[x.histogram(7), n.histogram([-9, 0, 3, 9])]'],
  [
    ({ x }) => [x.countApprox(1e6), x.sumApprox(1e6), x.meanApprox(1e6)].map((estimate) => estimate.then(Number)),
    '[x.countApprox(10**6), x.sumApprox(10**6), x.meanApprox(10**6)]',
  ],
  [
    async ({ n, sc }) => {
      const total = sc.accumulator(5);
      await n.foreach((v) => total.add(v));
      await n.foreachPartition(() => total.add(1000));
      return total.value;
    },
    '(lambda t: [n.foreach(lambda v: t.add(v)), n.foreachPartition(lambda _: t.add(1000)), t.value][2])(sc.accumulator(5))',
  ],
  [
    ({ n, sc }) => ((shared) => n.map((v) => v + shared.value))(sc.broadcast(4)),
    '(lambda shared: n.map(lambda v: v + shared.value))(sc.broadcast(4))',
  ],
  [({ n }) => [n.cache().count(), n.unpersist().persist()], '[n.cache().count(), n.unpersist().persist()]'],
  [
    async ({ n }) => [
      n.checkpoint().isCheckpointed(),
      await n.count(),
      n.isCheckpointed(),
      n.isLocallyCheckpointed(),
      n.getCheckpointFile() !== undefined,
      n,
    ],
    '[n.checkpoint() or n.isCheckpointed(), n.count(), n.isCheckpointed(), n.isLocallyCheckpointed(), n.getCheckpointFile() is not None, n]',
  ],
  [
    async ({ n }) => [
      n.localCheckpoint().isLocallyCheckpointed(),
      await n.count(),
      n.isCheckpointed(),
      n.getCheckpointFile(),
    ],
    '[n.localCheckpoint() or n.isLocallyCheckpointed(), len(n.collect()), n.isCheckpointed(), n.getCheckpointFile()]',
  ],
  [({ n }) => [n.name(), n.setName('n').name()], '[n.name(), n.setName("n").name()]'],
  [
    ({ n, m, p }) =>
      [n.cartesian(m), n.distinct(), n.repartition(7), n.coalesce(2), p.groupByKey()].map((rdd) =>
        rdd.getNumPartitions(),
      ),
    '[rdd.getNumPartitions() for rdd in (n.cartesian(m), n.distinct(), n.repartition(7), n.coalesce(2), p.groupByKey())]',
  ],
];

export const inAnyOrder = [
  [({ n, m }) => n.cartesian(m), 'n.cartesian(m)'],
  [({ w }) => w.distinct(), 'w.distinct()'],
  [({ n, m }) => n.intersection(m), 'n.intersection(m)'],
  [({ n, m }) => n.subtract(m), 'n.subtract(m)'],
  [({ n }) => n.groupBy(Math.abs).mapValues(sorted), 'n.groupBy(abs).mapValues(sorted)'],
  [({ n }) => n.repartition(3), 'n.repartition(3)'],
  [({ n }) => n.takeSample(false, 9999), 'n.takeSample(False, 9999)'],
  [({ p }) => p.reduceByKey(add), 'p.reduceByKey(add)'],
  [
    ({ p }) => p.reduceByKey(Math.max).cleanShuffleDependencies(),
    '(lambda r: r.cleanShuffleDependencies() or r)(p.reduceByKey(max))',
  ],
  [({ p }) => p.foldByKey(100, add), 'p.foldByKey(100, add)'],
  [({ p }) => p.aggregateByKey([100, 0], tally, addBoth), `p.aggregateByKey((100, 0), ${TALLY})`],
  [({ p }) => p.combineByKey((v) => [v, 1], tally, addBoth), `p.combineByKey(lambda v: (v, 1), ${TALLY})`],
  [({ p }) => p.groupByKey().mapValues(sorted), 'p.groupByKey().mapValues(sorted)'],
  [
    ({ p }) => p.map(([k, v]) => [[k, v > 0], v]).reduceByKey(add),
    'p.map(lambda r: ((r[0], r[1] > 0), r[1])).reduceByKey(add)',
  ],
  ...['join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin', 'subtractByKey'].map((name) => [
    ({ p, q }) => p[name](q),
    `p.${name}(q)`,
  ]),
  [({ p, q }) => p.cogroup(q).mapValues(sides), `p.cogroup(q).${SIDES}`],
  [({ p, q }) => p.groupWith(q, p).mapValues(sides), `p.groupWith(q, p).${SIDES}`],
  [({ p }) => p.collectAsMap(), 'p.collectAsMap()'],
  [({ p }) => p.countByKey(), 'p.countByKey()'],
  [({ w }) => w.countByValue(), 'w.countByValue()'],
  [({ p }) => p.reduceByKeyLocally(add), 'p.reduceByKeyLocally(add)'],
];
