import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { testFolder } from './context.js';
import { freePort, JOB_FOLDER, PATIENTLY } from './support.js';

const docker = new URL('../../../../docker/', import.meta.url);
const { services } = parse(readFileSync(new URL('compose.yaml', docker), 'utf8'), { merge: true });
const folder = testFolder();

test('the compose file publishes its ports on loopback only', () => {
  const ports = Object.values(services).flatMap((service) => service.ports ?? []);
  expect(ports.map((port) => port.split(':')[0])).toEqual(['127.0.0.1', '127.0.0.1', '127.0.0.1']);
});

test("the compose file's commands, as plain processes, run the example", async () => {
  const port = await freePort();
  const here = (word) =>
    word
      .replace(/(?<=^|[/'=])(master|job)(?=$|[:'])/, '127.0.0.1')
      .replace('7077', port)
      .replace('8080', '0')
      .replace('/tmp/work', () => join(folder, crypto.randomUUID()));
  const PATH = [join(process.env.SPARK_HOME, 'bin'), join(JOB_FOLDER, 'node_modules/.bin'), process.env.PATH].join(':');
  const start = ({ command, environment }, stdout = 'ignore') => {
    const [program, ...args] = command.split(' ').map(here);
    const env = { ...process.env, PATH, SPARK_WORKER_WEBUI_PORT: '0', ...environment };
    const child = spawn(program, args, { cwd: folder, env, stdio: ['ignore', stdout, 'ignore'] });
    const exited = once(child, 'exit');
    onTestFinished(() => child.kill() && exited);
    return child;
  };
  cpSync(new URL('job', docker), folder, { recursive: true });

  start(services.master);
  const [, check, ...args] = services.master.healthcheck.test.map(here);
  await vi.waitFor(() => expect(spawnSync(check, args).status).toBe(0), { ...PATIENTLY, interval: 1000 });
  start(services['worker-1']);
  start(services['worker-2']);
  const counts = (await text(start(services.job, 'pipe').stdout)).match(/(?<=: )\d+/g).map(Number);
  expect([counts.length, counts.reduce((a, b) => a + b)]).toEqual([6, 664_579]);
});
