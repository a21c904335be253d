import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Context, tumbling } from 'threadfold';
import { afterAll, expect, test } from 'vitest';

const sc = new Context({ workers: 2, checkReducers: 'off' });
const root = mkdtempSync(join(tmpdir(), 'threadfold-tumbling-'));
afterAll(async () => {
  await sc.stop();
  rmSync(root, { recursive: true });
});

const SIZE = 1000;
const hashOf = (hash, id) => (hash * 31 + id) % 1_000_003;

/** The keys of a window come in the order in which each last went from having no open window to having one. */
function model(input, bound) {
  const [results, windows, keys] = [[], new Map(), new Map()];
  const fire = (watermark) => {
    for (const start of [...windows.keys()].filter((each) => each + SIZE - 1 <= watermark).sort((a, b) => a - b)) {
      for (const [key, hash] of [...windows.get(start)].sort(([a], [b]) => keys.get(a).since - keys.get(b).since)) {
        results.push(`${key} ${start} ${hash}`);
        if (--keys.get(key).open === 0) keys.delete(key);
      }
      windows.delete(start);
    }
  };
  let watermark = -Infinity;
  for (const { id, key, time } of input) {
    const start = Math.floor(time / SIZE) * SIZE;
    if (start + SIZE - 1 <= watermark) continue;
    const window = windows.get(start) ?? windows.set(start, new Map()).get(start);
    if (!keys.has(key)) keys.set(key, { since: id, open: 0 });
    if (!window.has(key)) keys.get(key).open++;
    window.set(key, hashOf(window.get(key) ?? 0, id));
    if (time - bound - 1 <= watermark) continue;
    watermark = time - bound - 1;
    fire(watermark);
  }
  fire(Infinity);
  return results;
}

// So many windows of keys close that the operator's tables are rebuilt on the way.
test.each([
  ['few keys with many windows open', { keys: 500, disorder: 9000, bound: 8000 }],
  ['keys that come and go', { keys: 1e9, disorder: 2500, bound: 2000 }],
  ['keys that are now and then without a window', { keys: 1500, disorder: 300, bound: 300 }],
])('%s keep their order, also through a recovery', async (_, { keys, disorder, bound }) => {
  const input = Array.from({ length: 240_000 }, (_, id) => {
    const random = Math.imul(id ^ (id >> 3), 0x9e3779b1) >>> 8;
    return { id, key: `key ${id % 5 === 0 ? id % 35 : random % keys}`, time: id - 20_000 - ((random >> 3) % disorder) };
  });
  const [results, options] = [[], { name: 'order', checkpoint: { dir: mkdtempSync(join(root, 'run-')), every: 20 } }];
  const run = (most) =>
    sc
      .stream(input)
      .withEventTime((e) => e.time, { maxOutOfOrder: bound })
      .keyBy((e) => e.key)
      .window(tumbling(SIZE), { onLate() {} })
      .aggregate({ createAccumulator: () => 0, add: (e, hash) => hashOf(hash, e.id), getResult: (hash) => hash })
      .sinkTo(
        {
          open: ({ restored = 0 }) => (results.length = restored),
          write(records) {
            for (const { key, start, value } of records) results.push(`${key} ${start} ${value}`);
            if (results.length > most) throw new Error('Cut short');
          },
          prepare: () => results.length,
          commit() {},
        },
        options,
      );
  const expected = model(input, bound);
  await expect(run(0.9 * expected.length)).rejects.toThrow('Cut short');
  await run(Infinity);
  expect(results.length).toBe(expected.length);
  expect(results.find((result, n) => result !== expected[n])).toBeUndefined();
});
