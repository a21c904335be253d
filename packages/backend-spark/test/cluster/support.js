import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect } from 'vitest';

export { freePort } from '../../../../scripts/daemons.js';

export const { JOB_FOLDER, THREADFOLD_MASTER: MASTER } = process.env;
export const PATIENTLY = { timeout: 120_000, interval: 200 };

export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), typeof content === 'string' ? content : JSON.stringify(content));
  }
}

/** Starts `threadfold submit --master ...` from the installed tarball. */
export function submit(args, { cwd = JOB_FOLDER, env } = {}) {
  const command = [join(JOB_FOLDER, 'node_modules/.bin/threadfold'), 'submit', '--master', MASTER, ...args];
  const child = spawn(process.execPath, command, { cwd, env: { ...process.env, THREADFOLD_MASTER: '', ...env } });
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
  return { child, ended: ended.then(([stdout, stderr, [code]]) => ({ stdout, stderr, code })) };
}

/** What a job that must succeed prints, as JSON. */
export async function resultOf(args, options) {
  const { stdout, stderr, code } = await submit(args, options).ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

function processes() {
  const { stdout } = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' });
  const rows = stdout
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
  return rows.filter(([, , state]) => !state.startsWith('Z')).map(([pid, parent]) => [Number(pid), Number(parent)]);
}

export const stillRunning = (pids) => processes().flatMap(([pid]) => (pids.includes(pid) ? [pid] : []));
export const childrenOf = (of) => processes().flatMap(([pid, parent]) => (parent === of ? [pid] : []));
