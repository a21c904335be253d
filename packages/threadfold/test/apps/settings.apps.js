import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installSpark, startCluster } from '../../../../scripts/spark-cluster.js';
import { app, expectAllCases } from './support.js';

const HEAD = `import { appendFileSync } from 'node:fs';
import Decimal from 'decimal.js';
import fse from 'fs-extra';
import _ from 'lodash';
import { Context } from 'threadfold';
const third = async (sc) => console.log(...new Set(await sc.range(0, 4, 1, 4).map(() => String(new Decimal(1).div(3))).collect()));
`;
const LINES_OF_HEAD = 6;

/** Runs a job, and gives what it printed and how many lines were appended to the file `effects`. */
function job(body, files) {
  const { cwd, attempt } = app({ 'job.mjs': HEAD + body, ...files });
  const { stdout, stderr, status } = attempt('node job.mjs', { THREADFOLD_WORKERS: '2' });
  const path = join(cwd, 'effects');
  return {
    out: stdout.trim().split('\n'),
    stderr,
    status,
    effects: existsSync(path) ? readFileSync(path, 'utf8').length : 0,
  };
}

describe('a setting reaches the workers', () => {
  test.each([
    [
      'made in a running function',
      'async function main(n) { Decimal.set({ precision: n }); await third(new Context()); } await main(2);',
      ['0.33'],
    ],
    [
      'that is changed between jobs',
      'const sc = new Context(); Decimal.set({ precision: 1 }); await third(sc); Decimal.precision = 3; await third(sc); Decimal.set({ precision: 2 });',
      ['0.3', '0.333'],
    ],
    [
      'made in a loop',
      'const sc = new Context(); for (const precision of [1, 2, 1]) { Decimal.set({ precision }); await third(sc); }',
      ['0.3', '0.33', '0.3'],
    ],
    [
      'only if its condition held',
      'Decimal.set({ precision: 1 }); if (process.argv.length > 9) Decimal.set({ precision: 2 }); await third(new Context());',
      ['0.3'],
    ],
    [
      'with a value that was read from a file',
      "const { length } = fse.readFileSync('package.json'); Decimal.set({ precision: length }); await third(new Context());",
      ['0.33'],
    ],
    [
      'made after the operator was called',
      'const rdd = new Context().range(0, 1).map(() => String(new Decimal(1).div(3))); Decimal.set({ precision: 2 }); console.log(await rdd.first());',
      ['0.33'],
    ],
    [
      'in a stream',
      'Decimal.set({ precision: 2 }); const all = await new Context().stream([1, 3].map((n) => new Decimal(n))).keyBy(() => 0).reduce((a, b) => a.div(b)).collect(); console.log(String(all[1].value));',
      ['0.33'],
    ],
    [
      'by the setup option, which ends the warning',
      "const configure = () => { appendFileSync('effects', '.'); Decimal.set({ precision: 2 }); }; configure(); await third(new Context({ setup: configure }));",
      ['0.33'],
    ],
  ])('%s', (_name, body, out) => {
    expect(job(body)).toMatchObject({ out, stderr: '' });
  });

  test('from a module of which nothing is left, after the one that it imports', () => {
    const files = {
      'first.cjs': "require('decimal.js').set({ precision: 1 });",
      'second.cjs': "require('./first.cjs'); require('decimal.js').set({ precision: 2 });",
      'job.cjs': `require('./second.cjs');
        for (let n = 0; n < 40; n++) gc();
        const Decimal = require('decimal.js');
        require('threadfold').range(0, 1).map(() => String(new Decimal(1).div(3))).first().then(console.log);`,
    };
    expect(app(files).run('node --expose-gc --stress-flush-code job.cjs')).toMatchObject({
      stdout: '0.33\n',
      stderr: '',
    });
  });

  test('through a module that exports the package', () => {
    const files = {
      'money.mjs': "export { default as Money } from 'decimal.js';",
      'configure.mjs': "import { Money } from './money.mjs'; Money.set({ precision: 2 });",
    };
    expect(job("import './configure.mjs'; await third(new Context());", files)).toMatchObject({
      out: ['0.33'],
      stderr: '',
    });
  });

  test('on Spark', async () => {
    const spark = installSpark(4);
    const cluster = await startCluster(spark, { coresPerWorker: 1 });
    try {
      const env = { ...spark.env, THREADFOLD_MASTER: cluster.master };
      expectAllCases(app({ 'package.json': { type: 'module' } }).run('node src/main.js', env));
    } finally {
      await cluster.stop();
    }
  });
});

