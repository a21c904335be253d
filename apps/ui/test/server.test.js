import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { eventually, HOLD, served } from './support/runs.js';

const reportAt = async (url) => (await fetch(`${url}report.json`)).json();

async function statusOf(url, options) {
  const [response] = await once(request(url, options).end(), 'response');
  response.resume();
  return response.statusCode;
}

test('the page follows the job, even while the driver is busy', async () => {
  const { url, folder } = await served(`${HOLD} await sc.range(0, 9).count(); hold('go'); await sc.range(0, 9).sum();`);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:4\d{3}\/$/);
  await eventually(async () =>
    expect(await reportAt(url)).toMatchObject({ status: 'running', jobs: [{ status: 'succeeded' }] }),
  );
  folder.write('go');
  await eventually(async () => expect(await reportAt(url)).toMatchObject({ status: 'succeeded', totals: { jobs: 2 } }));
});

test.skipIf(process.platform === 'win32').each([
  ['ends', '', 'succeeded', 0],
  ['throws', "setInterval(() => {}, 10); throw new Error('late');", 'failed', 1],
  ['calls process.exit', 'process.exit(5);', 'failed', 5],
])(
  "after a job that %s, the page stays up until Ctrl-C, and the exit code is the job's",
  async (_, code, status, exitCode) => {
    const { url, running } = await served(`await sc.range(0, 9).count(); ${code}`);
    await eventually(() => expect(running.stderr).toContain('until Ctrl-C'));
    await eventually(async () => expect((await reportAt(url)).status).toBe(status));
    running.child.kill('SIGINT');
    expect(await running.closed).toBe(exitCode);
  },
);

test('a second run takes another port', async () => {
  const first = await served('', ['--name', 'first']);
  const second = await served('', ['--name', 'second']);
  expect([(await reportAt(first.url)).name, (await reportAt(second.url)).name]).toEqual(['first', 'second']);
});

test('the server only reads, only its two paths, and only under its own names', async () => {
  const { url } = await served('');
  const under = (host) => statusOf(url, { headers: { host } });
  expect(await Promise.all(['localhost:9000', '127.0.0.1', '[::1]:4040'].map(under))).toEqual([200, 200, 200]);
  expect(await Promise.all(['example.com', 'localhost.example.com:4040', '127.0.0.1.example.com'].map(under))).toEqual([
    403, 403, 403,
  ]);
  expect(await statusOf(url, { method: 'POST' })).toBe(405);
  expect(await statusOf(`${url}job.mjs`)).toBe(404);
});
