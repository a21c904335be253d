import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { aggregators, Context, jsonLinesSource, sliding } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, test, vi } from 'vitest';
import { listIds } from './model.js';

// The harness adds one element at a time, and is held to the model. Workers add runs of them in generated loops.

const contexts = ['0', '3'].map((threshold, n) => {
  vi.stubEnv('THREADFOLD_OPTIMIZE_AFTER', threshold);
  return new Context({ workers: n + 1, checkReducers: 'off' });
});
vi.unstubAllEnvs();
const root = mkdtempSync(join(tmpdir(), 'threadfold-windows-'));
afterAll(async () => {
  await Promise.all(contexts.map((sc) => sc.stop()));
  rmSync(root, { recursive: true });
});

const ZERO = { hash: 0 };
const FOLDS = {
  'a sum of fractions': (windows) => windows.aggregate(aggregators.sum((e) => e.id / 10)),
  'several aggregators': (windows) =>
    windows.aggregate(aggregators.all({ mean: aggregators.mean((e) => e.id), stats: aggregators.stats((e) => e.id) })),
  'a list': (windows) => windows.aggregate(listIds),
  'a shared zero': (windows) =>
    windows.aggregate({
      createAccumulator: () => ZERO,
      add: (e, all) => Object.assign(all, { hash: (all.hash * 31 + e.id) % 1009 }),
      merge: (a, b) => ({ hash: a.hash + b.hash }),
      getResult: ({ hash }) => hash,
    }),
  'a reducer that changes its shape': (windows) =>
    windows.reduce((a, b) => (b.id % 97 === 0 ? { id: a.id, odd: 'yes' } : { ...a, id: (a.id * 3 + b.id) % 1009 })),
  'a reducer that changes its argument': (windows) =>
    windows.reduce((a, b) => {
      a.id = (a.id * 3 + b.id) % 1009;
      return a;
    }),
  process: (windows) => windows.process((key, all, { start }) => [[key, start, all.map((e) => e.id).join()]]),
};
const KEYS = [
  (e) => e.key,
  ({ key, place }) => [place.name, key],
  (e) => ({ name: e.place.name }),
  function ofPlace(e) {
    const { place } = e;
    return place.floor;
  },
  (e) => e.place,
  (e) => e.key % 2,
];

const jobs = fc.record({
  size: fc.constantFrom(5, 40, 300),
  slide: fc.constantFrom(5, 30, 300),
  bound: fc.constantFrom(0, 20, 100),
  lateness: fc.constantFrom(0, 0, 25),
  keys: fc.constantFrom(1, 7, 400),
  keyOf: fc.nat(KEYS.length - 1),
});

test.each(Object.keys(FOLDS))('%s gives in long runs what it gives one element at a time', async (name) => {
  const property = fc.asyncProperty(jobs, fc.constantFrom(...contexts), fc.nat(2), async (job, sc, mode) => {
    const input = Array.from({ length: 3000 }, (_, id) => ({
      id,
      key: (id * id) % job.keys,
      time: (id >> 2) - ((id * 7) % 19) - (id % 211 === 0 ? 60 : 0),
      place: { name: `place ${id % 3}`, floor: id % 5 === 0 ? null : id % 2 },
    }));
    const build = (stream, onLate) =>
      FOLDS[name](
        stream
          .withEventTime((e) => e.time, { maxOutOfOrder: job.bound })
          .keyBy(KEYS[job.keyOf])
          .window(sliding(job.size, job.slide), { allowedLateness: job.lateness, onLate }),
      );
    const harness = await streamHarness((stream) => build(stream));
    harness.push(...input);
    harness.end();

    const [folder, late] = [mkdtempSync(join(root, 'run-')), []];
    writeFileSync(join(folder, 'in.jsonl'), input.map((e) => JSON.stringify(e)).join('\n'));
    const source = sc.stream(mode === 0 ? input : jsonLinesSource(join(folder, 'in.jsonl')));
    const checkpoint = mode === 2 ? { dir: join(folder, 'state'), every: 1 } : undefined;
    expect(await build(source, (e) => late.push(e)).collect({ checkpoint })).toEqual(harness.output());
    expect(late).toEqual(harness.late());
  });
  await fc.assert(property, { numRuns: Number(process.env.STREAM_GRAPHS ?? 4), endOnFailure: true });
});
