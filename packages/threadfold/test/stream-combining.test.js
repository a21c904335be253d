// Optimizations ahead of a keyed operator's exchange must leave its results, their order and its metrics as they are.
import fc from 'fast-check';
import { aggregators, Context, sliding, tumbling } from 'threadfold';
import { afterAll, expect, test, vi } from 'vitest';

const [optimized, plain] = [new Context({ workers: 3 }), new Context({ workers: 1, optimize: false })];
afterAll(() => Promise.all([optimized.stop(), plain.stop()]));
vi.spyOn(console, 'warn').mockImplementation(() => {});

const AGGREGATORS = [
  () => aggregators.count(),
  () =>
    aggregators.all({
      n: aggregators.count(),
      most: aggregators.maxBy((e) => e.n % 7),
      top: aggregators.topK(3, (e) => e.n % 5),
    }),
  () => aggregators.distinctSet((e) => e.n % 11),
];

test('combining before the exchange changes nothing, also with late elements', async () => {
  const jobs = fc.record({
    keys: fc.constantFrom(1, 40, 50_000),
    slide: fc.constantFrom(300, 1000),
    lateEvery: fc.constantFrom(3, 5000),
    aggregator: fc.constantFrom(...AGGREGATORS),
  });
  const property = fc.asyncProperty(jobs, async ({ keys, slide, lateEvery, aggregator }) => {
    const run = async (sc) => {
      const windows = sc
        .stream(sc.range(300_000))
        // Whole stretches are late, so that a worker cannot tell from its own elements.
        .map((n) => ({ n, time: (n >> 3) - (n % 13) - (n % lateEvery === 0 || n % 90_000 > 70_000 ? 1500 : 0) }))
        .withEventTime((e) => e.time, { maxOutOfOrder: 5 })
        .keyBy((e) => (e.n * 31) % keys)
        .window(sliding(1000, slide))
        .aggregate(aggregator());
      expect(windows.explain()).toContain('combine the elements');
      const results = JSON.stringify(await windows.collect(), (_, value) =>
        value instanceof Set ? [...value] : value,
      );
      return { results, late: windows.metrics.lateRecords, watermark: windows.metrics.watermark };
    };
    expect(await run(optimized)).toEqual(await run(plain));
  });
  await fc.assert(property, { numRuns: Number(process.env.STREAM_GRAPHS ?? 4), endOnFailure: true });
});

test('sums are not combined, since that would change their rounding', () => {
  const keyed = optimized
    .stream(optimized.range(9))
    .withEventTime((n) => n)
    .keyBy((n) => n);
  expect(keyed.window(tumbling(5)).aggregate(aggregators.sum()).explain()).not.toContain('combine');
});

test('branches that each filter one stream get what they would without the shared filter', async () => {
  const branches = (sc, keeps) => {
    const events = sc.stream(sc.range(100_000)).map((n) => ({ n }));
    return events
      .filter(({ n }) => n % 100 === 0)
      .union(events.filter(keeps))
      .map(({ n }) => n);
  };
  const sorted = async (sc) => (await branches(sc, ({ n }) => n % 70 === 0).collect()).sort((a, b) => a - b);
  expect(await sorted(optimized)).toEqual(await sorted(plain));
  expect(branches(optimized, ({ n }) => n > 5).explain()).toContain('drop what no branch keeps');
  expect(branches(optimized, () => Math.random() < 0.5).explain()).not.toContain('drop what');
});
