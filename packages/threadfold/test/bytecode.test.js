import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { makeProject, ROOT } from './fixtures/closures/project.js';

const WRITE_BYTECODE = join(ROOT, 'scripts/chunks/write-bytecode.js');

const JOB = `import { Context } from 'threadfold';
  const sc = new Context({ workers: 1 });
  const sums = sc.range(0, 10_000).map((n) => [n % 2, n]).reduceByKey((a, b) => a + b);
  console.log(sc.appName, await sums.values().sum());`;

const LIST_COMPILED = `const folder = process.argv[1];
  const { compileChunk } = require(folder + '/chunk-loader.cjs');
  const names = fs.readdirSync(folder).filter((name) => name.endsWith('.chunk.cjs'));
  console.log(JSON.stringify(names.filter((name) => compileChunk(name).cachedDataRejected !== false)));`;

/** An installation whose bytecode is that of the Node that runs the tests, which need not have built the package. */
function installation() {
  const project = makeProject();
  onTestFinished(() => rmSync(project.folder, { recursive: true }));
  const chunks = join(project.folder, 'node_modules/threadfold/dist/chunks');
  const bytecode = () => readdirSync(chunks).filter((name) => name.endsWith('.bin'));
  for (const name of bytecode()) rmSync(join(chunks, name));
  project.node([WRITE_BYTECODE, chunks]);
  project.write('job.mjs', JOB);
  return {
    bytecode,
    pathOf: (name) => join(chunks, name),
    run: (...flags) => project.node([...flags, 'job.mjs']).stdout,
    compiledFromSource: (...flags) => JSON.parse(project.node([...flags, '-e', LIST_COMPILED, chunks]).stdout),
  };
}

test('every chunk is loaded from bytecode, and from its source under other V8 flags', () => {
  const { run, compiledFromSource } = installation();
  expect(compiledFromSource()).toEqual([]);
  expect(run()).toBe('threadfold 49995000\n');
  expect(compiledFromSource('--no-opt')).toContain('index.chunk.cjs');
  expect(run('--no-opt')).toBe('threadfold 49995000\n');
});

test('the bytecode that the build made holds no path of the checkout', () => {
  const folder = join(ROOT, 'dist/chunks');
  const files = readdirSync(folder).filter((name) => name.endsWith('.bin'));
  expect(files).not.toEqual([]);
  expect(files.filter((name) => readFileSync(join(folder, name)).includes(folder))).toEqual([]);
});

test('bytecode that is damaged, cut short or missing is not used', () => {
  const { run, bytecode, pathOf, compiledFromSource } = installation();
  const damages = [
    (path, bytes) => writeFileSync(path, bytes.fill(0xff, bytes.length >> 1, (bytes.length >> 1) + 64)),
    (path, bytes) => writeFileSync(path, bytes.subarray(0, bytes.length >> 1)),
    (path) => writeFileSync(path, ''),
    (path) => rmSync(path),
  ];
  const files = bytecode().map(pathOf);
  for (const [n, path] of files.entries()) damages[n % damages.length](path, readFileSync(path));
  expect(compiledFromSource().length).toBe(files.length);
  expect(run()).toBe('threadfold 49995000\n');
});

test('a patch to a chunk takes effect, even one that keeps its length', () => {
  const { run, pathOf } = installation();
  const path = pathOf('index.chunk.cjs');
  writeFileSync(
    path,
    readFileSync(path, 'utf8').replace('this.appName = settings.appName;', 'this.appName = "it was patched";'),
  );
  expect(run()).toBe('it was patched 49995000\n');
});

test('a stream worker does not load the logical plan, which only the driver needs', () => {
  const textOf = (name) => readFileSync(join(ROOT, 'dist/chunks', name), 'utf8');
  const loadsPlan = (entry) => {
    const chunks = new Set([entry]);
    for (const name of chunks)
      for (const [, other] of textOf(name).matchAll(/loadChunk\("(.+?)"\)/g)) chunks.add(other);
    return [...chunks].some((name) => textOf(name).includes('//#region packages/plan/'));
  };
  expect(loadsPlan('index.chunk.cjs')).toBe(true);
  expect(loadsPlan('stream-worker.chunk.cjs')).toBe(false);
});
