import { describe, expect, test } from 'vitest';
import { app, expectAllCases } from './support.js';

const MODULE = { 'package.json': { type: 'module' } };
const BUNDLED = { BUNDLED: '1' };

describe('the cases give what they give on the driver', () => {
  test('under node', () => expectAllCases(app(MODULE).run('node src/main.js')));
  test('under tsx, as CommonJS', () => expectAllCases(app().run('tsx src/main.js')));
  test('under threadfold submit', () => expectAllCases(app().run('threadfold submit --quiet src/main.js')));

  test.each(['es2016', 'es2017', 'es2022'])('compiled by tsc to CommonJS for %s', (target) => {
    const { run } = app();
    run(`tsc --allowJs --noCheck --esModuleInterop --module commonjs --target ${target} --outDir out src/main.js`);
    expectAllCases(run('node out/main.js'));
  });

  test.each([
    ['--format=cjs --outfile=out.cjs --external:threadfold', BUNDLED],
    ['--format=cjs --outfile=out.cjs --external:threadfold --minify', BUNDLED],
    ['--format=cjs --outfile=out.cjs --packages=external --minify', {}],
    ['--format=esm --outfile=out.mjs --packages=external --minify', {}],
  ])('bundled by esbuild %s', (flags, env) => {
    const { run } = app();
    run(`esbuild src/main.js --bundle --platform=node ${flags}`);
    expectAllCases(run(`node ${/out\.\w+/.exec(flags)}`, env));
  });

  test.each(['', ' --minify'])('bundled by ncc%s', (flags) => {
    const { run } = app();
    run(`ncc build src/main.js --out out --external threadfold --no-cache${flags}`);
    expectAllCases(run('node out/index.js', BUNDLED));
  });

  test.each(['development', 'production'])('bundled by webpack for %s', (mode) => {
    const config = { mode, target: 'node', entry: './src/main.js', externals: { threadfold: 'commonjs threadfold' } };
    const { run } = app({ 'webpack.config.js': `module.exports = ${JSON.stringify(config)};` });
    run('webpack');
    // moment holds webpack's loader, which in development holds all that the user's modules export.
    expectAllCases(run('node dist/main.js', { ...BUNDLED, SKIP: mode === 'development' ? 'a moment zone' : '' }));
  });
});

describe('jest', () => {
  const expectPassed = ({ stderr }) => {
    expect(stderr).toMatch(/Tests: +\d\d passed/);
    expect(stderr).not.toContain('threadfold: warning');
  };
  const babel = { 'babel.config.json': { presets: [['@babel/preset-env', { targets: { node: 'current' } }]] } };
  const tsconfig = {
    allowJs: true,
    isolatedModules: true,
    esModuleInterop: true,
    target: 'es2020',
    module: 'commonjs',
  };

  test('with babel-jest and coverage', () => expectPassed(app(babel).run('jest --coverage')));

  test('with ts-jest', () => {
    const files = {
      'package.json': { jest: { preset: 'ts-jest/presets/js-with-ts' } },
      'tsconfig.json': { compilerOptions: tsconfig },
    };
    expectPassed(app(files).run('jest'));
  });

  test('in ESM mode, with coverage', () => {
    expectPassed(app(MODULE).run('jest --coverage', { NODE_OPTIONS: '--experimental-vm-modules' }));
  });
});

const typedJob = `import { Context, type RDD } from 'threadfold';
  import { streamHarness } from 'threadfold/testing';
  const doubled: RDD<number> = new Context().range(0, 3).map((n) => n * 2);
  // @ts-expect-error: strings have no sum, which shows that the types were found
  export const refused = () => doubled.map(String).sum();
  doubled.sum().then((sum) => console.log(sum, typeof streamHarness));`;

test.each(['node16', 'commonjs'])('a CommonJS project with module %s type-checks and runs', (module) => {
  const compilerOptions = { module, target: 'es2022', strict: true, types: ['node'] };
  const { run } = app({ 'job.ts': typedJob, 'tsconfig.json': { compilerOptions, files: ['job.ts'] } });
  run('tsc -p .');
  expect(run('node job.js').stdout).toBe('6 function\n');
});

test.each([
  ['esbuild job.js --bundle --platform=node --outfile=out.js', 'out.js'],
  ['esbuild job.js --bundle --platform=node --format=esm --outfile=out.mjs', 'out.mjs'],
  ['ncc build job.js --out out --no-cache', 'out/index.js'],
  ['webpack ./job.js --target node --mode development', 'dist/main.js'],
])('after %s, which bundles threadfold itself, the error gives the setting', (command, output) => {
  const { run, attempt } = app({
    'job.js': "import { range } from 'threadfold'; range(0, 3).sum().then(console.log);",
  });
  run(command);
  expect(attempt(`node ${output}`).stderr).toContain('--external:threadfold');
});

test.each([{}, MODULE])('threadfold submit runs what tsx runs, with %j', (files) => {
  const { run } = app({
    ...files,
    'base.json': { compilerOptions: { baseUrl: '.', paths: { '@lib/*': ['src/lib/*'] } } },
    'tsconfig.json': '{ "extends": "./base.json", /* with a comment */ }',
    'data.json': { suffix: '!' },
    'view.tsx': 'export const size = (text: string): number => text.length;',
    'job.ts': `import { ZONE } from '@lib/constants';
      import dayjs from 'dayjs';
      import utc from 'dayjs/plugin/utc';
      import { camelCase } from 'lodash';
      import { parallelize } from 'threadfold';
      import data from './data.json';
      import { size } from './view';
      dayjs.extend(utc);
      parallelize([0]).map((n) => camelCase(ZONE) + dayjs.utc(n).year() + data.suffix + size(ZONE)).first().then(console.log);`,
  });
  expect(run('threadfold submit --quiet job.ts').stdout).toBe('americaNewYork1970!16\n');
});
