import { realpathSync } from 'node:fs';
import { expect, test } from 'vitest';
import { agreement, failsWith, letters } from '../support/arrays.js';
import { testContext, testFolder } from '../support/context.js';

const sc = testContext();
const folder = realpathSync(testFolder());
const one = sc.parallelize(['a'], 1);
const node = (script, ...args) => [process.execPath, '-e', script, ...args];

test('lines come back as they went', () =>
  agreement(sc)(
    letters,
    (rdd) => rdd.pipe('cat'),
    (all) => all,
  ));

test('no shell sees the arguments', async () => {
  expect(await one.pipe(['echo', '$HOME; a  *']).collect()).toEqual(['$HOME; a  *']);
});

test('the program gets its variables and folder, and its last line needs no end', async () => {
  const script = 'process.stdout.write([process.env.GREETING, process.cwd()].join("\\r\\n"))';
  expect(await one.pipe(node(script), { env: { GREETING: 'hi' }, cwd: folder }).collect()).toEqual(['hi', folder]);
});

test('more than a pipe holds flows through', async () => {
  expect(
    await sc
      .range(0, 200_000, 1, 1)
      .map((n) => `é${n}`)
      .pipe(['cat'])
      .filter((line) => /^é\d+$/.test(line))
      .count(),
  ).toBe(200_000);
});

test('either end may stop early', async () => {
  const endless = sc.range(0, 1e12, 1, 1);
  expect(await endless.pipe(['head', '-n', '2']).collect()).toEqual(['0', '1']);
  expect(await endless.pipe(['cat']).take(2)).toEqual(['0', '1']);
});

test('an exit code fails the job, with what the program said', () =>
  failsWith('PIPE_FAILED', /exit code 3\.\nno good/, () =>
    one.pipe(node('console.error("no good"); process.exit(3)')).count(),
  ));
test('a command line in one string fails with the fix', () =>
  failsWith('PIPE_FAILED', /separate items/, () => one.pipe('cat -n').count()));
test.each([['a\nb'], ['a\r'], [{ a: 1 }]])('%j is not a line', (record) =>
  failsWith('NOT_A_LINE', /JSON/, () => sc.parallelize([record]).pipe('cat').count()),
);

test('a failure of the input is not hidden by the program', () => {
  const broken = sc.range(0, 3, 1, 1).map((n) => n.missing.field);
  return failsWith('TASK_FAILED', /TypeError/, () => broken.pipe('cat').count());
});

test('a missing folder is named', () =>
  failsWith('PIPE_FAILED', /no folder .*gone/, () => one.pipe('cat', { cwd: `${folder}/gone` }).count()));
