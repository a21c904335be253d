import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { threadId } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { aggregators, Context, csvSource, jsonLinesSource, lineSource, perWorker, sliding, tumbling } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const others = [new Context({ workers: 3 }), new Context({ workers: 1, optimize: false })];
afterAll(() => Promise.all(others.map((context) => context.stop())));
const root = testFolder();
const upTo = (length) => Array.from({ length }, (_, n) => n);
const never = new AbortController().signal;

function folderOf(files) {
  const folder = mkdtempSync(join(root, 'case-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

const events = upTo(60_000).map((id) => ({
  id,
  user: `u${(id * 7) % 101}`,
  time: id - ((id * 13) % 60),
  ...(id % 3 > 0 && { cost: id % 50 }),
}));
const jsonLines = (values) => values.map((value) => `${JSON.stringify(value)}\n`).join('');
const path = join(folderOf({ 'events.jsonl': jsonLines(events) }), 'events.jsonl');
const keyed = (input) => input.withEventTime((e) => e.time, { maxOutOfOrder: 30 }).keyBy((e) => e.user);

test.each([
  ['steps', (input) => input.filter((e) => e.cost > 40).flatMap((e) => [e.id, e.user])],
  [
    'late elements',
    (input) =>
      keyed(input.filter((e) => e.cost))
        .window(tumbling(40))
        .aggregate(aggregators.sum((e) => e.cost)),
  ],
  [
    'windows of windows',
    (input) =>
      keyed(input)
        .window(sliding(900, 300))
        .aggregate(aggregators.count())
        .keyBy((r) => r.value)
        .window(tumbling(3000))
        .reduce((a) => a),
  ],
  [
    'a join',
    (input) =>
      keyed(input.filter((e) => e.cost > 45))
        .intervalJoin(keyed(input), { after: 200 })
        .map(({ value: [a, b] }) => a.id * 1e5 + b.id),
  ],
  [
    'a branch that changes its elements',
    (input) =>
      keyed(input.map((e) => Object.assign(e, { cost: 1 })))
        .windowJoin(keyed(input), tumbling(90))
        .map(({ value }) => value[1].cost),
  ],
])('a file that the workers share gives what its array gives, with %s', async (_, build) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const outcome = async (stream, options) =>
    JSON.stringify([await stream.collect(options), stream.metrics.lateRecords, stream.metrics.recordsIn]);
  const expected = await outcome(build(others[1].stream(structuredClone(events))));
  expect(await outcome(build(sc.stream(jsonLinesSource(path))))).toBe(expected);
  expect(
    await outcome(build(others[0].stream(jsonLinesSource(path))), { checkpoint: { dir: folderOf({}), every: 1 } }),
  ).toBe(expected);
  warn.mockRestore();
});

const threadNow = () => process.getBuiltinModule('node:worker_threads').threadId;
const threadsIn = async (stream) =>
  new Set(
    (
      await stream
        .keyBy((thread) => thread)
        .reduce((a) => a)
        .collect()
    ).map(({ key }) => key),
  );

test("a file's steps run on every worker, and an iterable's if they are slow", async () => {
  const large = join(folderOf({ 'large.txt': `${'x'.repeat(99)}\n`.repeat(200_000) }), 'large.txt');
  const own = perWorker(threadNow);
  const ofFile = await threadsIn(sc.stream(lineSource(large)).map(() => own.value));
  expect([ofFile.size, ofFile.has(threadId)]).toEqual([2, false]);
  const slow = () => {
    for (const until = performance.now() + 0.1; performance.now() < until; );
    return threadNow();
  };
  expect((await threadsIn(sc.stream(upTo(3000)).map(slow))).size).toBe(3);
  const hidden = upTo(1000).map(() => Object.defineProperty({}, 'secret', { value: 1 }));
  expect(await threadsIn(sc.stream(hidden).map((value) => value.secret && slow()))).toEqual(new Set([threadId]));
});

const eventAt = (n) => {
  const [time, place] = [n - (n % 7), { floor: n % 3, name: `room ${n}` }];
  if (n % 10 === 0) return { type: 'visit', time, user: n % 11, place, again: place };
  return n % 10 < 4 ? { time, type: 'sale', user: n % 13, price: n / 4 } : { type: 'view', time, valueOf: n };
};
const byType = (input) => input.withEventTime((e) => e.time, { maxOutOfOrder: 7 }).keyBy((e) => [e.type, e.user]);

test.each([
  ['steps', (input) => input.filter((e) => e.price > 9000).map(({ type, price }) => ({ type, price }))],
  [
    'fields that some lack',
    (input) =>
      byType(input)
        .window(tumbling(5000))
        .aggregate(aggregators.sum((e) => e.price ?? e.place?.floor ?? 1)),
  ],
  [
    'an inherited property',
    (input) =>
      byType(input)
        .window(tumbling(5000))
        .aggregate(aggregators.sum((e) => (typeof e.valueOf).length)),
  ],
  [
    'one object twice',
    (input) => input.withEventTime((e) => e.time).map((e) => e.place?.floor === 1 && e.place === e.again),
  ],
  [
    'a join',
    (input) => {
      const [visits, sales] = ['visit', 'sale'].map((type) =>
        input
          .filter((e) => e.type === type)
          .withEventTime((e) => e.time, { maxOutOfOrder: 7 })
          .keyBy((e) => e.user),
      );
      return visits.windowJoin(sales, tumbling(50)).map(({ value: [visit, sale] }) => [visit.place.name, sale.price]);
    },
  ],
])('events that the workers make from a range give what their array gives, with %s', async (_, build) => {
  const expected = JSON.stringify(await build(others[1].stream(upTo(40_000).map(eventAt))).collect());
  expect(JSON.stringify(await build(others[0].stream(others[0].range(40_000)).map(eventAt)).collect())).toBe(expected);
});

test('a range is made on every worker, and goes on from a checkpoint', async () => {
  const own = perWorker(threadNow);
  const threads = await threadsIn(
    sc
      .stream(sc.range(300_000))
      .filter((n) => n % 64 === 0)
      .map(() => own.value),
  );
  expect([threads.size, threads.has(threadId)]).toEqual([2, false]);

  const [numbers, stopper] = [sc.range(2 ** 31 + 5, 2 ** 31 - 90_000, -0.5), new AbortController()];
  const [committed, options] = [[], { checkpoint: { dir: folderOf({}), every: 1 } }];
  let written = [];
  const sink = {
    open: () => (written = []),
    write: (values) => written.push(values),
    prepare: () => written.splice(0).flat(),
    commit: (values) => committed.push(values) && values.length > 0 && stopper.abort(),
  };
  const stream = sc.stream(numbers).map((n) => n * 2);
  await expect(stream.sinkTo(sink, { ...options, signal: stopper.signal })).rejects.toThrow('aborted');
  expect(committed.flat().length).toBeLessThan(180_010);
  await stream.sinkTo(sink, options);
  expect(committed.flat().join()).toBe((await numbers.map((n) => n * 2).collect()).join());
});

test('a function that changes what it captured sees every element in turn', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const [seen, counter] = [new Set(), { next: 0 }];
  const ids = async (stream) => (await stream.reduce((_, b) => b).collect()).map(({ value }) => value.id);
  const input = sc.stream(jsonLinesSource(path));
  expect(await ids(input.filter((e) => !seen.has(e.user) && seen.add(e.user)).keyBy((e) => e.user))).toEqual(upTo(101));
  const numbered = await input
    .keyBy(() => counter.next++)
    .reduce((a) => a)
    .filter(({ key, value }) => key !== value.id)
    .collect();
  expect(numbered).toEqual([]);
  const ranked = input
    .keyBy((e) => e.user)
    .reduce((_, b) => b)
    .filter(({ value }) => value.id !== counter.next++);
  expect(await ranked.collect()).toEqual([]);
  warn.mockRestore();
});

test('times in any spelling, and keys of text, are read from a long file as plain code reads them', async () => {
  const spellings = [
    (iso) => iso,
    (iso) => iso.replace('Z', '+05:30'),
    (iso) => iso.replace('T', ' '),
    (iso) => iso.slice(0, -1),
  ];
  const rows = upTo(60_000).map((n) => ({
    user: `üser ${n % (n < 30_000 ? 7 : 900)}`,
    at: spellings[n % 4](new Date(1.7e12 + 1001 * n).toISOString()),
  }));
  const sumOf = (e) => (Date.parse(e.at) % 9973) + (new Date(e.at).getTime() % 7);
  const expected = new Map();
  for (const row of rows) expected.set(row.user, (expected.get(row.user) ?? 0) + sumOf(row));
  const sums = await sc
    .stream(jsonLinesSource(folderOf({ 'a.jsonl': jsonLines(rows) })))
    .withEventTime(() => 0)
    .keyBy((e) => e.user)
    .window(tumbling(1))
    .aggregate(aggregators.sum(sumOf))
    .collect();
  expect(sums.map(({ key, value }) => [key, value])).toEqual([...expected]);
});

test('a dozen workers give the same results, and no warning of listeners', () => {
  const text = `import { Context, lineSource } from '${new URL('../../../dist/index.js', import.meta.url)}';
    const lines = new Context({ workers: 12 }).stream(lineSource(process.argv[1]));
    const ids = await lines.map((line) => JSON.parse(line).id).keyBy((id) => id % 50).reduce((_, b) => b).collect();
    console.log(ids.length, ids.every(({ value }, n) => value === n));`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', text, path], {
    encoding: 'utf8',
  });
  expect([stdout, stderr]).toEqual(['60000 true\n', '']);
});

