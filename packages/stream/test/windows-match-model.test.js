import fc from 'fast-check';
import { Context, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, test } from 'vitest';
import { byKey, elements, jobs, listIds, model, windowsOf } from './model.js';

const contexts = [1, 2, 3].map((workers) => new Context({ workers }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));

const FOLDS = {
  aggregate: (input, job) => windowsOf(input, job).aggregate(listIds),
  'a pure reduce': (input, job) =>
    windowsOf(withIds(input), job)
      .reduce((a, b) => ({ ids: [...a.ids, ...b.ids] }))
      .map((result) => ({ ...result, value: result.value.ids })),
  'a mutating reduce': (input, job) =>
    windowsOf(withIds(input), job)
      .reduce((a, b) => {
        a.ids = [...a.ids, ...b.ids];
        return a;
      })
      .map((result) => ({ ...result, value: result.value.ids.splice(0) })),
  process: (input, job) =>
    windowsOf(input, job).process((key, values, span) => [{ key, ...span, value: values.splice(0).map((e) => e.id) }]),
};
const withIds = (input) => input.map((e) => ({ ...e, ids: [e.id] }));

test.each(Object.keys(FOLDS))('%s gives what brute force gives, with a restore at any point', async (fold) => {
  await fc.assert(
    fc.asyncProperty(jobs, elements(60), fc.nat(60), async (job, input, cut) => {
      const harness = await streamHarness((stream) => FOLDS[fold](stream, job));
      harness.push(...input.slice(0, cut));
      const [results, late] = [harness.output(), harness.late()];
      await harness.restore(harness.snapshot());
      for (const element of input.slice(cut)) harness.push(element);
      harness.end();
      const expected = model(input, job);
      expect(byKey([...results, ...harness.output()])).toEqual(byKey(expected.results));
      expect([...late, ...harness.late()]).toMatchObject(expected.late);
    }),
    { numRuns: 300 },
  );
});

function inBatchesOf(size, input) {
  return {
    *read() {
      for (let at = 0; at < input.length; at += size) yield { records: input.slice(at, at + size), position: at };
    },
  };
}

test('threads give what brute force gives, in one order whatever the workers and the batches', async () => {
  await fc.assert(
    fc.asyncProperty(jobs, elements(300), fc.constantFrom(...contexts), fc.nat(40), async (job, input, sc, size) => {
      const late = [];
      const source = sc.stream(inBatchesOf(size + 1, input));
      const results = await windowsOf(source, job, (element) => late.push(element))
        .aggregate(listIds)
        .collect();
      const expected = model(input, job);
      expect(byKey(results)).toEqual(byKey(expected.results));
      expect(late).toEqual(expected.late);

      const harness = await streamHarness((stream) => windowsOf(stream, job).aggregate(listIds));
      harness.push(...input);
      harness.end();
      expect(results).toEqual(harness.output());
    }),
    { numRuns: 20 },
  );
});

test('windows of windows over a union do not depend on the workers, the batches or which input is first', async () => {
  const build = (job) => (a, b) => {
    const timed = (input) => input.withEventTime((e) => e.time, { maxOutOfOrder: job.bound });
    return timed(a)
      .union(timed(b))
      .keyBy((e) => e.key)
      .window(tumbling(4), { allowedLateness: job.lateness, onLate() {} })
      .aggregate(listIds)
      .keyBy((result) => result.key % 2)
      .window(tumbling(12), { onLate() {} })
      .process((key, results, { start }) => [[key, start, results]]);
  };
  await fc.assert(
    fc.asyncProperty(jobs, elements(200), elements(200), fc.nat(30), async (job, first, second, size) => {
      const harness = await streamHarness(build(job));
      harness.inputs[1].push(...second);
      await harness.restore(harness.snapshot());
      harness.inputs[1].end();
      harness.push(...first);
      harness.end();
      const sc = contexts[2];
      const results = build(job)(sc.stream(inBatchesOf(size + 1, first)), sc.stream(inBatchesOf(7, second)));
      expect(await results.collect()).toEqual(harness.output());
    }),
    { numRuns: 6 },
  );
});
