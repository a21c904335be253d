import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Context, countWindow, jsonLinesSource, session, sliding } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { afterAll, expect, test } from 'vitest';
import { testFolder } from './support/context.js';
import { STORES } from './support/streams.js';

// Streams of any shape, long enough to fill every queue between their threads. STREAM_GRAPHS sets their number.

const contexts = [1, 2, 4].map((workers) => new Context({ workers }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));
const root = testFolder();

/** The second runs through the same time with a fifth of the elements, so whatever joins them must hold it back. */
const inputs = [100_000, 20_000].map((length) =>
  Array.from({ length }, (_, n) => ({ n, time: Math.floor((n * 100_000) / length) - ((n * 7) % 11) })),
);
const paths = inputs.map((elements, index) => {
  writeFileSync(join(root, `${index}.jsonl`), elements.map((element) => JSON.stringify(element)).join('\n'));
  return join(root, `${index}.jsonl`);
});

const plus = (a, b) => ({ n: (a.n + b.n) % 1_000_003, time: b.time });
const keyed = (stream, keys) => stream.keyBy(({ n }) => n % keys);
const values = (stream) => stream.map(({ value }) => value);
const late = { onLate() {} };
const OPERATORS = {
  filter: (a) => a.filter(({ n }) => n % 3 > 0),
  flatMap: (a) => a.flatMap((e) => (e.n % 1000 === 0 ? Array.from({ length: 700 }, (_, n) => ({ ...e, n })) : [])),
  mapAsync: (a) => a.mapAsync(async (e) => ({ ...e, n: e.n + 1 }), { concurrency: 64 }),
  union: (a, b) => a.union(b),
  rolling: (a) => values(keyed(a, 1009).reduce(plus, { ttl: 2000 })),
  sliding: (a) => values(keyed(a, 97).window(sliding(900, 300), late).reduce(plus)),
  session: (a) => values(keyed(a, 997).window(session(900), late).reduce(plus)),
  count: (a) => values(keyed(a, 13).window(countWindow(3)).reduce(plus)),
  join: (a, b) =>
    keyed(a, 5003)
      .intervalJoin(keyed(b, 5003), { before: 40, after: 40, ...late })
      .map(({ value }) => plus(...value)),
};

const build = (steps) => (first, second) => {
  const streams = [second, first].map((input) => input.withEventTime((e) => e.time, { maxOutOfOrder: 8 }));
  for (const [name, other] of steps) streams.push(OPERATORS[name](streams.at(-1), streams[other % streams.length]));
  const digests = keyed(streams.at(-1).union(streams[0]), 7).window(sliding(5000, 5000), late);
  return digests.process((key, all) => [[key, all.reduce((hash, { n }) => (hash * 31 + n) % 1_000_003, 0)]]);
};

test('a stream of any shape ends, and gives what it gives on one thread', async () => {
  const shapes = fc.array(fc.tuple(fc.constantFrom(...Object.keys(OPERATORS)), fc.nat(9)), {
    minLength: 2,
    maxLength: 5,
  });
  await fc.assert(
    fc.asyncProperty(
      shapes,
      fc.constantFrom(...contexts),
      fc.nat(3),
      fc.boolean(),
      fc.constantFrom(...STORES),
      async (steps, sc, fromFiles, isCheckpointed, state) => {
        const harness = await streamHarness(build(steps));
        for (const [index, input] of harness.inputs.entries()) {
          for (let at = 0; at < inputs[index].length; at += 5000)
            await input.push(...inputs[index].slice(at, at + 5000));
          await input.end();
        }
        const sources = [0, 1].map((index) =>
          sc.stream(fromFiles & (1 << index) ? jsonLinesSource(paths[index]) : inputs[index]),
        );
        const checkpoint = isCheckpointed ? { dir: mkdtempSync(join(root, 'state-')), every: 30 } : undefined;
        expect(
          await build(steps)(...sources).collect({ checkpoint, state, signal: AbortSignal.timeout(60_000) }),
        ).toEqual(harness.output());
      },
    ),
    { numRuns: Number(process.env.STREAM_GRAPHS ?? 3), endOnFailure: true },
  );
});
