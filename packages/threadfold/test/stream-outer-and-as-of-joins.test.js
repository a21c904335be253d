import { appendFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { Context, jsonLinesSource, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { testFolder } from './support/context.js';
import { runThrough, STORES } from './support/streams.js';

const contexts = [1, 3].map((workers) => new Context({ workers, memory: '2m' }));
const sc = contexts[1];
afterAll(() => Promise.all(contexts.map((each) => each.stop())));
const root = testFolder();
const range = (length) => Array.from({ length }, (_, n) => n);
const keyed = (input, options) => input.withEventTime((e) => e.time, options).keyBy((e) => e.key);
const idsOf = ({ start = '', value: [left, right] }) => `${start} ${left?.id} ${right?.id}`;

function joinedBy(matches, lefts, rights, outer, start = '') {
  const isPair = (left, right) => left.key === right.key && matches(left, right);
  const pairs = lefts.flatMap((left) => {
    const partners = rights.filter((right) => isPair(left, right));
    return (partners.length === 0 ? [undefined] : partners).map((right) => [left, right]);
  });
  const alone = outer === 'full' ? rights.filter((right) => !lefts.some((left) => isPair(left, right))) : [];
  return [...pairs, ...alone.map((right) => [undefined, right])].map((value) => idsOf({ start, value }));
}

const interval = (before, after, outer) => ({
  join: (a, b) => a.intervalJoin(b, { before, after, outer }),
  model: (lefts, rights) =>
    joinedBy((l, r) => r.time >= l.time - before && r.time <= l.time + after, lefts, rights, outer),
});
const windowed = (size, slide, outer) => ({
  join: (a, b) => a.windowJoin(b, sliding(size, slide), { outer }),
  model(lefts, rights) {
    const last = Math.max(0, ...[...lefts, ...rights].map(({ time }) => time));
    return range(Math.ceil((last + size) / slide) + 1).flatMap((n) => {
      const start = n * slide - size;
      const [a, b] = [lefts, rights].map((side) => side.filter(({ time }) => time >= start && time < start + size));
      return joinedBy(() => true, a, b, outer, start);
    });
  },
});
const asOf = {
  join: (a, b) => a.asOfJoin(b),
  model(lefts, rights) {
    const versions = rights.toSorted((a, b) => a.time - b.time);
    return lefts.map((left) =>
      idsOf({ value: [left, versions.findLast((r) => r.key === left.key && r.time <= left.time)] }),
    );
  },
};
const JOINS = {
  'as-of': asOf,
  'left interval': interval(2, 5, 'left'),
  'full interval': interval(3, 0, 'full'),
  'full interval with a negative bound': interval(-2, 6, 'full'),
  'left window': windowed(10, 10, 'left'),
  'full window': windowed(12, 4, 'full'),
};
const DISORDER = { maxOutOfOrder: 6 };

test.each(Object.keys(JOINS))('the %s join equals its model, through restores', async (name) => {
  const { join, model } = JOINS[name];
  const step = fc.record({ side: fc.nat(1), key: fc.nat(2), gap: fc.nat(3), delay: fc.nat(6), restores: fc.nat(9) });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 50, size: 'max' }), async (steps) => {
    const harness = await streamHarness((a, b) => join(keyed(a, DISORDER), keyed(b, DISORDER)));
    const [sides, clocks, results] = [[[], []], [6, 6], []];
    for (const [id, { side, key, gap, delay, restores }] of steps.entries()) {
      clocks[side] += gap;
      sides[side].push({ id, key, time: clocks[side] - delay });
      harness.inputs[side].push(sides[side].at(-1));
      results.push(...harness.output());
      if (restores === 0) await harness.restore(harness.snapshot());
    }
    for (const input of harness.inputs) input.end();
    expect([...results, ...harness.output()].map(idsOf).sort()).toEqual(model(...sides).sort());
  });
  await fc.assert(property, { seed: 7, numRuns: 40 });
});

