import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, existsSync, mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { aggregators, Context, countWindow, fileSink, lineSource, session, sliding, tumbling } from 'threadfold';
import { streamHarness } from 'threadfold/testing';
import { beforeEach, expect, test, vi } from 'vitest';
import { testContext, testFolder } from './support/context.js';

const sc = testContext();
const root = testFolder();
const newFolder = () => mkdtempSync(join(root, 'case-'));
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const sum = (a, b) => a + b;
const numbers = Array.from({ length: 3000 }, (_, n) => n);

let warn;
beforeEach(() => {
  warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  return () => warn.mockRestore();
});

/** A broker's partition: it gives 100 records at a time, slowly enough for checkpoints between them. */
function partitionOf(records, failAt) {
  return {
    starts: [],
    commits: [],
    async *read(position = 0) {
      this.starts.push(position);
      for (let at = position; at < records.length; at += 100) {
        if (at === failAt) throw new Error('broker gone');
        yield setTimeout(3, { records: records.slice(at, at + 100), position: at + 100 });
      }
    },
    commit(position) {
      this.commits.push(position);
    },
  };
}

/** A sum whose worker exits on 2000, in the first `deaths` attempts. */
const dying = (deaths) => ({
  open(context) {
    this.dies = context.attempt < deaths;
    this.calls = context.counter('calls');
  },
  reduce(a, b) {
    if (b === 2000 && this.dies) process.exit(7);
    this.calls.add();
    return a + b;
  },
});

const totals = (input, reducer) =>
  sc
    .stream(input)
    .keyBy((n) => n % 7)
    .reduce(reducer);

test('without checkpoints, a lost worker fails the stream', async () => {
  await expect(totals(numbers, dying(1)).collect()).rejects.toMatchObject({ code: 'WORKER_EXITED' });
});

test('after a worker exits, the stream resumes from its checkpoint and counts nothing twice', async () => {
  const folder = newFolder();
  const expected = await totals(numbers, sum).collect();
  const source = partitionOf(numbers);
  const checkpoint = { dir: join(folder, 'a'), every: 10 };
  const metrics = await totals(source, dying(1)).sinkTo(fileSink(join(folder, 'out')), { checkpoint });
  expect(readFileSync(join(folder, 'out'), 'utf8').trim().split('\n').map(JSON.parse)).toEqual(expected);
  expect(metrics).toMatchObject({ recoveries: 1, recordsIn: 3000, recordsOut: 3000, counters: { calls: 2993 } });
  expect(source.starts[1]).toBeGreaterThan(0);
  expect(source.commits).toEqual(expect.arrayContaining([source.starts[1], 3000]));

  const collected = totals(partitionOf(numbers), dying(2)).collect({
    checkpoint: { dir: join(folder, 'b'), every: 10 },
  });
  expect(await collected).toEqual(expected);
});

test('a worker that always dies fails the stream in the end', async () => {
  const doomed = totals(numbers, dying(Infinity)).collect({ checkpoint: { dir: newFolder() } });
  await expect(doomed).rejects.toMatchObject({ code: 'WORKER_EXITED', attempts: 3 });
});

test('a process that is killed again and again writes every result exactly once, on any number of workers', async () => {
  const job = here('support/followed-sums.js');
  const [killed, undisturbed] = [newFolder(), newFolder()];
  const output = (folder) => join(folder, 'out.jsonl');
  const written = () => (existsSync(output(killed)) ? statSync(output(killed)).size : 0);
  let time = 0;
  const grow = () => {
    const rows = Array.from({ length: 500 }, () => `k${time % 23},${time - (time % 17)},${time++ % 5}\n`);
    appendFileSync(join(killed, 'in.csv'), rows.join(''));
  };
  writeFileSync(join(killed, 'in.csv'), 'key,time,n\n');

  for (const [round, workers] of ['2', '3', '1', '2'].entries()) {
    const child = spawn(process.execPath, [job, killed, workers, 'follow'], { stdio: 'inherit' });
    const exit = once(child, 'exit');
    for (let commits = 0, size = written(); commits < 2 && child.exitCode === null; await setTimeout(7)) {
      grow();
      if (written() > size) commits++;
      size = written();
    }
    await setTimeout(6 * round);
    child.kill('SIGKILL');
    expect(await exit).toEqual([null, 'SIGKILL']);
  }
  grow();
  cpSync(join(killed, 'in.csv'), join(undisturbed, 'in.csv'));
  for (const folder of [killed, undisturbed]) execFileSync(process.execPath, [job, folder, '2', 'finish']);
  const [actual, expected] = [killed, undisturbed].map((folder) => readFileSync(output(folder), 'utf8').split('\n'));
  expect(expected.length).toBeGreaterThan(1000);
  expect(actual).toEqual(expected);
});

class Tally {
  n = 1;
  plus(other) {
    this.n += other.n;
    return this;
  }
}

