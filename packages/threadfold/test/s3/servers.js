import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, logged, startDaemon } from '../../../../scripts/daemons.js';
import { mavenJars } from '../../../../scripts/maven.js';
import { pythonEnv } from '../../../../scripts/python-env.js';

export const installMoto = () => pythonEnv('moto', ['moto[s3]==5.2.7', 'flask==3.1.2', 'flask-cors==6.0.1']);

/** Vitest calls this first. Otherwise each test file would install moto, at once and into one folder. */
export const setup = () => void installMoto();

async function startS3Proxy() {
  const jars = mavenJars('s3proxy', ['org.gaul:s3proxy:2.6.0:jar-with-dependencies'], { alone: true });
  const port = await freePort();
  const properties = [
    `s3proxy.endpoint=http://127.0.0.1:${port}`,
    's3proxy.authorization=none',
    'jclouds.provider=transient',
    'jclouds.identity=dummy',
    'jclouds.credential=dummy',
  ];
  const daemon = startDaemon([
    'java',
    ...properties.map((property) => `-D${property}`),
    '-cp',
    join(jars, '*'),
    'org.gaul.s3proxy.Main',
    '--properties',
    devNull,
  ]);
  await logged(daemon, /Started Server/);
  return { port, stop: daemon.stop };
}

/** Starts moto or, with the kind 's3proxy', S3Proxy. */
export async function startS3({ kind = 'moto', address = '127.0.0.1' } = {}) {
  const upstream = kind === 's3proxy' ? await startS3Proxy() : undefined;
  const server = spawn(installMoto().python, [fileURLToPath(new URL('server.py', import.meta.url))], {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, S3_ADDRESS: address, S3_UPSTREAM_PORT: upstream?.port },
  });
  return {
    endpoint: `http://${address}:${Number(await once(server.stdout, 'data'))}`,
    stop() {
      server.stdin.end();
      return upstream?.stop();
    },
  };
}