test.each(Object.keys(JOINS))(
  'the %s join gives one order on any workers and store, through restarts',
  async (name) => {
    const events = range(9000).map((id) => {
      const random = Math.imul(id ^ (id >> 3), 0x9e3779b1) >>> 8;
      return { id, isLeft: random % 3 > 0, key: random % 101, time: 6 + (id >> 4) - (random % 7) };
    });
    const job = (input) => {
      const timed = input.withEventTime((e) => e.time, DISORDER);
      const [lefts, rights] = [timed.filter((e) => e.isLeft), timed.filter((e) => !e.isLeft)];
      return JOINS[name]
        .join(
          lefts.keyBy((e) => e.key),
          rights.keyBy((e) => e.key),
        )
        .map(idsOf);
    };
    const [dir, batches] = [
      mkdtempSync(join(root, 'case-')),
      range(3).map((n) => events.slice(3000 * n, 3000 * (n + 1))),
    ];
    const results = [];
    for (const n of range(3)) {
      const options = { ends: n === 2, state: STORES.at(n - 1) ?? 'memory' };
      results.push(...(await runThrough(contexts[n % 2], job, batches.slice(0, n + 1), dir, options)));
    }
    expect(results).toEqual(await job(sc.stream(events)).collect());
    const sides = [true, false].map((isLeft) => events.filter((e) => e.isLeft === isLeft));
    expect(results.sort()).toEqual(JOINS[name].model(...sides).sort());
  },
);

test('an outer join tells a missing partner from one of which no column is read', async () => {
  const side = (step) =>
    keyed(sc.stream(sc.range(60_000 / step)).map((n) => ({ key: n * step, time: n * step, more: 'x' })));
  for (const joined of [
    side(1).asOfJoin(side(3)),
    side(1).intervalJoin(side(3), { after: 0, outer: 'left' }),
    side(1).windowJoin(side(3), session(5), { outer: 'left' }),
  ]) {
    const found = await joined.map(({ value }) => (value[1] === undefined ? 0 : 1)).collect();
    expect([found.length, found.filter(Boolean).length]).toEqual([60_000, 20_000]);
  }
});

test('an element with no partner comes once the watermark has passed its last possible one, and is on time downstream', async () => {
  const harness = await streamHarness((a, b) =>
    keyed(a)
      .intervalJoin(keyed(b), { after: 5, outer: 'left' })
      .keyBy(() => 0)
      .window(tumbling(1))
      .reduce((x) => x),
  );
  harness.push({ key: 1, time: 10 });
  for (const input of harness.inputs) input.watermark(15);
  expect(harness.output()).toEqual([]);
  for (const input of harness.inputs) input.watermark(16);
  expect(harness.output()).toMatchObject([{ start: 16, value: { value: [{ time: 10 }, undefined] } }]);
});

test('asOfJoin keeps only the versions that the watermark needs', async () => {
  const harness = await streamHarness((a, b) => keyed(a).asOfJoin(keyed(b)));
  harness.inputs[1].push(...range(5000).map((time) => ({ key: time % 2, time, text: `version ${time}` })));
  harness.watermark(6000);
  expect(harness.snapshot().length).toBeLessThan(3000);
  harness.push({ key: 0, time: 7000 }, { key: 0, time: 10 });
  for (const input of harness.inputs) input.end();
  expect([harness.output()[0].value[1].time, harness.late()]).toEqual([4998, [{ key: 0, time: 10 }]]);
});

test('a silent table holds the join back until its first row, and then for a second', async () => {
  const harness = await streamHarness((a, b) => keyed(a).asOfJoin(keyed(b)).map(idsOf));
  harness.push({ id: 'a', key: 1, time: 20 }, { id: 'b', key: 1, time: 200 });
  harness.advanceClock('1m');
  harness.inputs[1].push({ id: 'old', key: 1, time: 10 });
  harness.advanceClock(999);
  expect(harness.output()).toEqual([]);
  await harness.restore(harness.snapshot());
  harness.advanceClock('1s');
  expect(harness.output()).toEqual([' a old']);
  harness.inputs[1].push({ id: 'new', key: 1, time: 100 });
  harness.end();
  harness.advanceClock('1s');
  expect(harness.output()).toEqual([' b new']);
});

