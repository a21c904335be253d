import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = testFolder();
const SALES = 40_000;
const table = (name) => sc.parquetFile(join(folder, name));

beforeAll(async () => {
  const sales = sc.range(0, SALES, 1, 2).map((id) => ({ id, shop: id % 100, price: (id % 7) + 0.5, note: `n${id}` }));
  const shops = sc.range(0, 100, 1, 1).map((shop) => ({ shop, city: `c${shop % 4}`, size: shop % 10, owner: 'x' }));
  await sales.saveAsParquetFile(join(folder, 'sales'));
  await shops.saveAsParquetFile(join(folder, 'shops'));
});

/** The plan without places, times and counts of tasks, and with stages numbered from 1. */
function tidied(plan) {
  const first = Math.min(...[...plan.matchAll(/^Stage (\d+)/gm)].map(([, id]) => Number(id)));
  return plan
    .replace(/ at \S+:\d+:\d+| \(\d+ tasks?.*\)/g, '')
    .replace(/(stage) (\d+)/gi, (_, word, id) => `${word} ${id - first + 1}`)
    .replace(/(?<=\d) +([\d,.]+ ms|\^) +/g, ' ');
}

const analyzed = async (rdd) => tidied(await rdd.explain({ analyze: true })).replace(/ +/g, ' ');

const largeSales = () =>
  table('sales')
    .keyBy((sale) => sale.shop)
    .join(table('shops').keyBy((shop) => shop.shop))
    .map(([, [sale, shop]]) => ({ ...sale, ...shop }))
    .filter((row) => row.size === 3 && row.price > 5);

const revenueByCity = () =>
  largeSales()
    .groupBy((row) => row.city)
    .mapValues((rows) => rows.reduce((sum, row) => sum + row.price, 0));

test('a plan has every stage after the rules, with columns and pushed predicates', async () => {
  expect(tidied(await revenueByCity().explain())).toMatchInlineSnapshot(`
    "Stage 4: explain
      explain (result)
      mapValues (map)
      groupBy (aggregate)
          folded: the groups are never built
      groupBy (read shuffle from stage 3)

    Stage 3: groupBy
      groupBy (write shuffle)
      groupBy (keyBy)
      map
      join
          strategy: chosen at run time
      +- join (read shuffle from stage 1)
      +- join (read shuffle from stage 2)

    Stage 2: join
      Not rewritten: its input is small.
      join (write shuffle)
      keyBy
      filter (pushed down)
          where: row.size === 3
      parquetFile
          columns: shop, city, size
          pushed predicates: size === 3

    Stage 1: join
      join (write shuffle)
      keyBy
      filter (pushed down)
          where: row.price > 5
      parquetFile
          columns: shop, price
          pushed predicates: price > 5"
  `);
});

test("each step has the file and line of the user's call", async () => {
  const line = Number(/:(\d+):\d+\)?$/m.exec(new Error().stack.split('\n')[1])[1]);
  const doubled = sc.range(0, 9).map((n) => 2 * n);
  const plan = await doubled.filter((n) => n > 3).explain();
  expect(plan).toMatch(new RegExp(`filter at \\S*explain.test.js:${line + 2}:\\d+\n +map at \\S*:${line + 1}:`));
});

test('explain runs nothing, and a later job has the plan that it would have had', async () => {
  const stagesOf = async (explains) => {
    const [rdd, stages, { lastJob }] = [revenueByCity(), [], sc];
    const off = sc.on('stageStart', ({ name, rules, joins, columns }) => stages.push({ name, rules, joins, columns }));
    for (let n = 0; explains && n < 3; n++) await rdd.filter(([city]) => city !== `c${n}`).explain();
    expect([stages, sc.lastJob === lastJob]).toEqual([[], true]);
    return [await rdd.collect().finally(off), stages];
  };
  expect(await stagesOf(true)).toEqual(await stagesOf(false));
});