describe('a statement with an outside effect runs once', () => {
  const useAll = `const sc = new Context();
    await sc.range(0, 4, 1, 4).map((n) => [_.isNil(n), fse.existsSync('.'), String(new Decimal(n))]).collect();
    await new Promise((resolve) => setTimeout(resolve, 100));
    await sc.stop();`;

  test.each([
    "fse.appendFileSync('effects', '.');",
    "fse.removeSync('effects'); appendFileSync('effects', '.');",
    "await fse.appendFile('effects', '.');",
    "_.times(1, () => appendFileSync('effects', '.'));",
    "_.attempt(appendFileSync, 'effects', '.');",
    "_.defer(() => appendFileSync('effects', '.'));",
    "_.forEach([1], async () => { await 0; appendFileSync('effects', '.'); });",
    "_.times(1, () => process.getBuiltinModule('fs').appendFileSync('effects', '.'));",
    "_.times(1, () => globalThis.process.getBuiltinModule('fs').appendFileSync('effects', '.'));",
    "_.mixin({ one: _.times(1, () => appendFileSync('effects', '.')) });",
    "Decimal.set({ get precision() { appendFileSync('effects', '.'); return 5; } });",
    "function digits() { appendFileSync('effects', '.'); return 5; } Decimal.set({ precision: digits() });",
    "function configure() { Decimal.set({ precision: 5 }); appendFileSync('effects', '.'); } configure();",
  ])('%s', (statement) => {
    expect(job(`${statement}\n${useAll}`)).toMatchObject({ effects: 1, status: 0 });
  });

  test('also printing, by the job or by a package', () => {
    const { out, stderr } = job(
      `_.forEach(['once'], (text) => console.log(text)); _.attempt(console.log, 'too');\n${useAll}`,
    );
    expect({ out, stderr }).toEqual({ out: ['once', 'too'], stderr: '' });
  });

  test.each([
    "const { appendFileSync } = require('fs'); exports.configure = () => appendFileSync('effects', '.');",
    "const fs = require('node:fs'); exports.configure = () => fs['append' + 'FileSync']('effects', '.');",
    "exports.configure = () => require(['f', 's'].join('')).appendFileSync('effects', '.');",
    "exports.configure = () => require('fs-extra').appendFileSync('effects', '.');",
    "exports.configure = () => require('child_process').execSync('printf . >> effects');",
  ])('in a package: %s', (source) => {
    const body =
      "import lib from 'lib';\nlib.configure(); await new Context().range(0, 4, 1, 4).map(lib.same).count();";
    const { effects, stderr } = job(body, {
      'node_modules/lib/index.js': `${source} exports.same = (x) => [x, exports.x];`,
    });
    expect(effects).toBe(1);
    expect(stderr).toMatch(
      new RegExp(`setting of lib at job.mjs:${LINES_OF_HEAD + 2}:1 .* outside effects.* setup option`),
    );
  });
});

