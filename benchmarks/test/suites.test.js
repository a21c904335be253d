import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Context } from 'threadfold';
import { afterAll, expect, test } from 'vitest';
import { applicationFiles } from '../src/applications/data.ts';
import { BESIDE_LOOP } from '../src/applications/definitions.ts';
import { assertSameAnswer } from '../src/harness/measure.ts';
import { CLI } from '../src/harness/paths.ts';
import { prepareFiles } from '../src/queries/data.ts';
import { QUERIES } from '../src/queries/definitions.ts';
import { queriesOn } from '../src/queries/jobs/index.ts';
import { WORKLOADS } from '../src/workloads/definitions.ts';

const contexts = [true, false].map((optimize) => new Context({ workers: 2, optimize }));
afterAll(() => Promise.all(contexts.map((sc) => sc.stop())));
const main = fileURLToPath(new URL('../src/main.ts', import.meta.url));
const bench = async (...args) =>
  (await promisify(execFile)(process.execPath, [CLI, 'submit', main, '--quick', '--rounds=1', ...args])).stdout;

test('the three Node programs agree on every workload', async () => {
  const output = await bench(`--only=${WORKLOADS}`);
  for (const workload of WORKLOADS) expect(output).toMatch(new RegExp(`^\\| ${workload} +\\| \\d`, 'm'));
});

test('every spelling of every query gives the answer of the plain lambdas', async () => {
  const files = await prepareFiles(0.004);
  const [optimized, plain] = contexts.map(queriesOn);
  for (const query of QUERIES) {
    const expected = await Object.values(plain[query])[0](files);
    for (const [spelling, job] of Object.entries(optimized[query]))
      assertSameAnswer(await job(files), expected, `${query}:${spelling}`);
  }
});

test('the suite of queries holds each spelling against the plain loop', async () => {
  expect(await bench('--only=q6,j1')).toMatch(/^\| q6 +\| \w+ [\d.]+, \w+ \d/m);
});

test('every application gives the answer of its one-thread loop', async () => {
  const files = applicationFiles(0.01);
  for (const name of BESIDE_LOOP) {
    const { job, loop } = await import(`../src/applications/${name}.ts`);
    assertSameAnswer(await job(contexts[0], files), await loop(files), name);
  }
});

test('the default run counts what each way shuffles', async () => {
  expect(await bench()).toMatch(/^\| 100 +\| 0 +\| 8 +\| 10,000 \(\d+ KB\) +\| 800 /m);
});

test('the memory suite gets the right answers while it spills', async () => {
  expect(await bench('--memory')).toMatch(/^\| join, objects( +\| [\d.]+){3} +\| [1-9]/m);
});

test('a wrong answer stops a benchmark', () => {
  expect(() => assertSameAnswer([1e15 + 1], [1e15], 'A peer')).toThrow('A peer answered');
  expect(() => assertSameAnswer([0.1 + 0.2], [0.3], 'A peer')).not.toThrow();
});
