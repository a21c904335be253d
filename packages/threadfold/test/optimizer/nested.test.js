// Runs generated imperative programs on nested records, with the optimizer and without.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { PRELUDE, Scope } from './nested-lambdas.js';
import { Random } from './random.js';

const PROGRAMS = 150;
const first = Number(process.env.SEED ?? 0);
const seeds = Array.from({ length: Number(process.env.OPTIMIZER_SEEDS ?? 2) }, (_, n) => first + n);

process.env.THREADFOLD_OPTIMIZE_AFTER = 8;
const options = { workers: 1, maxTaskAttempts: 1, checkReducers: 'off' };
const [sc, plain] = [true, false].map((optimize) => testContext({ ...options, optimize }));
const folder = testFolder();

/** If `isUneven`, a few orders have a field of another type, or lack one. */
function ordersOf(r, isUneven) {
  const word = () => r.pick(['a', 'bb', 'ccc', 'é', 'A-b', '', '"q"']);
  const width = r.pick([3, 10]);
  return Array.from({ length: 300 }, (_, id) => {
    const order = {
      id,
      user: { name: word(), score: r.below(12) / 4 },
      text: r.several(0, 5, word).join(' '),
      tags: r.several(0, 3, word),
      sizes: r.several(0, r.chance(0.02) ? 80 : 4, () => r.below(6)),
      vector: r.several(width, width, () => r.below(40) / 8 - 2),
      items: r.several(0, 4, () => ({ sku: word(), quantity: r.below(5), price: r.below(9) / 2 })),
      ...(r.chance(0.3) && { coupon: { percent: r.below(20) } }),
    };
    if (!isUneven || r.chance(0.98)) return order;
    return r.pick([
      { ...order, sizes: [1, '2', null] },
      {
        ...order,
        items: [
          { sku: 'a', quantity: 1, price: 1, gift: true },
          { quantity: 2, sku: 'bb' },
        ],
      },
      { ...order, coupon: null },
      { late: true, ...order, tags: 'a' },
      { ...order, user: { score: 1, name: 'a' } },
    ]);
  });
}

const SOURCES = [
  'sc.jsonFile(files.json)',
  'sc.jsonFile(files.json)',
  'sc.textFile(files.json).map((line) => JSON.parse(line))',
  'sc.textFile(files.broken).map(parsed).filter((o) => o !== null)',
  'sc.jsonFile(files.json).repartition(2)',
  'sc.jsonFile(files.json).map((o) => ({ ...o, items: o.items.map((item) => new Line(item)) })).repartition(2)',
  'sc.jsonFile(files.json).map(opaque)',
  'sc.jsonFile(files.json).distinctBy((o) => o.id >> 1)',
  'sc.jsonFile(files.json).keyBy((o) => o.id % 90).reduceByKey((a, b) => (b.text > a.text ? b : a)).values()',
  'sc.parallelize(files.orders, 1)',
];

/** Each changes every object that it can reach, and so shows which of them are one. */
const MARKING = `(root) => {
  const mark = (value) => { if (Object(value) === value) { Object.values(value).forEach(mark); if (!Array.isArray(value)) value.marks = (value.marks ?? 0) + 1; } };
  mark(opaque(root));
  return root;
}`;

function programOf(r) {
  const scope = new Scope(r);
  const lambda = (result) => `(o) => ${r.chance(0.5) ? scope.body(r.below(2), result) : result(scope)}`;
  const typed = (type) => lambda((s) => s.of(type, 1 + r.below(2)));
  const record = () => lambda((s) => s.record(r.below(2)));
  const pair = (type) => lambda((s) => `[${s.of(r.pick(['string', 'number']), 1)}, ${s.of(type, 1)}]`);
  const skip = r.chance(0.5) ? ", { onError: 'skip' }" : '';
  const list = () => r.pick(['numbers', 'strings', 'items']);
  const steps = r.oneOf(
    () => `.map(${record()}${skip})`,
    () => `.map(${record()}${skip}).repartition(2)`,
    () => `.map(${record()}${skip}).map(${MARKING})`,
    () => `.filter(${typed('boolean')}${skip}).map(${record()})`,
    () => `.map((o) => (o.id % 3 ? (${record()})(o) : 0))`,
    () => `.map((o) => (o.id % 3 ? (${record()})(o) : 0))`,
    () => `.flatMap(${typed(list())}${skip})${r.pick(['', '.repartition(2)', `.map(${MARKING})`])}`,
    () =>
      `.flatMap(${typed('items')}${skip}).map((item) => [item.sku, checked(item.quantity)]${skip}).reduceByKey((a, b) => a + b)`,
    () => `.map(${pair('number')}${skip}).reduceByKey((a, b) => a + b)`,
    () =>
      `.map(${pair('numbers')}${skip}).reduceByKey((a, b) => ${r.pick(['a.map((x, d) => x + (b[d] ?? 0))', 'a.concat(b)'])})`,
    () => `.map(${pair('item')}${skip}).reduceByKey((a, b) => (b.price > a.price ? b : a))`,
    () => `.groupBy((o) => o.id % 40).mapValues((orders) => orders.map(${record()}))`,
    () =>
      `.groupBy((o) => o.user.name).flatMap(([, orders]) => orders.sort((a, b) => b.id - a.id).flatMap(${typed(list())}))`,
  );
  return `(sc, files) => ${r.pick(SOURCES)}${steps}.collect()`;
}

async function outcomeOf(run) {
  try {
    return inspect(await run(), {
      depth: null,
      maxArrayLength: null,
      maxStringLength: null,
      breakLength: Infinity,
      compact: true,
    });
  } catch ({ code, site }) {
    return `failed ${inspect({ code, site })}`;
  }
}

/** Where two long texts part. */
function difference(a, b) {
  const at = [...a].findIndex((character, n) => character !== b[n]);
  return [a, b].map((text) => text.slice(Math.max(0, at - 200), at + 200));
}

test.each(seeds)('generated programs on nested records give the same with optimize off (seed %i)', async (seed) => {
  const r = new Random(seed);
  const orders = ordersOf(r, seed % 2 === 1);
  const lines = orders.map((order) => JSON.stringify(order));
  const files = { orders, json: join(folder, `${seed}.jsonl`), broken: join(folder, `${seed}.txt`) };
  writeFileSync(files.json, lines.join('\n'));
  writeFileSync(
    files.broken,
    lines.map((line) => (r.chance(0.03) ? line.slice(0, r.below(line.length)) : line)).join('\n'),
  );
  const programs = Array.from({ length: PROGRAMS }, () => programOf(r));
  const path = join(folder, `programs-${seed}.cjs`);
  writeFileSync(path, `'use strict';\n${PRELUDE}\nmodule.exports = [\n${programs.join(',\n')}\n];`);

  const compiledJobs = new Set();
  const stopListening = sc.on('taskEnd', ({ jobId, counts }) => counts?.compiledRecords > 0 && compiledJobs.add(jobId));
  const differences = [];
  let failed = 0;
  for (const [n, job] of createRequire(import.meta.url)(path).entries()) {
    const outcomes = await Promise.all([sc, plain].map((context) => outcomeOf(() => job(context, files))));
    if (outcomes[0] !== outcomes[1]) differences.push([programs[n], ...difference(...outcomes)]);
    failed += Number(outcomes[1].startsWith('failed'));
  }
  stopListening();
  expect(differences.sort((a, b) => a[0].length - b[0].length).slice(0, 2)).toEqual([]);
  expect(failed).toBeLessThan(PROGRAMS / 2);
  expect(compiledJobs.size).toBeGreaterThan(PROGRAMS / 4);
});
