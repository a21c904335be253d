import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, eventually, project } from './support/project.js';

/** Its interval is so long that only a clean stop makes a checkpoint. With `hangs`, its sink never closes. */
const JOB = `import { Context, lineSource } from 'threadfold';
const sink = {
  write: (results) => results.forEach(({ key, value }) => console.log(key, value)),
  close: () => (console.log('closing'), process.argv[2] === 'hangs' && new Promise(() => setInterval(() => {}, 100))),
};
try {
  await new Context()
    .stream(lineSource('in.txt', { follow: true }))
    .map((word) => ({ word, n: 1 }))
    .keyBy(({ word }) => word)
    .aggregate({ createAccumulator: () => 0, add: (_, n) => n + 1, merge: (a, b) => a + b, getResult: (n) => n }, { id: 'words' })
    .sinkTo(sink, { checkpoint: { dir: 'state', every: '1h' } });
  console.log('the input has ended');
} finally {
  console.log('finally');
}`;

const posix = test.skipIf(process.platform === 'win32');

posix.each([
  ['SIGTERM', 143],
  ['SIGINT', 130],
])('%s ends a stream after a last checkpoint, which the checkpoint command describes', async (signal, code) => {
  const folder = project({ 'job.mjs': JOB, 'in.txt': 'a\nb\n' });
  const runUntil = async (line) => {
    const running = folder.start([CLI, 'submit', 'job.mjs']);
    await eventually(() => expect(running.stdout).toContain(line));
    running.child.kill(signal);
    return [await running.closed, running.stdout];
  };
  expect(await runUntil('b 1')).toEqual([code, 'a 1\nb 1\nclosing\nfinally\n']);
  folder.write('in.txt', `${readFileSync(folder.path('in.txt'))}a\n`);
  expect(await runUntil('a 2')).toEqual([code, 'a 2\nclosing\nfinally\n']);
  const { stdout, status } = folder.run([CLI, 'checkpoint', 'state']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/after 3 elements.*\n {2}words \(aggregate.*\), 2 keys\n/s),
  ]);
});

posix('a second signal ends the job at once', async () => {
  const running = project({ 'job.mjs': JOB, 'in.txt': 'a\n' }).start([CLI, 'submit', 'job.mjs', 'hangs']);
  for (const line of ['a 1', 'closing']) {
    await eventually(() => expect(running.stdout).toContain(line));
    running.child.kill('SIGTERM');
  }
  expect([await running.closed, running.stdout]).toEqual([143, 'a 1\nclosing\n']);
});

test('the checkpoint command reads older formats, and says when a folder has none', () => {
  const folder = project();
  const old = join(import.meta.dirname, '../../../packages/threadfold/test/fixtures/data/stream-checkpoint-v1');
  expect(folder.run([CLI, 'checkpoint', old]).stdout).toMatch(/Format version 1.*reduce-2 \(reduce, session 10\)/s);
  expect(folder.run([CLI, 'checkpoint', '.'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('holds no checkpoint'),
  });
});
