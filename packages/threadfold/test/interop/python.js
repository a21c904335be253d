import { DATA_TOOLS, pythonEnv } from '../../../../scripts/python-env.js';
import { pythonProcess } from '../support/python-process.js';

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
  const ask = pythonProcess(python, new URL('session.py', import.meta.url), {
    env: { TZ: 'UTC' },
    reviver: revived,
    whenEnded: 'Python ended.',
  });
  return (indented, variables = {}) => {
    const code = indented.replaceAll(/^\n */.exec(indented)?.[0] ?? '\n', '\n').trim();
    return ask({ code, variables });
  };
}