test('a plan ends at a cache or a shuffle that an earlier action has filled', async () => {
  const cached = sc.range(0, 100).distinct().cache();
  const shuffled = sc.range(0, 100).repartition(2);
  const both = cached.union(shuffled);
  expect(tidied(await both.explain()).match(/^Stage/gm)).toHaveLength(4);
  await both.collect();
  expect(tidied(await both.explain())).toMatchInlineSnapshot(`
    "Stage 1: explain
      Not rewritten: its input is small.
      explain (result)
      union
      +- cache (read cache from an earlier action)
      +- repartition (read shuffle from an earlier action)"
  `);
  expect(await analyzed(both)).toContain('100 100 +- cache (read cache from an earlier action)');
});

test('explain does not write a checkpoint', async () => {
  const rdd = sc.range(0, 9).localCheckpoint();
  expect(await rdd.map((n) => n).explain()).toContain('read cache from stage 1');
  expect(rdd.isCheckpointed()).toBe(false);
});

test('a lineage thousands of stages deep can be explained', async () => {
  let rdd = sc.range(0, 4, 1, 1);
  for (let n = 0; n < 3000; n++) rdd = rdd.repartition(1);
  expect(await rdd.explain()).toMatch(/^Stage 3001:/);
});

test('a condition on pairs is shown by key and value', async () => {
  const pairs = table('sales').keyBy((sale) => sale.shop);
  const kept = pairs.cache().partitionBy(2);
  expect(await kept.filter(([shop, sale]) => shop > 3 && sale.price < 2).explain()).toMatch(
    /where: key > 3\n[\s\S]*where: value\.price < 2|where: value\.price < 2\n[\s\S]*where: key > 3/,
  );
});

test.each([
  ['not pushed down: it may have side effects', (rows) => rows.filter((row) => row.price > Math.random())],
  [
    'not pushed below flatMap, which makes any number of records',
    (rows) => rows.flatMap((row) => [row, row]).filter((row) => row.price > 1),
  ],
  [
    'not folded: its values are used as a list',
    (rows) => rows.groupBy((row) => row.shop).mapValues((all) => all.map((row) => row.note).join()),
  ],
  [
    'not folded: mapValues may have side effects',
    (rows) => rows.groupBy((row) => row.shop).mapValues((all) => all.length + Math.random()),
  ],
  ['Not rewritten: it samples, numbers or zips', (rows) => rows.filter((row) => row.price > 1).zipWithIndex()],
  ['Not rewritten: its input is small', () => sc.range(0, 9)],
  ['columns: all, because of map', (rows) => rows.map((row) => Object.keys(row).length)],
])('a plan says "%s"', async (reason, job) => {
  expect(tidied(await job(table('sales')).explain())).toContain(reason);
});

test('an analyzed plan has the rows of each step, and the runtime filter that reached a scan', async () => {
  // The order of the collected rows is observed, so the join cannot be broadcast.
  const plan = await analyzed(largeSales());
  const matches = Array.from({ length: SALES }, (_, id) => id).filter((id) => id % 10 === 3 && id % 7 > 4).length;
  const rows = matches.toLocaleString('en-US');
  expect(plan).toContain(`${rows} ${rows} explain (result)`);
  expect(plan).toMatch(
    new RegExp(`${rows} join\n strategy: shuffled hash join, built on the right side\n runtime filter`),
  );
  expect(plan).toMatch(/40,000 [\d,]+ parquetFile\n.*\n.*price > 5\n runtime filter: row\.shop, from join/);
  expect(plan).not.toContain('chosen at run time');
});

test('an analyzed plan shows a broadcast, and the stage that made its table', async () => {
  const pairs = sc.range(0, SALES, 1, 2).keyBy((n) => n % 100);
  const joined = pairs.join(sc.parallelize([[1, 'a']], 1)).map(([, [, name]]) => [name, 1]);
  const plan = await analyzed(joined.reduceByKey((a, b) => a + b));
  expect(plan).toContain('400 join\n strategy: broadcast hash join, built on the right side');
  const [, stage] = /1 \+- join \(read broadcast from stage (\d+)\)/.exec(plan);
  expect(plan).toContain(`Stage ${stage}: join (broadcasting a side)`);
});

test('an analyzed plan shows a rewrite that was abandoned', async () => {
  const halves = sc.range(0, SALES, 1, 2).map((n) => [n % 10, n / 2]);
  const plan = await analyzed(halves.groupByKey().mapValues((all) => all.reduce((a, b) => a + b, 0)));
  expect(plan).toMatch(
    /40,000 10 groupByKey \(aggregate\)[\s\S]*Abandoned: .*without it\.\n[\s\S]*groupByKey \(partial aggregate\)/,
  );
});

