import { expect, test } from 'vitest';
import { CLI, eventually, HOLD, project } from './support/project.js';
import { startInTerminal } from './support/terminal.js';

const job = (options = '') => `import { Context } from 'threadfold'; ${HOLD}
const sc = new Context(${options});
console.log(await sc.range(0, 4, 1, 4).map((n) => { if (n === 3) hold('go'); return n; }).sum());`;
/** Long enough that progress would show. */
const slowJob = (options = '') =>
  job(options).replace("hold('go')", 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1400)');
const PLAIN_LINE = /^threadfold: sum at job\.mjs:4:\d+: \d\/4 tasks, [\d.]+ s, \d records?$/m;
const COLOUR = `${String.fromCharCode(27)}[36m`;

test('bars come and go on a terminal and leave the output of the driver and its workers as it was', async () => {
  const folder = project({
    'job.mjs': `import { range } from 'threadfold'; ${HOLD}
      for (let n = 0; n < 9; n++) console.log('line', n);
      process.stdout.write('half ');
      await range(0, 2, 1, 2).foreach((n) => {
        if (n === 0) return;
        hold('first');
        process.stdout.write('and whole\\n');
        hold('second');
        console.error('from a worker');
      });
      process.stdout.write('no end');`,
  });
  const terminal = startInTerminal(folder, [CLI, 'submit', 'job.mjs']);
  const bar = 'foreach at job.mjs:5:\\d+ +█+░+ +1/2 tasks, [\\d.]+ s, \\d records?$';
  await eventually(async () => expect(await terminal.text()).toMatch(new RegExp(`line 8\nhalf ?\n${bar}`)));
  folder.write('first');
  await eventually(async () => expect(await terminal.text()).toMatch(new RegExp(`\nhalf and whole\n\n${bar}`)));
  folder.write('second');
  expect(await terminal.closed).toBe(0);
  expect((await terminal.text()).split('\n')).toEqual([
    ...Array.from({ length: 9 }, (_, n) => `line ${n}`),
    'half and whole',
    'from a worker',
    'no end',
    expect.stringMatching(/^threadfold: done in /),
  ]);
  expect(terminal.raw()).toContain(COLOUR);
});

test('NO_COLOR leaves the bars without colour', async () => {
  const folder = project({ 'job.mjs': job() });
  const terminal = startInTerminal(folder, [CLI, 'submit', 'job.mjs'], { NO_COLOR: '1' });
  await eventually(() => expect(terminal.raw()).toContain('█'));
  folder.write('go');
  await terminal.closed;
  expect(terminal.raw()).not.toMatch(/\[[\d;]*m/);
});

test.each([
  ['the command', [CLI, 'submit', 'job.mjs'], '', {}],
  ['the progress option', ['job.mjs'], '{ progress: true }', {}],
  ['THREADFOLD_PROGRESS', ['job.mjs'], '', { THREADFOLD_PROGRESS: '1' }],
])('%s gives plain lines where stderr is no terminal', async (_, args, options, env) => {
  const folder = project({ 'job.mjs': job(options) });
  const running = folder.start(args, { env });
  await eventually(() => expect(running.stderr).toMatch(PLAIN_LINE));
  folder.write('go');
  expect(await running.closed).toBe(0);
  expect(running.stdout).toBe('6\n');
  expect(running.stderr).not.toContain(String.fromCharCode(27));
});

test.each([
  ['the library', ['job.mjs']],
  ['--quiet', [CLI, 'submit', '--quiet', 'job.mjs']],
])('%s prints nothing of its own, even on a terminal', async (_, args) => {
  const terminal = startInTerminal(project({ 'job.mjs': slowJob() }), args, { NO_COLOR: '1' });
  expect(await terminal.closed).toBe(0);
  expect(terminal.raw()).toBe('6\n');
});

test('a program that a job starts is silent like any other', () => {
  const parent = `import { spawnSync } from 'node:child_process'; spawnSync(process.execPath, ['job.mjs'], { stdio: 'inherit' });`;
  const folder = project({ 'job.mjs': slowJob(), 'parent.mjs': parent });
  expect(folder.run([CLI, 'submit', 'parent.mjs'])).toEqual({ stdout: '6\n', stderr: '', status: 0 });
});

test('the summary adds up every job of every context, after all that the job prints', () => {
  const folder = project({
    'job.mjs': `import { Context, range } from 'threadfold';
      process.on('exit', () => console.error('bye'));
      await new Context().range(0, 1000, 1, 2).map((n) => [n % 5, n]).reduceByKey((a, b) => a + b, 3).collect();
      await range(0, 10, 1, 1).count();`,
  });
  expect(folder.run([CLI, 'submit', 'job.mjs']).stderr).toMatch(
    /bye\nthreadfold: done in [\d.]+ m?s: 2 jobs, 3 stages, 6 tasks, shuffle [1-9]\d* B \(10 records\), spill 0 B\n$/,
  );
});

test('a value that is neither on nor off is refused by name', () => {
  const { stderr } = project({ 'job.mjs': job() }).run(['job.mjs'], { env: { THREADFOLD_PROGRESS: 'loud' } });
  expect(stderr).toMatch(/THREADFOLD_PROGRESS must be true or false/);
});