describe('a setting that cannot follow gives a warning with its line', () => {
  test.each([
    'Decimal.set({ precision: 2 + Math.floor(Math.random() * 5) });',
    "Decimal.set({ precision: fse.readFileSync('package.json').length });",
    'new (class { run() { Decimal.set({ precision: 2 }); } })().run();',
    'await new Promise((resolve) => setTimeout(() => { Decimal.set({ precision: 2 }); resolve(); }));',
  ])('%s', (statement) => {
    const { stderr, status } = job(`${statement}\nconst sc = new Context(); await third(sc); await third(sc);`);
    expect(status).toBe(0);
    expect(stderr).toMatch(
      new RegExp(
        `^threadfold: warning: The setting of decimal.js at job.mjs:${LINES_OF_HEAD + 1}:.* setup option.*\\n$`,
      ),
    );
  });

  test('but ordinary uses of a package give none, nor does a setting inside a lambda', () => {
    const body = `const row = {}; _.set(row, 'a', 1); _.merge(row, {}); fse.ensureDirSync('out');
      const sc = new Context();
      await sc.range(0, 1).map((n) => { Decimal.set({ precision: 4 }); return _.isNil(n) || fse.existsSync('.'); }).count();
      await sc.range(0, 1).map((n) => { Decimal.set({ precision: 3 }); return n; }).count();`;
    expect(job(body)).toMatchObject({ stderr: '', status: 0 });
  });
});

describe('what a package made', () => {
  const head =
    "import Handlebars from 'handlebars'; import { Temporal } from 'temporal-polyfill'; import { z } from 'zod'; const sc = new Context();\n";

  test.each([
    [
      'as the function itself',
      "const say = Handlebars.compile('{{this}}!'); console.log(await sc.range(0, 1).map(say).first());",
      '0!',
    ],
    [
      'inside a function',
      'const run = (most) => { const schema = z.number().max(most); return sc.range(0, 5).filter((n) => schema.safeParse(n).success).count(); }; console.log(await run(1), await run(3));',
      '2 4',
    ],
    [
      'with hidden state',
      "const day = Temporal.PlainDate.from('2024-02-28'); console.log(await sc.range(1, 2).map((n) => String(day.add({ days: n }))).first());",
      '2024-02-29',
    ],
  ])('is made again on the workers %s', (_name, body, line) => {
    expect(job(head + body)).toMatchObject({ out: [line], stderr: '' });
  });

  test("is refused by its variable's and its package's name, if its code has an effect", () => {
    const body =
      "const page = Handlebars.compile(fse.readFileSync('package.json', 'utf8')); sc.range(0, 1).map((n) => page(n));";
    expect(job(head + body).stderr).toMatch(
      /'page' comes from the package handlebars and cannot be copied.*job.mjs:8.*perWorker/,
    );
  });

  test('is no key if its content cannot be read', () => {
    const body =
      'await sc.range(1, 4).map((day) => new Temporal.PlainDate(2024, 1, day)).countApproxDistinct().catch((error) => console.log(error.code));';
    expect(job(head + body).out).toEqual(['INVALID_KEY']);
  });

  test('need not travel if only a member is used, as with the request of Express', () => {
    const body = `import express from 'express';
      const server = express()
        .get('/', async (req, res) => res.json(await sc.range(1, 3).map((n) => n * req.query.k).collect()))
        .listen(0, '127.0.0.1', async () => {
          console.log(await (await fetch('http://127.0.0.1:' + server.address().port + '/?k=5')).text());
          server.close();
        });`;
    expect(job(head + body)).toMatchObject({ out: ['[5,10]'], stderr: '' });
  });

  test('survives a checkpoint', () => {
    const body = `const amounts = sc.range(1, 4).map((n) => new Decimal(n).div(4)); amounts.checkpoint();
      console.log(String(await amounts.reduce((a, b) => a.plus(b))));`;
    expect(job(head + body)).toMatchObject({ out: ['1.5'], stderr: '' });
  });
});

test.each(['node --interactive', 'threadfold shell'])('a setting typed into %s reaches the workers', (command) => {
  const lines = [
    // Node's own prompt would end the process as soon as its input ends.
    "void require('node:repl').repl?.removeAllListeners('exit')",
    "const Decimal = require('decimal.js'), { range } = require('threadfold')",
    'void Decimal.set({ precision: 2 })',
    'range(0, 1).map(() => String(new Decimal(1).div(3))).collect().then(console.log)',
  ];
  expect(app().attempt(command, {}, `${lines.join('\n')}\n`).stdout).toContain("[ '0.33' ]");
});
