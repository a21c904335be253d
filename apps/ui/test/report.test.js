import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLI, eventually, HOLD, jobOf, ORDERS, project, reported } from './support/runs.js';

const FIXTURE = new URL('fixtures/data/report-v1.json', import.meta.url);

/** The paths of all fields, with their types. */
function fieldsOf(value, path = '') {
  if (typeof value !== 'object' || value === null) return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, each]) => fieldsOf(each, `${path}.${Array.isArray(value) ? '' : key}`));
}

test('a report has the jobs, stages and attempts of the run, and its totals agree with lastJob', () => {
  const { report, stdout, status } = reported(
    ORDERS.replace('await orders.count', 'console.log(sc.lastJob.shuffleBytes); $&'),
  );
  expect(status).toBe(0);
  expect(report).toMatchObject({ name: 'job.mjs', status: 'succeeded' });
  expect(report.totals).toMatchObject({
    jobs: 2,
    stages: 5,
    tasks: 18,
    failedAttempts: 1,
    shuffleBytes: Number(stdout),
  });
  const [cache, grouping] = report.jobs[0].stages;
  expect(grouping).toMatchObject({ name: 'groupByKey at job.mjs:7:22', reads: [cache.writes], recordsWritten: 20_000 });
  expect(cache.attempts.filter(({ partition }) => partition === 1)).toMatchObject([
    { attempt: 0, error: 'Error: connection reset' },
    { attempt: 1, counts: { recordsRead: 5000 } },
  ]);
});

test('a report still has every field of version 1', () => {
  const stream = `await sc.stream([1000, 5000, 0]).withEventTime((time) => time).keyBy(() => 1).window(tf.tumbling('1s')).reduce((a) => a).collect();`;
  const { report } = reported(`${ORDERS}\n${stream}`);
  const fixture = JSON.parse(readFileSync(FIXTURE, 'utf8'));
  expect(report.version).toBe(fixture.version);
  expect(fieldsOf(report)).toEqual(expect.arrayContaining(fieldsOf(fixture)));
});

test.each([
  [
    'a failed task',
    "await sc.range(0, 1, 1, 1).map(() => { throw new Error('bad record'); }).count();",
    1,
    /bad record/,
  ],
  ['an error before any action', "throw new Error('no input');", 1, /no input/],
  ['process.exit', "process.chdir('..'); process.exit(3);", 3, /exited with code 3/],
])('both reports are written after %s', (_, code, exitCode, error) => {
  const { report, html, status } = reported(code);
  expect(status).toBe(exitCode);
  expect(report).toMatchObject({ status: 'failed', error: expect.stringMatching(error) });
  expect(readFileSync(html, 'utf8')).toMatch(error);
});

test.skipIf(process.platform === 'win32')('Ctrl-C leaves a report of what was running', async () => {
  const folder = project({
    'job.mjs': jobOf(`${HOLD} await sc.range(0, 1, 1, 1).foreach(() => { console.log('held'); hold('never'); });`),
  });
  const running = folder.start([CLI, 'submit', '--report', 'run.json', 'job.mjs']);
  await eventually(() => expect(running.stdout).toBe('held\n'));
  running.child.kill('SIGINT');
  expect(await running.closed).toBe(130);
  expect(JSON.parse(readFileSync(folder.path('run.json'), 'utf8'))).toMatchObject({
    status: 'stopped',
    jobs: [{ status: 'stopped', stages: [{ status: 'stopped', attempts: [{ end: expect.any(Number) }] }] }],
  });
});

test.each([
  ['job.mjs', /must be a file ending in \.html or \.json/],
  ['job.mjs/run.html', /cannot write 'job\.mjs\/run\.html'/],
  ['folder.json', /which is a folder/],
])('--report %s is refused before the job starts', (file, message) => {
  const folder = project({ 'job.mjs': "console.log('ran');", 'folder.json/keep': '' });
  expect(folder.run([CLI, 'submit', '--report', file, 'job.mjs'])).toEqual({
    stdout: '',
    stderr: expect.stringMatching(message),
    status: 1,
  });
});

test('a report that cannot be written after all fails the command', () => {
  const folder = project({ 'job.mjs': "(await import('node:fs')).rmdirSync('out');" });
  const { stderr, status } = folder.run([CLI, 'submit', '--report', 'out/run.json', 'job.mjs']);
  expect([status, existsSync(folder.path('out'))]).toEqual([1, false]);
  expect(stderr).toMatch(/Could not write the report out.run\.json/);
});

test('a long run keeps its latest jobs, and counts them all', () => {
  const { report } = reported('for (let n = 0; n < 450; n++) await sc.range(0, 2, 1, 1).count();');
  expect(report.totals).toMatchObject({ jobs: 450, stages: 450, tasks: 450 });
  expect(report.jobs.map(({ id }) => id)).toEqual(Array.from({ length: 200 }, (_, n) => 250 + n));
});
