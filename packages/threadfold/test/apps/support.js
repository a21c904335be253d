import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, inject } from 'vitest';

/** A folder of its own inside the installed project, with the shared sources and these files. */
export function app(files = {}) {
  const project = inject('folder');
  const cwd = mkdtempSync(join(project, 'app-'));
  cpSync(join(project, 'src'), join(cwd, 'src'), { recursive: true });
  for (const [name, content] of Object.entries({ 'package.json': {}, ...files })) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), typeof content === 'string' ? content : JSON.stringify(content));
  }
  const PATH = [join(project, 'node_modules', '.bin'), process.env.PATH].join(delimiter);
  const attempt = (line, env, input) => {
    const [command, ...args] = line.split(' ');
    return spawnSync(command, args, {
      cwd,
      input,
      timeout: 500_000,
      encoding: 'utf8',
      env: { ...process.env, NODE_ENV: undefined, PATH, ...env },
    });
  };
  const run = (line, env) => {
    const result = attempt(line, env);
    expect(result.status, `${line}\n${result.stdout}\n${result.stderr}`).toBe(0);
    return result;
  };
  return { cwd, attempt, run };
}

/** For the output of src/main.js. */
export function expectAllCases({ stdout, stderr }) {
  const { actual, expected } = JSON.parse(stdout);
  expect(Object.keys(expected).length).toBeGreaterThan(25);
  expect(actual).toEqual(expected);
  expect(stderr).not.toContain('threadfold: warning');
}
