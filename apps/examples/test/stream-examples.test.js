import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'threadfold-examples-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** The lines that the example prints, with runs of spaces made one. */
async function run(example, args = [], input = '') {
  const command = [pathOf('../../../dist/cli.js'), 'submit', '--workers', '2', pathOf(`../src/${example}.ts`), ...args];
  const running = promisify(execFile)(process.execPath, command, { cwd: folder });
  running.child.stdin.end(input);
  const { stdout, stderr } = await running;
  return {
    lines: stdout
      .trim()
      .split('\n')
      .map((line) => line.trim().replace(/ +/g, ' ')),
    stderr,
  };
}

test('running-totals gives a total for each line of its sample, a file or standard input', async () => {
  expect((await run('running-totals')).lines).toEqual(['alice 10', 'bob 7', 'alice 25', 'alice 30', 'bob 8']);
  const purchases = 'a 1\n\nb c 2.5\na -3\n';
  writeFileSync(join(folder, 'purchases.txt'), purchases);
  for (const path of ['purchases.txt', '-']) {
    expect((await run('running-totals', [path], purchases)).lines).toEqual(['a 1', 'b c 2.5', 'a -2']);
  }
});

test('trade-volume adds up each minute of the feed at a URL, and shows what is late', async () => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', (socket) => {
    const trade = (symbol, price, quantity, time) => socket.send(JSON.stringify({ symbol, price, quantity, time }));
    trade('A', 2.5, 10, 1000);
    trade('B', 7, 1, 61_000);
    trade('A', 3, 5, 59_999);
    trade('B', 8, 2, 62_000);
    trade('A', 99, 99, 2000);
    socket.close();
  });
  await once(server, 'listening');
  const url = `ws://127.0.0.1:${server.address().port}`;
  const { lines, stderr } = await run('trade-volume', [url]).finally(() => server.close());
  expect(lines).toEqual(['1970-01-01T00:00 A volume 15 turnover 40.00', '1970-01-01T00:01 B volume 3 turnover 23.00']);
  expect(stderr).toMatch(/Too late:.*price: 99/);
});

test('trade-volume starts a feed of its own, with three symbols for three minutes', async () => {
  const { lines, stderr } = await run('trade-volume');
  expect(lines.filter((line) => /^2024-01-02T14:3[012] \w+ volume \d+ turnover/.test(line))).toHaveLength(9);
  expect(stderr).not.toMatch(/Too late/);
});

test("user-sessions splits a user's ratings at gaps of over half an hour, in any order", async () => {
  const rows = ['1,1,5,3600', '2,1,1,60', '1,2,4,0', '1,3,3,1800', '1,4,2,5401'];
  writeFileSync(join(folder, 'ratings.csv'), ['userId,movieId,rating,timestamp', ...rows].join('\n'));
  const { lines } = await run('user-sessions', ['ratings.csv']);
  expect(lines[0]).toBe('5 ratings in 3 sessions. The busiest:');
  expect(lines.slice(-3)).toEqual([
    '1 1970-01-01T00:00 60 3 4.00',
    '2 1970-01-01T00:01 0 1 1.00',
    '1 1970-01-01T01:30 0 1 2.00',
  ]);
});
