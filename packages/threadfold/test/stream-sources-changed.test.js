// A stream resumes from a checkpoint after its sources have been replaced.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { lineSource, tumbling } from 'threadfold';
import { beforeEach, expect, test, vi } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const root = testFolder();
let [dir, warn] = [];
beforeEach(() => {
  dir = mkdtempSync(join(root, 'case-'));
  warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  return () => warn.mockRestore();
});

/** A source of these elements. If it is `live`, it then waits. */
const feed = (id, elements, live) =>
  sc.stream(
    {
      async *read(position = 0, signal) {
        yield { records: elements.slice(position), position: elements.length };
        if (live) await setTimeout(60_000, undefined, { signal });
      },
    },
    { id },
  );
const timed = (stream) => stream.withEventTime((time) => time);
const windows = (stream, id) =>
  stream
    .keyBy(() => 0)
    .window(tumbling(100), { id })
    .process((_, times) => [times.sort()]);
const finish = (stream, discard) => stream.collect({ checkpoint: { dir, discard } });

async function stopAfter(count, stream) {
  const stopper = new AbortController();
  const results = stream.collect({ checkpoint: { dir, every: 5 }, stopSignal: stopper.signal });
  await vi.waitUntil(() => stream.metrics?.recordsIn === count && stream.metrics.checkpoints > 3, 30_000);
  stopper.abort();
  return results;
}

test('an input of a union that had ended can be replaced', async () => {
  const job = (first, live) => windows(timed(first).union(timed(live)));
  const early = await stopAfter(3, job(feed('old', [10]), feed('live', [20, 120], true)));
  const late = await finish(job(feed('new', [150, 250]), feed('live', [20, 120, 160, 260])), ['old']);
  expect([...early, ...late]).toEqual([
    [10, 20],
    [120, 150, 160],
    [250, 260],
  ]);
});

test('a new source does not inherit the watermark of the one that it replaces', async () => {
  await stopAfter(1, windows(timed(feed('old', [5000], true)), 'old windows'));
  const replaced = windows(timed(feed('new', [1, 2, 150])), 'new windows');
  expect(await finish(replaced, ['old', 'old windows'])).toEqual([[1, 2], [150]]);
});

test('an operator whose sources have all ended refuses a new one', async () => {
  await finish(windows(timed(feed('old', [1])), 'windows'));
  const replaced = () => windows(timed(feed('new', [2])), 'windows');
  await expect(finish(replaced(), ['old'])).rejects.toThrow('has seen the end of its input');
  expect(await finish(replaced(), ['old', 'windows'])).toEqual([[2]]);
});

test('a source with another path is warned of, and its position can be discarded', async () => {
  const lines = (name) => {
    writeFileSync(join(dir, name), `${name}\n`);
    return sc.stream(lineSource(join(dir, name)));
  };
  await stopAfter(1, lines('a').union(feed('live', [], true)));
  expect(await finish(lines('b').union(feed('live', [])), ['stream-1'])).toEqual(['b']);
  await finish(lines('c').union(feed('live', [])));
  expect(warn.mock.calls.join()).toContain("The source 'stream-1' has changed");
});

test('stopSignal needs checkpoints', async () => {
  const stopSignal = new AbortController().signal;
  await expect((async () => sc.stream([1]).collect({ stopSignal }))()).rejects.toThrow('needs the option checkpoint');
});