test('a table in a followed file changes the results, and a row that comes too late gives a warning', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const file = join(root, 'prices.jsonl');
  writeFileSync(file, '{"id":"old","key":1,"time":0}\n');
  const results = [];
  async function* orders() {
    yield* [20, 30].map((time) => ({ id: time, key: 1, time }));
    await vi.waitUntil(() => results.length > 0, { timeout: 20_000 });
    appendFileSync(file, '{"id":"new","key":1,"time":15}\n');
    await vi.waitUntil(() => warn.mock.calls.length > 0, { timeout: 20_000 });
  }
  const table = keyed(sc.stream(jsonLinesSource(file, { follow: true })));
  for await (const result of keyed(sc.stream(orders())).asOfJoin(table)) results.push(idsOf(result));
  expect(results).toEqual([' 20 old', ' 30 new']);
  expect(`${warn.mock.calls}`).toMatch(/asOfJoin .* earlier results may lack it/);
});

const ORDERS = [{ id: 'a', key: 1, time: 5 }];
const PRICE = '{"id":"price","key":1,"time":0}';

test.skipIf(process.env.THREADFOLD_MASTER)(
  'a table is not idle while its rows wait in mapAsync, although checkpoints overtake them',
  async () => {
    const file = join(root, 'slow.jsonl');
    writeFileSync(file, `${PRICE}\n`);
    const rows = sc.stream(jsonLinesSource(file, { follow: true })).withEventTime((e) => e.time, { idleAfter: 200 });
    const joined = keyed(sc.stream(ORDERS)).asOfJoin(rows.mapAsync((row) => setTimeout(1000, row)).keyBy((e) => e.key));
    const checkpoint = { dir: mkdtempSync(join(root, 'case-')), every: 20 };
    expect((await joined.collect({ checkpoint })).map(idsOf)).toEqual([' a price']);
  },
);

test('a table is not idle while its file is held back, and is afterwards, also if it has a sink of its own', async () => {
  const [folder, seen] = [mkdtempSync(join(root, 'case-')), []];
  writeFileSync(join(folder, 'prices.jsonl'), PRICE);
  const rows = sc.stream(jsonLinesSource(folder, { follow: true })).withEventTime((e) => e.time);
  const joined = keyed(sc.stream(ORDERS)).asOfJoin(rows.keyBy((e) => e.key));
  const stopper = new AbortController();
  const write = (results) => seen.push(...results) && stopper.abort();
  await sc
    .runStreams(
      [
        [joined, { write }],
        [rows, { write() {} }],
      ],
      { signal: stopper.signal },
    )
    .catch(() => {});
  expect(seen.map(idsOf)).toEqual([' a price']);
});

test('a table that is an RDD is waited for, however slow it is', async () => {
  const rows = sc
    .parallelize([1, 2], 2)
    .mapAsync((key) => setTimeout(key === 2 ? 1500 : 0, { id: key, key, time: key }));
  const orders = [{ id: 'a', key: 2, time: 5 }];
  expect(
    (
      await keyed(sc.stream(orders))
        .asOfJoin(keyed(sc.stream(rows)))
        .collect()
    ).map(idsOf),
  ).toEqual([' a 2']);
});

test('wrong arguments are refused', () => {
  const [timed, untimed] = [keyed(sc.stream([])), sc.stream([]).keyBy((e) => e.key)];
  expect(() => timed.intervalJoin(timed, { after: 1, outer: 'right' })).toThrow(/'left' or 'full'/);
  expect(() => timed.windowJoin(timed, tumbling(1), { outer: true })).toThrow(/'left' or 'full'/);
  expect(() => untimed.asOfJoin(untimed)).toThrow(/need event time/);
});