test('results that cannot leave a worker are made on the main thread', async () => {
  const getters = await sc
    .stream(jsonLinesSource(path))
    .map((e) => () => e.id)
    .collect();
  expect(getters.map((get) => get())).toEqual(upTo(60_000));
});

const some = events.slice(0, 6000);
const csv = (rows) => `id,user\n${rows.map(({ id, user }) => `${id},"${user}\n${'-'.repeat(20)}"\n`).join('')}`;

test.each([
  ['a gzip file', 'jsonFile', jsonLinesSource, { 'a.jsonl.gz': gzipSync(jsonLines(some)) }],
  ['UTF-16', 'csvFile', csvSource, { 'a.csv': Buffer.from(`\ufeff${csv(some)}`, 'utf16le') }],
  ['a JSON array', 'jsonFile', jsonLinesSource, { 'a.json': JSON.stringify(some, null, 2) }],
  [
    'partition folders',
    'csvFile',
    csvSource,
    { 'day=1/a.csv': csv(some), 'day=1/b.csv': '', 'day=2/a.csv.gz': gzipSync(csv(some)), _SUCCESS: '' },
  ],
  ['several texts', 'textFile', lineSource, { 'a.txt': 'one\r\ntwo', 'b.txt': jsonLines(some) }],
])('a source reads %s as %s does, from the start or any position', async (_, method, source, files) => {
  const folder = folderOf(files);
  const expected = await sc[method](folder).collect();
  expect(
    await sc
      .stream(source(folder))
      .map((record) => record)
      .collect(),
  ).toEqual(expected);
  let count = 0;
  for await (const { records, position } of source(folder).read(undefined, never)) {
    count += records.length;
    const rest = [];
    for await (const batch of source(folder).read(position, never)) rest.push(batch.records);
    expect(JSON.stringify(rest.flat())).toBe(JSON.stringify(expected.slice(count)));
  }
  expect(count).toBe(expected.length);
});

test('a file that is added before the position is an error, not a gap', async () => {
  const folder = folderOf({ b: '1\n', c: '2\n' });
  const { value } = await lineSource(folder).read(undefined, never).next();
  writeFileSync(join(folder, 'a'), '0\n');
  await expect(lineSource(folder).read(value.position, never).next()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
});

test('a bad record far into a shared file fails the stream after just the records before it', async () => {
  const broken = join(
    folderOf({ 'a.jsonl': `${jsonLines(events.slice(0, 40_000))}{oops\n${jsonLines(events)}` }),
    'a.jsonl',
  );
  let [count, last] = [0, undefined];
  const write = (results) => ([count, last] = [count + results.length, results.at(-1).value]);
  const ids = sc
    .stream(jsonLinesSource(broken))
    .map((e) => e.id)
    .keyBy((id) => id % 5)
    .reduce((_, b) => b);
  await expect(ids.sinkTo({ write })).rejects.toMatchObject({
    code: 'BAD_RECORD',
    message: expect.stringContaining('line 40001'),
  });
  expect([count, last]).toEqual([40_000, 39_999]);
});
