import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Context } from 'threadfold';
import { expect, onTestFinished, test, vi } from 'vitest';
import { failsWith } from '../../../threadfold/test/support/arrays.js';
import { testFolder } from './context.js';
import { childrenOf, JOB_FOLDER, PATIENTLY, resultOf, stillRunning, submit, writeFiles } from './support.js';

const folder = testFolder();
const ONE_EXECUTOR = { 'spark.cores.max': '1' };
const allEnd = (pids) => vi.waitFor(() => expect(stillRunning(pids)).toEqual([]), PATIENTLY);

function contextWith(conf, options) {
  const sc = new Context({ conf: { ...ONE_EXECUTOR, ...conf }, ...options });
  onTestFinished(() => sc.stop());
  return sc;
}

test('no JVM, Node process or child of theirs outlives a driver that is killed while a task spins', async () => {
  const log = join(folder, 'pids');
  writeFiles(JOB_FOLDER, {
    'spin.js': `
      import { writeFileSync } from 'node:fs';
      import { Context } from 'threadfold';
      const log = process.argv[2];
      await new Context().range(0, 1, 1, 1).pipe(['sh', '-c', 'echo $$; exec sleep 600']).foreach((child) => {
        writeFileSync(log, JSON.stringify([Number(child), process.pid, process.ppid]));
        for (;;);
      });`,
  });
  const { child } = submit(['--conf', 'spark.cores.max=1', 'spin.js', log]);
  onTestFinished(() => child.kill('SIGKILL'));
  const onExecutor = await vi.waitFor(() => JSON.parse(readFileSync(log, 'utf8')), PATIENTLY);
  const onDriver = childrenOf(child.pid);
  expect([stillRunning(onExecutor).length, onDriver.length > 0]).toEqual([3, true]);
  child.kill('SIGKILL');
  await allEnd([...onDriver, ...onExecutor]);
});

test('a job that never stops its context ends all the same, with spark-submit from PATH and the cached bridge', async () => {
  writeFiles(JOB_FOLDER, {
    'idle.js': `
      import { parallelize } from 'threadfold';
      console.log(JSON.stringify(await parallelize([0], 1).flatMap(() => [process.pid, process.ppid]).collect()));`,
  });
  const cache = join(process.env.XDG_CACHE_HOME, 'threadfold/spark');
  const jars = readdirSync(cache);
  const env = { SPARK_HOME: undefined, PATH: `${dirname(process.env.PYSPARK_PYTHON)}:${process.env.PATH}` };
  const pids = await resultOf(['--conf', 'spark.cores.max=1', 'idle.js'], { env });
  expect([pids.length, readdirSync(cache)]).toEqual([2, jars]);
  await allEnd(pids);
});

test('if Spark dies the job fails by name, the next one starts it again, and stop ends it', async () => {
  const others = childrenOf(process.pid);
  const bridges = () => stillRunning(childrenOf(process.pid).filter((pid) => !others.includes(pid)));
  const sc = contextWith({}, { master: 'local-cluster[1,1,1024]' });
  const cached = sc.range(0, 10).cache();
  expect(await cached.sum()).toBe(45);
  const [bridge] = bridges();
  const waiting = failsWith('SPARK_STOPPED', /Spark has stopped/, () => cached.foreach(() => new Promise(() => {})));
  process.kill(bridge, 'SIGTERM');
  await waiting;
  expect(await cached.sum()).toBe(45);
  await sc.stop();
  expect(bridges()).toEqual([]);
});

test('an executor without Node says what to install, at the first attempt', async () => {
  const sc = contextWith({ 'spark.threadfold.node': 'no-such-node' });
  const error = await failsWith('NODE_NOT_FOUND', /no program 'no-such-node'\. Install Node 20/, () =>
    sc.range(3).sum(),
  );
  expect(error.attempts).toBe(1);
});

test('Node may be started by a shim that forks', async () => {
  const shim = join(folder, 'node-shim');
  writeFileSync(shim, `#!/bin/sh\n'${process.execPath}' "$@"\nexit $?\n`, { mode: 0o755 });
  const sc = contextWith({ 'spark.threadfold.node': shim }, { maxTaskAttempts: 1 });
  const pids = await sc
    .range(0, 1, 1, 1)
    .mapAsync(() => new Promise((resolve) => setTimeout(resolve, 1500, process.pid)))
    .collect();
  await sc.stop();
  await allEnd(pids);
});

test('a setting that Spark refuses is quoted in a few lines', async () => {
  const sc = contextWith({ 'spark.executor.memory': 'plenty' });
  const error = await failsWith('SPARK_NOT_STARTED', /Executor memory must be a positive number/, () =>
    sc.range(3).sum(),
  );
  expect(error.message.split('\n').length).toBeLessThan(5);
});