/** Has every kind of state: a union's queue, slices, sessions, count windows, a rolling value and instances. */
function everyKindOfState(context, source) {
  const timed = (input) => context.stream(input).withEventTime((n) => n, { maxOutOfOrder: 5 });
  const again = (results) => results.map(({ value }) => value).keyBy(({ n }) => n % 2);
  const plus = (a, b) => a.plus(b);
  const slid = timed(source)
    .union(timed([150, 160, 290, 295]))
    .map((time) => Object.assign(new Tally(), { time }))
    .keyBy(({ time }) => [time % 3])
    .window(sliding(40, 10), { allowedLateness: 15 })
    .reduce(plus);
  const sessions = again(slid).window(session(10)).reduce(plus);
  return again(
    again(sessions)
      .window(countWindow(2, { slide: 1 }))
      .reduce(plus),
  ).reduce(plus);
}

const uneven = numbers.slice(0, 400).filter((n) => n % 100 < 45 || n % 7 === 0 || n > 380);

test.each([1, 2, 3])('a version %i checkpoint still resumes, with another number of workers', async (version) => {
  const FIXTURE = here(`fixtures/data/stream-checkpoint-v${version}`);
  const options = (dir) => ({ name: 'fixture', checkpoint: { dir } });
  if (process.env.WRITE_CHECKPOINT_FIXTURE && !existsSync(FIXTURE))
    await expect(everyKindOfState(sc, partitionOf(uneven, 100)).collect(options(FIXTURE))).rejects.toThrow(
      'broker gone',
    );
  const dir = newFolder();
  cpSync(FIXTURE, dir, { recursive: true });
  const three = new Context({ workers: 3 });
  const source = partitionOf(uneven);
  const resumed = everyKindOfState(three, source);
  const rest = await resumed.collect(options(dir)).finally(() => three.stop());
  const all = await everyKindOfState(sc, uneven).collect();
  expect(source.starts).toEqual([100]);
  expect(rest.length).toBeGreaterThan(0);
  expect(resumed.metrics.recordsOut).toBe(all.length);
  expect(rest).toStrictEqual(all.slice(-rest.length));
  expect(readFileSync(join(FIXTURE, 'checkpoint'), 'latin1')).not.toContain('plus');
});

test('a version 1 checkpoint goes on in the middle of a CSV file, and in its output', async () => {
  const [resumed, whole] = [newFolder(), newFolder()];
  cpSync(here('fixtures/data/followed-sums-v1'), resumed, { recursive: true });
  appendFileSync(
    join(resumed, 'in.csv'),
    numbers
      .slice(400, 900)
      .map((time) => `k${time % 3},${time},${time % 5}\n`)
      .join(''),
  );
  cpSync(join(resumed, 'in.csv'), join(whole, 'in.csv'));
  for (const folder of [resumed, whole])
    execFileSync(process.execPath, [here('support/followed-sums.js'), folder, '3', 'finish']);
  expect(readFileSync(join(resumed, 'out.jsonl'), 'utf8')).toBe(readFileSync(join(whole, 'out.jsonl'), 'utf8'));
});

test('a version 2 checkpoint holds the state of process, ttl, the joins, mapAsync and maxJump', async () => {
  const build = (input) => {
    const keyed = input
      .withEventTime((n) => n, { maxJump: 50 })
      .mapAsync(async (n) => n)
      .keyBy((n) => n % 3);
    const delayed = keyed.process(
      {
        onElement(n, context) {
          context.state = (context.state ?? 0) + n;
          context.setTimer(n + 7);
        },
        onTimer: (_, context) => context.emit(context.state),
      },
      { ttl: 20 },
    );
    const joined = keyed.intervalJoin(
      delayed.keyBy((n) => n % 3),
      { before: 9, after: 9 },
    );
    return joined
      .keyBy(({ key }) => key)
      .windowJoin(keyed, tumbling(25))
      .keyBy(({ key }) => key)
      .aggregate(
        aggregators.sum(({ value }) => value[0].value[1]),
        { ttl: 30 },
      );
  };
  const path = here('fixtures/data/stream-operators-v2');
  const harness = await streamHarness(build);
  await harness.push(...numbers.slice(0, 55));
  harness.output();
  harness.push(55, 56, 500);
  if (process.env.WRITE_CHECKPOINT_FIXTURE && !existsSync(path)) writeFileSync(path, harness.snapshot());
  const restored = await streamHarness(build);
  await restored.restore(readFileSync(path));
  for (const each of [harness, restored]) await Promise.all([each.push(...numbers.slice(57, 80)), each.end()]);
  const expected = harness.output();
  expect([expected.length > 100, restored.output()]).toEqual([true, expected]);
});

