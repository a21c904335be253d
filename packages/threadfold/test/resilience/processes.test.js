import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { testFolder } from '../support/context.js';

const root = testFolder();
const dist = new URL('../../../../dist/', import.meta.url);
const cli = [fileURLToPath(new URL('cli.js', dist)), 'submit'];
const SPILL = 'const kept = sc.range(0, 400_000).repartition(2); await kept.count();';
const SPIN = `${SPILL} console.log('ready'); await kept.foreach(() => { for (;;); });`;

/** Starts a program that has `sc`, and tells its output and exit code in the end. */
function start(body, { tmpDir = mkdtempSync(join(root, 'tmp-')), args = [], wrapper = [], memory = '1m' } = {}) {
  const file = join(mkdtempSync(join(root, 'job-')), 'job.mjs');
  const setUp = `import { Context } from '${new URL('index.js', dist)}'; const sc = new Context(${JSON.stringify({ workers: 2, memory, tmpDir })});`;
  writeFileSync(file, `${setUp}\n${body}`);
  const [command, ...rest] = [...wrapper, process.execPath, ...args, file];
  const child = spawn(command, rest);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close').then(([code]) => ({ code, output }));
  return { child, tmpDir, ended, ready: once(child.stdout, 'data') };
}

test('a program that never stops its context ends, with all that its workers printed and no file left', async () => {
  const { ended, tmpDir } = start(`${SPILL} await sc.range(0, 2000).foreach((n) => console.log(n));`);
  const { code, output } = await ended;
  expect([code, output.trim().split('\n').length, readdirSync(tmpDir)]).toEqual([0, 2000, []]);
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s under the command stops an endless job and cleans up', async (signal, code) => {
  const { child, ready, ended, tmpDir } = start(SPIN, { args: cli });
  await ready;
  expect(readdirSync(tmpDir)).toHaveLength(1);
  child.kill(signal);
  expect([(await ended).code, readdirSync(tmpDir)]).toEqual([code, []]);
});

test("the next run sweeps a killed process's folder, and leaves a live one's", async () => {
  const killed = start(SPIN);
  const { tmpDir } = killed;
  const live = start(`${SPILL} console.log('ready'); setInterval(() => {}, 1000);`, { tmpDir });
  await Promise.all([killed.ready, live.ready]);
  killed.child.kill('SIGKILL');
  await killed.ended;
  expect(readdirSync(tmpDir)).toHaveLength(2);
  await start('await sc.range(0, 1).count();', { tmpDir }).ended;
  expect(readdirSync(tmpDir)).toEqual([expect.stringContaining(`-${live.child.pid}-`)]);
});

test.skipIf(process.platform === 'win32')('a disk with no room names the folder and the option', async () => {
  const wrapper = ['sh', '-c', 'trap "" XFSZ; ulimit -f 100; exec "$@"', 'sh'];
  const { ended, tmpDir } = start(`try { ${SPILL} } catch (error) { console.log(error.code, error.message); }`, {
    wrapper,
  });
  const { output } = await ended;
  expect(output).toMatch(/^DISK_FULL .*tmpDir/);
  expect(output).toContain(tmpDir);
});

test.skipIf(process.platform === 'win32')('a wide shuffle on disk works within a low limit on open files', async () => {
  const wrapper = ['sh', '-c', 'ulimit -n 64; exec "$@"', 'sh'];
  const { ended } = start('console.log(await sc.range(0, 1e6, 1, 200).repartition(200).count());', { wrapper });
  expect((await ended).output).toBe('1000000\n');
});

test.each([
  ['numbers', 'sc.range(0, 1e10)'],
  ['objects', "sc.range(0, 1e10, 1, 10_000).map((n) => ({ n, name: 'row ' + n }))"],
])("a collect of %s that the driver's heap cannot hold fails before V8 aborts", async (_, rdd) => {
  const body = `await ${rdd}.collect().catch((error) => console.log(error.code, error.message));`;
  const { code, output } = await start(body, { args: ['--max-old-space-size=128'] }).ended;
  expect([code, output]).toEqual([
    0,
    expect.stringMatching(/^RESULT_TOO_LARGE .* records \([\d.]+ MB\).*toLocalIterator/),
  ]);
});

test('a context that runs many small jobs stays flat in heap, files and listeners', async () => {
  const body = `
    import { readdirSync } from 'node:fs';
    import { getEventListeners } from 'node:events';
    const { signal } = new AbortController();
    async function measureAfter(jobs) {
      for (let job = 0; job < jobs; job++) {
        const offset = sc.broadcast(job);
        await sc.range(0, 10).map((n) => [n % 3, offset.value]).reduceByKey((a, b) => a + b).cache().collect({ signal });
      }
      for (let round = 0; round < 3; round++) await new Promise((resolve) => setTimeout(resolve, 20, gc()));
      return { heap: process.memoryUsage().heapUsed, files: readdirSync(tmpDir, { recursive: true }).length, listeners: process.listenerCount('exit') + getEventListeners(signal, 'abort').length };
    }
    console.log(JSON.stringify([await measureAfter(1100), await measureAfter(1000)]));`;
  const tmpDir = mkdtempSync(join(root, 'tmp-'));
  const { output } = await start(`const tmpDir = ${JSON.stringify(tmpDir)};${body}`, {
    tmpDir,
    args: ['--expose-gc'],
    memory: '1g',
  }).ended;
  const [before, after] = JSON.parse(output);
  expect(after).toMatchObject({ files: 0, listeners: before.listeners });
  expect((after.heap - before.heap) / 1000).toBeLessThan(500);
});

test('the command ends quietly and cleans up when the reader of its output has gone', async () => {
  const { child, ready, ended, tmpDir } = start(`${SPILL} setInterval(() => console.log('more'), 5);`, { args: cli });
  await ready;
  child.stdout.destroy();
  const { code, output } = await ended;
  expect([code, output.includes('EPIPE'), readdirSync(tmpDir)]).toEqual([141, false, []]);
});
