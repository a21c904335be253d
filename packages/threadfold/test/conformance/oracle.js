import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { pythonEnv } from '../../../../scripts/python-env.js';
import { testFolder } from '../support/context.js';

/** Starts PySpark on loopback, and gives a function that has it evaluate a Python expression. */
export function pyspark() {
  const { python } = pythonEnv('pyspark', ['pyspark==4.1.4']);
  const { SPARK_HOME: _, ...inherited } = process.env;
  const child = spawn(python, [fileURLToPath(new URL('oracle.py', import.meta.url))], {
    cwd: testFolder(),
    env: { ...inherited, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python },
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

  return async (expression, inputs = {}) => {
    child.stdin.write(`${JSON.stringify({ expression, inputs })}\n`);
    const { done, value: line } = await replies.next();
    if (done) throw new Error(`PySpark ended. It needs Java 17 or later.\n${log}`);
    const { value, error } = JSON.parse(line);
    if (error) throw new Error(error);
    return value;
  };
}

/** One of threadfold's results in the form in which PySpark's arrive. */
export async function plain(result) {
  const value = await result;
  if (value?.collect) return plain(value.collect());
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  if ('stdev' in value) return plain([value.count, value.mean, value.variance, value.min, value.max]);
  if ('edges' in value) return plain([value.edges, value.counts]);
  if (!(Symbol.asyncIterator in value)) return Promise.all(Array.from(value, plain));
  const items = [];
  for await (const item of value) items.push(item);
  return plain(items);
}