test('a checkpoint survives edits to functions and classes', async () => {
  const checkpoint = { dir: newFolder() };
  const run = (Total, source) =>
    sc
      .stream(source)
      .map((n) => Object.assign(new Total(), { n }))
      .keyBy(() => 0)
      .reduce((a, b) => a.plus(b))
      .collect({ checkpoint });
  const Before = class Total {
    plus(other) {
      return Object.assign(this, { n: this.n + other.n });
    }
  };
  const After = class Total {
    plus(other) {
      return Object.assign(this, { n: other.n + this.n, edited: true });
    }
  };
  await expect(run(Before, partitionOf(numbers, 100))).rejects.toThrow('broker gone');
  const { value } = (await run(After, partitionOf(numbers.slice(0, 200)))).at(-1);
  expect(value).toStrictEqual(Object.assign(new After(), { n: 19_900, edited: true }));
});

test('a class that no function mentions must be listed, which is said at the first checkpoint', async () => {
  const stream = sc
    .stream([new Tally(), new Tally()])
    .keyBy(() => 0)
    .reduce((a, b) => a.plus(b));
  const unlisted = stream.collect({ checkpoint: { dir: newFolder() } });
  await expect(unlisted).rejects.toMatchObject({
    code: 'CHECKPOINT_UNKNOWN_CLASS',
    message: expect.stringContaining('[Tally]'),
  });
  expect((await stream.collect({ checkpoint: { dir: newFolder(), classes: [Tally] } }))[1].value.n).toBe(2);
});

test('a finished stream does not run again, and a damaged or foreign checkpoint is refused by name', async () => {
  const dir = newFolder();
  const path = join(dir, 'checkpoint');
  const run = (size, name) =>
    sc
      .stream([1, 2])
      .withEventTime((n) => n)
      .keyBy(() => 0)
      .window(tumbling(size))
      .reduce(sum)
      .collect({ name, checkpoint: { dir } });
  const refused = (code) => ({ code, message: expect.stringContaining(path) });
  expect(await run(10)).toHaveLength(1);
  expect(await run(10)).toEqual([]);
  expect(warn.mock.calls[0][1]).toMatch(/already run to its end/);
  await expect(run(20)).rejects.toMatchObject(refused('CHECKPOINT_MISMATCH'));
  await expect(run(10, 'other')).rejects.toMatchObject(refused('CHECKPOINT_MISMATCH'));

  const good = readFileSync(path);
  for (let at = 0; at < good.length; at += 3) {
    for (const bytes of [good.subarray(0, at), good.map((byte, index) => (index === at ? byte ^ 1 : byte))]) {
      writeFileSync(path, bytes);
      await expect(run(10)).rejects.toMatchObject(refused(expect.stringMatching(/^CHECKPOINT_(DAMAGED|VERSION)$/)));
    }
  }
});

test('checkpoints need a source that can be replayed, and a folder of their own', async () => {
  const checkpoint = { dir: newFolder() };
  await expect(sc.stream([1].values()).collect({ checkpoint })).rejects.toMatchObject({ code: 'NOT_REPLAYABLE' });
  const first = sc.stream(partitionOf(numbers)).collect({ checkpoint });
  await expect(sc.stream([1]).collect({ checkpoint })).rejects.toMatchObject({ code: 'CHECKPOINT_IN_USE' });
  expect(await first).toEqual(numbers);
});

test('two files that are idle at the checkpoint, and both fill before the restart, lose nothing as late', async () => {
  const folder = newFolder();
  const paths = ['a', 'b'].map((name) => join(folder, name));
  const run = async (until, follow) => {
    const [first, second] = paths.map((path) =>
      sc.stream(lineSource(path, { follow })).withEventTime(Number, { idleAfter: 200 }),
    );
    const counts = first
      .union(second)
      .keyBy(() => 0)
      .window(tumbling(10))
      .aggregate(aggregators.count());
    const stopper = new AbortController();
    const results = counts.collect({ checkpoint: { dir: join(folder, 'state') }, stopSignal: stopper.signal });
    if (follow) await until(counts).finally(() => stopper.abort());
    return results;
  };
  for (const path of paths) writeFileSync(path, '0\n');
  const quiet = (counts) => vi.waitUntil(() => counts.metrics?.recordsIn === 2, 30_000).then(() => setTimeout(800));
  const early = await run(quiet, true);
  for (const path of paths) appendFileSync(path, `${numbers.slice(1, 1001).join('\n')}\n`);
  const late = await run(undefined, false);
  expect([...early, ...late].reduce((total, { value }) => total + value, 0)).toBe(2002);
});

test('keys that delete their timer and state leave nothing in memory', async () => {
  const small = new Context({ workers: 1, memory: '32m' });
  const finished = small
    .stream(small.range(1_600_000))
    .withEventTime((n) => n)
    .keyBy((n) => n >> 1)
    .process({
      onElement(n, context) {
        context.state = n % 2 === 0 ? { n } : undefined;
        if (n % 2 === 0) context.setTimer(n + 86_400_000);
        else context.deleteTimer(n - 1 + 86_400_000);
      },
      onTimer: (time, context) => context.emit(time),
    });
  expect(await finished.collect().finally(() => small.stop())).toEqual([]);
});
