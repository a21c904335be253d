import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { agreement, failsWith, integers, sequence } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';
import { fuse } from '../support/fuse.js';
import { warningsOf } from '../support/warnings.js';

const folder = testFolder();
const rejects = join(folder, 'rejects');
const sc = testContext({ badRecordsPath: rejects });
const agrees = agreement(sc);
const SKIP = { onError: 'skip' };
const saved = () => sc.jsonFile(rejects).collect();
beforeEach(() => rmSync(rejects, { recursive: true, force: true }));

function picky(n) {
  if (n % 3 === 0) throw new RangeError(`${n} is a multiple of three`);
  return n;
}

function* twice(n) {
  yield n;
  yield picky(n);
}

test.each([
  ['map', (rdd) => rdd.map(picky, SKIP), (n) => [n]],
  ['flatMap, with all the items of a record,', (rdd) => rdd.flatMap(twice, SKIP), (n) => [n, n]],
  ['mapAsync', (rdd) => rdd.mapAsync(async (n) => picky(n), SKIP), (n) => [n]],
  ['mapBatches', (rdd) => rdd.mapBatches(async (list) => list.splice(0).map(picky), { ...SKIP, size: 5 }), (n) => [n]],
])('%s leaves out just the records on which it throws, and counts them', (_, step, resultsOf) =>
  warningsOf(() =>
    agrees(
      integers,
      async (rdd) => [await step(rdd).collect(), sc.lastJob.skipped.count],
      (all) => [all.filter((n) => n % 3).flatMap(resultsOf), all.filter((n) => n % 3 === 0).length],
    ),
  ),
);

test('a compiled loop skips the same records, and they are saved whole', async () => {
  const rows = sequence(0, 40_000).map((id) => ({ id, user: id % 1000 === 7 ? null : { age: 2 }, note: 'unread' }));
  let compiled = 0;
  const off = sc.on('taskEnd', ({ counts }) => (compiled += counts.compiledRecords));
  expect(
    await sc
      .parallelize(rows)
      .map((row) => row.user.age, SKIP)
      .sum(),
  ).toBe(2 * 39_960);
  off();
  expect(compiled).toBeGreaterThan(20_000);
  const { count, examples } = sc.lastJob.skipped;
  expect([count, examples.length]).toEqual([40, 10]);
  expect(examples[0]).toEqual({
    operator: 'map',
    site: { file: examples[0].file, line: examples[0].line },
    file: expect.stringMatching(/skipping.test.js$/),
    line: expect.any(Number),
    reason: "TypeError: Cannot read properties of null (reading 'age')",
    text: "{ id: 7, user: null, note: 'unread' }",
  });
  expect((await saved()).map(({ record }) => record)).toEqual(rows.filter(({ user }) => !user));
});

test('a record is counted and saved once, though its task is retried and a sort looks ahead', async () => {
  const blows = fuse(folder);
  const flaky = (n) => {
    if (n === 29 && blows()) throw new Error('try again');
    return n;
  };
  const kept = sc.range(0, 30, 1, 2).map(picky, SKIP);
  await kept.map(flaky).repartition(3).count();
  expect([sc.lastJob.skipped.count, sc.lastJob.stages[0].failedAttempts]).toEqual([10, 1]);
  expect((await saved()).map(({ record }) => record)).toEqual(sequence(0, 10).map((n) => 3 * n));
  expect(readdirSync(rejects)).toHaveLength(2);
  await kept.sortBy((n) => -n).count();
  expect([sc.lastJob.skipped.count, (await saved()).length]).toEqual([10, 20]);
});

test("a reader's skipped lines are saved in full", async () => {
  const path = join(folder, 'events.jsonl');
  const broken = sequence(0, 30).map((n) => `{"n": ${n}, ${'x'.repeat(500)}`);
  writeFileSync(path, ['1', ...broken, '2'].join('\n'));
  expect(await sc.jsonFile(path, { onBadRecord: 'skip' }).collect()).toEqual([1, 2]);
  const entries = await saved();
  expect(entries.map(({ text }) => text)).toEqual(broken);
  expect(entries[0]).toMatchObject({ file: path, line: 2, offset: 2, reason: expect.stringMatching(/not valid JSON/) });
});

test('a record that JSON cannot hold is saved as text, with the causes of its error', async () => {
  const failing = (record) => {
    if (record !== 1) throw new Error('outer', { cause: 'inner' });
  };
  await sc
    .parallelize([1, { n: Number.NaN }])
    .map(failing, SKIP)
    .count();
  expect(await saved()).toMatchObject([{ text: '{ n: NaN }', reason: 'Error: outer; caused by Error: inner' }]);
});

test('a job that skips nothing leaves no folder', async () => {
  await sc.range(1, 3).map(picky, SKIP).count();
  expect(existsSync(rejects)).toBe(false);
});

test("other steps' errors, and the engine's own, still fail the job", async () => {
  const total = sc.accumulator(0);
  await failsWith('TASK_FAILED', /multiple of three/, () => sc.range(0, 4).map(Number, SKIP).map(picky).count());
  await failsWith('ACCUMULATOR_READ_IN_TASK', /only add/, () =>
    sc
      .range(0, 4)
      .map(() => total.value, SKIP)
      .count(),
  );
});

test('skipping every record is worth a warning, and so is a misspelt option', async () => {
  expect(
    await warningsOf(() =>
      sc
        .range(0, 9)
        .map((n) => n.toFixt(), SKIP)
        .count(),
    ),
  ).toEqual([expect.stringMatching(/map at .* skipped as many records as were read.*toFixt/)]);
  expect(await warningsOf(() => sc.range(0, 9).map(String, { onerror: 'skip' }))).toEqual([
    expect.stringMatching(/no option 'onerror'/),
  ]);
});

test('a skipped record has its place in the data apart from the place in the code', async () => {
  const path = join(folder, 'places.csv');
  writeFileSync(
    path,
    `n,note\n1,"two\nlines"\nx,\n${sequence(2, 5000)
      .map((n) => `${n},\n`)
      .join('')}`,
  );
  const rows = sc.csvFile(path, { columns: { n: 'number' }, onBadRecord: 'skip', minPartitions: 2 });
  for (const rdd of [rows.map((row) => picky(row.n), SKIP), rows.mapAsync(async (row) => picky(row.n), SKIP)]) {
    rmSync(rejects, { recursive: true, force: true });
    await rdd.count();
    const [byReader, byFunction] = sc.lastJob.skipped.examples;
    expect([byReader.source, byReader.site]).toEqual([{ file: path, line: 4 }, undefined]);
    expect(byFunction).toMatchObject({
      source: { file: path, line: 6 },
      site: { file: expect.stringContaining('skipping.test.js') },
      ...byFunction.site,
    });
    const entries = (await saved()).filter(({ record }) => record);
    expect(entries.filter(({ source }) => source.file === path)).toHaveLength(1666);
    const numbered = entries.filter(({ source }) => source.line);
    expect(numbered.map(({ source }) => source.line)).toEqual(numbered.map(({ record }) => record.n + 3));
    expect(numbered.length).toBeGreaterThan(10);
  }
});