test('a step that is not compiled has the reason, with the code and its place', async () => {
  const line = Number(/:(\d+):\d+\)?$/m.exec(new Error().stack.split('\n')[1])[1]);
  const notes = table('sales').map((sale) => sale.note);
  const odd = notes.map((note) => {
    return note.normalize('NFKC');
  });
  const plan = await odd.filter((note) => note !== '').explain({ analyze: true });
  expect(plan).toMatch(new RegExp(`method normalize, in \`note.normalize\\(.NFKC.\\)\` at \\S*test.js:${line + 3}:12`));
  expect(tidied(plan)).toMatch(/filter \[compiled\]\n.* map\n[\s\S]* map \[compiled\]\n.*parquetFile/);
});

test('analyze runs each function once, and keeps no records', async () => {
  const calls = sc.accumulator(0);
  const functions = sc.range(0, 10).map(() => {
    calls.add(1);
    return () => 'cannot be sent to the driver';
  });
  expect(await analyzed(functions)).toContain('10 10 explain (result)');
  expect(calls.value).toBe(10);
});

test('row counts are exact although compiled loops bail out on some rows and items', async () => {
  // A rare branch that cannot be compiled sends its row to the plain loop, after earlier steps have counted it.
  const STEPS = [
    ['filter', (n) => n % 3 !== 0],
    ['filter', () => false],
    ['map', (n) => (n % 101 === 0 ? Number(String(n).normalize()) : n)],
    ['flatMap', (n) => (n % 2 === 0 ? [n, n + 1] : [])],
    ['flatMap', (n) => [n, n + 7, n + 8]],
  ];
  // No filter is pushed below a cache.
  const ids = table('sales')
    .cache()
    .map((sale) => sale.id);
  const chains = fc.array(fc.constantFrom(...STEPS), { minLength: 2, maxLength: 5 });
  await fc.assert(
    fc.asyncProperty(chains, async (steps) => {
      let rdd = ids;
      let numbers = Array.from({ length: SALES }, (_, n) => n);
      const expected = [];
      for (const [operator, fn] of steps) {
        const before = numbers.length;
        [rdd, numbers] = [rdd[operator](fn), numbers[operator](fn)];
        expected.unshift([operator, before, numbers.length]);
      }
      let plan;
      const off = sc.on('stageEnd', (event) => ({ plan } = event));
      // The last step of a loop is counted by its batches, so a further one makes all these rest on their counters.
      await rdd
        .map((n) => -n)
        .explain({ analyze: true })
        .finally(off);
      expect(plan.steps.at(-2).compilation).toMatch(/^compiled/);
      const counted = plan.steps.slice(2, 2 + steps.length);
      expect(counted.map(({ operator, rowsIn, rowsOut }) => [operator, rowsIn, rowsOut])).toEqual(expected);
    }),
    { numRuns: 25, examples: [[[STEPS[0], STEPS[4], STEPS[0], STEPS[2]]]] },
  );
});

test('a skipped record counts as dropped', async () => {
  const parsed = sc.parallelize(['1', '{', '2'], 1).map((text) => JSON.parse(text), { onError: 'skip' });
  expect(await analyzed(parsed.map((n) => n))).toMatch(/2 2 map\n.*\n 3 2 map/);
});

test('an ordinary job measures no steps', async () => {
  const plans = [];
  const off = sc.on('stageEnd', ({ plan }) => plans.push(plan));
  await sc.range(0, 9).count().finally(off);
  expect(plans).toEqual([undefined]);
});

test('explain refuses unknown options, obeys a signal, and reports a missing file', async () => {
  await expect(sc.range(0, 9).explain({ analyse: true })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(sc.range(0, 9).explain({ analyze: 'yes' })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(sc.range(0, 9).explain({ signal: AbortSignal.abort('no') })).rejects.toBe('no');
  await expect(table('missing').explain()).rejects.toMatchObject({ code: 'FILE_NOT_FOUND' });
});
