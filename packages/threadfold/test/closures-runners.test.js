import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeProject, ROOT } from './fixtures/closures/project.js';

const fixture = (name) => readFileSync(join(import.meta.dirname, 'fixtures/closures', name), 'utf8');
const [scenarios, library] = [fixture('scenarios.js'), fixture('library.js')];
const lineOf = (text, part) => text.split('\n').findIndex((line) => line.includes(part)) + 1;

const asCommonJs = (text) =>
  text
    .replace(/^import (?:\* as )?(.*) from (.*);$/gm, 'const $1 = require($2);')
    .replace(/^export (\{.*\});$/m, 'module.exports = $1;');
const jobFor = (extension) => scenarios.replace('./library.js', `./library.${extension}`);
// Types that take up lines move the compiled code away from the original.
const typed = (text) => `interface Unused {\n  field: number;\n}\n${text}`;

const TSX = join(ROOT, 'node_modules/tsx/dist/cli.mjs');
const VITEST = join(ROOT, 'node_modules/vitest/vitest.mjs');
const CLI = 'node_modules/threadfold/dist/cli.js';

const files = {
  'job.mjs': jobFor('mjs'),
  'library.mjs': library,
  'job.cjs': asCommonJs(jobFor('cjs')),
  'library.cjs': asCommonJs(library),
  'job.ts': typed(jobFor('ts')),
  'library.ts': typed(library),
  'job.mts': typed(jobFor('mts')),
  'library.mts': typed(library),
  'job.test.ts': typed(jobFor('ts')).replace(
    /^main\(\).*/m,
    (call) => `test('job', () => ${call.slice(0, -1)}, 60_000);`,
  ),
};

let project;
beforeAll(() => {
  project = makeProject();
  for (const [name, text] of Object.entries(files)) project.write(name, text);
});
afterAll(() => rmSync(project.folder, { recursive: true }));

const runners = [
  ['node, as an ES module', ['job.mjs'], 'job.mjs', 'library.mjs'],
  ['node, as CommonJS', ['job.cjs'], 'job.cjs', 'library.cjs'],
  ['node -e', ['-e', files['job.cjs']], '[eval]', 'library.cjs'],
  ['tsx, as CommonJS', [TSX, 'job.ts'], 'job.ts', 'library.ts'],
  ['tsx, as an ES module', [TSX, 'job.mts'], 'job.mts', 'library.mts'],
  ['vitest', [VITEST, 'run', '--globals', '--disableConsoleIntercept'], 'job.test.ts', 'library.ts'],
  ['threadfold submit', [CLI, 'submit', 'job.ts'], 'job.ts', 'library.ts'],
  ['threadfold submit, as CommonJS', [CLI, 'submit', 'job.cjs'], 'job.cjs', 'library.cjs'],
  ...(process.features.typescript ? [['node, stripping types', ['job.mts'], 'job.mts', 'library.mts']] : []),
];

test.each(runners)('closures work, and errors name their line, under %s', (_, args, job, module) => {
  const { stdout, stderr, status } = project.node(args);
  expect(status, stderr).toBe(0);
  const { results, errors } = JSON.parse(/^\{"results".*$/m.exec(stdout)[0]);
  expect(results).toEqual({
    snapshot: [101, 102, 103],
    helpers: ['odd', 'even', 'odd'],
    data: ['?', 'two', '?'],
    natives: 10,
    ownModule: [10, 20, 30],
    builtin: ['1', '2', '3'],
    commonJsPackage: ['N1!', 'N2!', 'N3!'],
    importOnlyPackage: [101, 102, 103],
    packageFunction: [100, 200, 300],
    dynamicImport: [100, 200, 300],
    packageClass: [true, 600],
    ownClass: [true, '6 kg'],
    reducerObject: '1-2-3',
    bound: ['n-1', 'n-2', 'n-3'],
  });
  const source = files[job] ?? scenarios;
  expect(errors.inModule).toContain('three is too many');
  expect(errors.inModule).toContain(`${module}:${lineOf(files[module], 'throw')}:`);
  expect(errors.inLambda).toContain(`${job}:${lineOf(source, 'x.missing')}:`);
  expect(errors.refused).toContain(`map at ${job}:${lineOf(source, 'untravelled')}:`);
  expect(errors.refused).toMatch(/untravelled' is an instance of WeakMap/);
});

test.each([true, false])('a REPL with useGlobal %s captures what was typed earlier', (useGlobal) => {
  project.write(
    'repl.cjs',
    `const server = require('node:repl').start({ prompt: '', useGlobal: ${useGlobal}, ignoreUndefined: true });
     server.context.sc = new (require('threadfold').Context)({ workers: 1 });`,
  );
  const typedLines = [
    'const a = 1; let b = 20; var c = 300; void (d = 4000);',
    'function twice(x) { return 2 * x; }',
    'class Box { constructor(v) { this.v = v; } }',
    'const table = { list: [new Map([[0, 50000]])] };',
    "const sum = (x) => new Box(twice(x) + a + b + c + d + table.list[0].get(0) + path.basename('/x/').length).v;",
    "void sc.parallelize([0, 1]).map(sum).reduce(Math.max).then((max) => console.log('max', max), console.log);",
  ];
  const { stdout, stderr } = project.node(['repl.cjs'], `${typedLines.join('\n')}\n`);
  expect(stdout, stderr).toContain('max 54324');
});

test('a package that is imported after the first capture is still used by reference', () => {
  project.write(
    'late.mjs',
    `import { parallelize } from 'threadfold';
     const table = [1];
     const ones = parallelize([0]).map((x) => table[x]);
     const { rates } = await import('modern');
     console.log(await ones.map((x) => x + rates.of()).collect());`,
  );
  expect(project.node(['late.mjs'])).toMatchObject({ stdout: '[ 101 ]\n', stderr: '' });
});

test('starting a job inside a function fails at the call', () => {
  project.write(
    'nested.mjs',
    "import { parallelize } from 'threadfold'; parallelize([1]).map((x) => parallelize([x]));",
  );
  expect(project.node(['nested.mjs']).stderr).toMatch(/'parallelize' works only on the driver.*join/);
});
