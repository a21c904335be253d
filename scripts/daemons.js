import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

/** Runs a daemon until standard input closes, so that it ends with this process, however that ends. */
const LIFELINE = '"$@" 2>&1 & read -r _; kill $!; wait';
const START_MS = 180_000;

export function startDaemon(command, options) {
  const child = spawn('/bin/sh', ['-c', LIFELINE, 'daemon', ...command], options);
  const closed = once(child, 'close');
  return {
    lines: createInterface({ input: child.stdout }),
    stop() {
      child.stdin.end();
      return closed;
    },
  };
}

/** Gives the first match of the pattern in the daemon's log. */
export function logged({ lines }, pattern) {
  return new Promise((resolve, reject) => {
    let log = '';
    const fail = () => reject(new Error(`A server did not start:\n${log}`));
    setTimeout(fail, START_MS).unref();
    lines.on('line', (line) => {
      log = `${log}${line}\n`.slice(-4000);
      if (pattern.test(line)) resolve(pattern.exec(line)[0]);
      if (/^Exception in thread "main"|^Error: |Error starting/.test(line)) setTimeout(fail, 200).unref();
    });
  });
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
