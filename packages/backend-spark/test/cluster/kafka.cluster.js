// From Kafka to Kafka on the cluster. The client needs Node 22, so the job and its executors run on the toolchain's Node 24.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startKafka } from '../../../../scripts/kafka-broker.js';
import { node24 } from '../../../../scripts/toolchain.js';
import { testFolder } from './context.js';

const JOB = new URL('../../../threadfold/test/kafka/cluster-job.js', import.meta.url).pathname;
const kafka = await startKafka();
afterAll(() => kafka.stop());
const [node, folder] = [join(node24(), 'node'), testFolder()];

async function run(...args) {
  const conf = { ...JSON.parse(process.env.THREADFOLD_CONF), 'spark.threadfold.node': node };
  const child = spawn(node, [JOB, kafka.brokers[0], ...args], {
    env: { ...process.env, THREADFOLD_CONF: JSON.stringify(conf) },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [output, [code]] = await Promise.all([child.stdout.toArray(), once(child, 'exit')]);
  return { code, output: output.join('') };
}

test('through the deaths of a writing task, an executor and the driver, each result is committed once', async () => {
  const state = mkdtempSync(join(folder, 'state-'));
  expect((await run('create')).code).toBe(0);
  expect((await run('cluster', state)).code).toBe(null);
  expect((await run('cluster', state)).code).toBe(0);
  expect(['task', 'executor', 'driver'].filter((name) => existsSync(join(state, name)))).toHaveLength(3);
  const { written, expected } = JSON.parse((await run('compare')).output);
  expect(expected.length).toBeGreaterThan(1000);
  expect(written).toEqual(expected);
});
