import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { testFolder } from './context.js';

/**
 * Runs a Python script until the test file ends. The function that is returned sends it one line of JSON, and gives the
 * value of the reply on descriptor 3. `whenEnded` starts the error for a script that has exited.
 */
export function pythonProcess(python, script, { env, reviver, whenEnded }) {
  const { SPARK_HOME: _, ...inherited } = process.env;
  const child = spawn(python, [fileURLToPath(script)], {
    cwd: testFolder(),
    env: { ...inherited, ...env, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python },
    stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });
  child.stdin.on('error', () => {});
  const exited = once(child, 'exit');
  const replies = createInterface({ input: child.stdio[3] })[Symbol.asyncIterator]();
  afterAll(async () => {
    child.stdin.end();
    await exited;
  });

  return async (request) => {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { done, value: line } = await replies.next();
    if (done) throw new Error(`${whenEnded}\n${log}`);
    const { value, error } = JSON.parse(line, reviver);
    if (error) throw new Error(error);
    return value;
  };
}
