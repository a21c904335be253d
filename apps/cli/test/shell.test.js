import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, eventually, project } from './support/project.js';
import { startInTerminal } from './support/terminal.js';

const shell = (input, files) => project(files).run([CLI, 'shell', '--quiet'], { input });
const printed = (...lines) => ({ stdout: `${lines.join('\n')}\n`, stderr: '', status: 0 });

test('lambdas capture whatever was typed earlier, with or without await', () => {
  const result = shell(`const factor = 3
    const total = await sc.range(0, 5).sum(), { offset: [offset] } = await { offset: [100] }
    function scale(n: number) {
      return n * factor;
    }
    class Point { constructor(public x: number) {} twice() { return 2 * this.x; } }
    var URL = 'mine'
    await sc.range(0, 2).map((n) => scale(n) + total + offset).collect()
    const factor = 10
    const points = await sc.range(1, 2)

      // A chain may go on in the next line.
      .map((n) => new Point(scale(n)))
      .collect();
    points[0].twice()
    sc.range(0, 1).map(() => URL).first()`);
  expect(result).toEqual(printed('[ 110, 113 ]', '20', "'mine'"));
});

test("imports and require reach packages and the user's TypeScript, on workers too", () => {
  const files = {
    'lib.ts': 'export const triple = (n: number) => 3 * n; export default 5;',
    'node_modules/counter/package.json': '{ "name": "counter", "type": "module", "exports": "./index.js" }',
    'node_modules/counter/index.js': 'let calls = 0; export const next = () => ++calls;',
  };
  const input = `import five, { triple } from './lib.ts'
    import * as path from 'node:path'
    import { next } from 'counter'
    import { Context } from 'threadfold'
    const { format } = require('node:util')
    sc instanceof Context
    await sc.range(2, 3).map((n) => [triple(n) + five, path.extname('a.b'), next(), format('%d', n)]).first()`;
  expect(shell(input, files)).toEqual(printed('true', "[ 11, '.b', 1, '2' ]"));
});

test('each expression prints its value, and _ is the last one', () => {
  const input =
    '{ a: 1 }\n-1\n_ * 2\n`a\nb`\ntype T = number\nvar v = 1\nvar v = v + 1\nv\nif (!v) v++\nelse console.log("else")\n.exit\n7';
  expect(shell(input)).toEqual(printed('{ a: 1 }', '-1', '-2', "'a\\nb'", '2', 'else'));
});

test.each([
  ['const kept = missing()', /^ReferenceError: missing is not defined\n {4}at REPL2:1:14\n$/],
  ['kept = 2', /'kept' is a constant/],
  ['const x = ;', /^Syntax error at REPL2:1:11/],
  ["import { nothing } from 'node:os'", /'node:os' has no export named 'nothing'/],
  ['await new Promise(() => {})', /nothing will ever settle/],
  ['let n = 0; await sc.range(0, 1).foreach(() => { n++; })', /assigns to the outer variable 'n'/],
  [
    "await sc.range(0, 1).map(() => { throw new Error('bad record'); }).count()",
    /bad record\n {2}thrown at REPL2:1:40/,
  ],
])('after `%s` a piped shell says why, goes on and ends with code 1', (line, message) => {
  expect(shell(`const kept = 1\n${line}\nkept`)).toEqual({
    stdout: '1\n',
    stderr: expect.stringMatching(message),
    status: 1,
  });
});

test('input that ends halfway is an error, and a timer does not keep the shell open', () => {
  expect(shell('void setInterval(() => {}, 1000)\nMath.max(1,')).toMatchObject({
    stderr: expect.stringContaining('Unexpected end of file'),
    status: 1,
  });
});

test('at a terminal, Tab completes, Ctrl-C cancels a job, and the next shell recalls the lines', async () => {
  const folder = project();
  let terminal = startInTerminal(folder, [CLI, 'shell']);
  const after = async (keys, ending) => {
    terminal.type(keys);
    await eventually(async () => expect(await terminal.text()).toMatch(ending));
  };
  await after('', /sc is ready.*\n>$/);
  await after('const factor = 7\r', /= 7\n>$/);
  await after('sc.range(0, 1).foreach(() => { console.log("spinning"); for (;;); })\r', /\nspinning/);
  await after('\x03', /Interrupted.*\n>$/);
  await after('sc.paral', /paral$/);
  await after('\t', /sc\.parallelize$/);
  await after('([1]).map((n) => n * fac', /fac$/);
  await after('\t', /factor$/);
  await after(').firs', /firs$/);
  await after('\t', /first$/);
  await after('()\r', /\n7\n>$/);
  terminal.type('\x04');
  expect(await terminal.closed).toBe(0);
  expect(readFileSync(folder.path('state/threadfold/history'), 'utf8')).toMatch(/^const factor = 7\n/);

  terminal = startInTerminal(folder, [CLI, 'shell']);
  await after('', />$/);
  await after('\x1b[A', /> sc\.parallelize\(\[1\]\)\.map\(\(n\) => n \* factor\)\.first\(\)$/);
});

test("the package's exports are in scope, also in lambdas, and may be declared again", () => {
  const result = shell(`await sc.parallelize([1, 3]).aggregate(aggregators.mean())
    await sc.range(0, 1).map(() => new ThreadfoldError('X', 'y').code).first()
    const range = 7
    range`);
  expect(result).toEqual(printed('2', "'X'", '7'));
});
