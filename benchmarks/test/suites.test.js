import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { assertSameAnswer } from '../src/harness/measure.ts';
import { CLI } from '../src/harness/paths.ts';
import { QUERIES } from '../src/queries/definitions.ts';
import { WORKLOADS } from '../src/workloads/definitions.ts';

const main = fileURLToPath(new URL('../src/main.ts', import.meta.url));
const bench = async (...args) =>
  (await promisify(execFile)(process.execPath, [CLI, 'submit', main, '--quick', '--rounds=1', ...args])).stdout;

test('the three Node programs agree on every workload', async () => {
  const output = await bench(`--only=${WORKLOADS}`);
  for (const workload of WORKLOADS) expect(output).toMatch(new RegExp(`^\\| ${workload} +\\| \\d`, 'm'));
});

test('every spelling of every query agrees with the plain loop', async () => {
  const output = await bench(`--only=${QUERIES}`);
  for (const query of QUERIES) expect(output).toMatch(new RegExp(`^\\| ${query} +\\| \\w+ [\\d.]+, \\w+ \\d`, 'm'));
});

test('the default run counts what each way shuffles', async () => {
  expect(await bench()).toMatch(/^\| 100 +\| 0 +\| 8 +\| 10,000 \(\d+ KB\) +\| 800 /m);
});

test('the memory suite gets the right answers while it spills', async () => {
  expect(await bench('--memory')).toMatch(/^\| join( +\| [\d.]+){3} +\| [1-9]/m);
});

test('a wrong answer stops a benchmark', () => {
  expect(() => assertSameAnswer([1e15 + 1], [1e15], 'A peer')).toThrow('A peer answered');
  expect(() => assertSameAnswer([0.1 + 0.2], [0.3], 'A peer')).not.toThrow();
});
