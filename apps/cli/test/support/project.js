import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';

const ROOT = join(import.meta.dirname, '../../../..');
export const CLI = join(ROOT, 'dist/cli.js');

export const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 25 });

/** Source for a job: `hold('name')` blocks, on any thread, until the test writes that file. */
export const HOLD = `import { existsSync } from 'node:fs';
const hold = (file) => { while (!existsSync(file)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); };`;

/** A folder with threadfold installed and these files in it, for the length of one test. */
export function project(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'threadfold-project-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const path = (name) => join(folder, name);
  const write = (name, text = '') => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), text);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);
  mkdirSync(path('node_modules'), { recursive: true });
  symlinkSync(ROOT, path('node_modules/threadfold'), 'junction');
  const base = { PATH: process.env.PATH, XDG_CACHE_HOME: path('cache'), XDG_STATE_HOME: path('state') };
  const options = ({ env, ...rest } = {}) => ({
    cwd: folder,
    env: { ...base, THREADFOLD_WORKERS: '2', ...env },
    ...rest,
  });

  return {
    path,
    write,
    /** Runs Node to its end. */
    run(args, settings) {
      const { stdout, stderr, status } = spawnSync(process.execPath, args, { ...options(settings), encoding: 'utf8' });
      return { stdout, stderr, status };
    },
    /** Starts Node. `stdout` and `stderr` grow as it prints, and `closed` gives its exit code. */
    start(args, settings) {
      const child = spawn(process.execPath, args, options(settings));
      const running = { child, stdout: '', stderr: '', closed: once(child, 'close').then(([code]) => code) };
      for (const name of ['stdout', 'stderr'])
        child[name]?.setEncoding('utf8').on('data', (text) => (running[name] += text));
      onTestFinished(() => child.kill('SIGKILL') && running.closed);
      return running;
    },
  };
}
