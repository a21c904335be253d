import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { DATA_TOOLS, pythonEnv } from '../../../../scripts/python-env.js';
import { testFolder } from '../support/context.js';

const REVIVERS = {
  $bytes: (text) => new Uint8Array(Buffer.from(text, 'base64')),
  $date: (text) => new Date(text),
  $number: Number,
  $bigint: BigInt,
};

function revived(_, value) {
  const [tag] = Object.keys(value ?? {});
  return Object.hasOwn(REVIVERS, tag) ? REVIVERS[tag](value[tag]) : value;
}

/** Starts Python for one test file. The function runs code with these variables, and gives its last expression's value. */
export function pythonSession([name, packages] = DATA_TOOLS) {
  const { python } = pythonEnv(name, packages);
  const { SPARK_HOME: _, ...inherited } = process.env;
  const child = spawn(python, [fileURLToPath(new URL('session.py', import.meta.url))], {
    cwd: testFolder(),
    env: { ...inherited, TZ: 'UTC', SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python },
    stdio: ['pipe', 'ignore', 'pipe', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });
  const exited = once(child, 'exit');
  const replies = createInterface({ input: child.stdio[3] })[Symbol.asyncIterator]();
  afterAll(async () => {
    child.stdin.end();
    await exited;
  });
  return async (indented, variables = {}) => {
    const code = indented.replaceAll(/^\n */.exec(indented)?.[0] ?? '\n', '\n').trim();
    child.stdin.write(`${JSON.stringify({ code, variables })}\n`);
    const { done, value: line } = await replies.next();
    if (done) throw new Error(`Python ended.\n${log}`);
    const { value, error } = JSON.parse(line, revived);
    if (error) throw new Error(error);
    return value;
  };
}
