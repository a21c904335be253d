import { spawnSync } from 'node:child_process';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { testContext, testFolder } from '../support/context.js';
import { KILLED_AT_NTH_CHANGE } from '../support/kill-points.js';
import { testDatabase } from './database.js';

const sc = testContext();
const folder = testFolder();
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const [nightly, once] = [await testDatabase(), await testDatabase()];
writeFileSync(join(folder, 'kill.mjs'), KILLED_AT_NTH_CHANGE.replace('process.argv[2]', 'process.env.KILL'));

function deliver(name, rows) {
  const path = join(folder, 'inbox', name);
  mkdirSync(dirname(path), { recursive: true });
  const lines = rows.map(([id, total, hour = 10]) => `${id},c${id % 7},${total},2024-01-05T${hour}:00:00Z`);
  writeFileSync(path, ['id,customer,total,updated', ...lines].join('\n'));
  // A copy that keeps its time must be found too.
  utimesSync(path, 0, 0);
}

function run(warehouse, { url }, nth = 0) {
  const job = [
    pathOf('../../../../dist/cli.js'),
    'submit',
    '--quiet',
    '--master',
    'local[2]',
    pathOf('../../../../apps/examples/src/nightly-orders.ts'),
  ];
  const env = { ...process.env, KILL: JSON.stringify({ nth }) };
  const { signal, stdout, stderr } = spawnSync(
    process.execPath,
    ['--import', './kill.mjs', ...job, 'inbox', warehouse, url],
    { cwd: folder, env, encoding: 'utf8' },
  );
  return signal ?? (stdout.trim() || stderr);
}

async function contentOf(warehouse, { url }) {
  const orders = sc.deltaTable(join(folder, warehouse, 'orders'));
  const totals = sc.postgres(url, { table: 'daily_totals' });
  const content = {
    orders: await orders.sortBy((row) => row.id).collect(),
    totals: await totals.sortBy((row) => row.day).collect(),
  };
  totals.unpersist();
  return content;
}

const ordersFrom = (first, count) => Array.from({ length: count }, (_, n) => [first + n, 1.25]);

test('three nights, with late files, a changed day and kills, give the tables of one full run', async () => {
  deliver('2024-01-01/m.csv', ordersFrom(100, 50));
  expect(run('nightly', nightly)).toBe('Loaded 2024-01-01.');

  // The late file sorts before the one that has been loaded, and has a newer version of one order.
  deliver('2024-01-01/a-late.csv', [
    [99, 5],
    [100, 9.99, 11],
  ]);
  deliver('2024-01-02/m.csv', [...ordersFrom(200, 40), [299, 'unreadable']]);
  const states = new Set();
  for (let nth = 1; run('nightly', nightly, nth) === 'SIGKILL'; nth++) {
    const { orders, totals } = await contentOf('nightly', nightly);
    states.add(`${orders.length} orders, ${totals.length} days`);
  }
  expect([...states]).toEqual(['50 orders, 1 days', '91 orders, 1 days', '91 orders, 2 days']);

  deliver('2024-01-02/m.csv', ordersFrom(210, 20));
  deliver('2024-01-03/m.csv', ordersFrom(300, 4));
  expect(run('nightly', nightly)).toBe('Loaded 2024-01-02, 2024-01-03.');
  expect(run('nightly', nightly)).toBe('Loaded nothing.');

  run('once', once);
  const content = await contentOf('nightly', nightly);
  expect(content).toEqual(await contentOf('once', once));
  expect(content.totals).toEqual([
    { day: '2024-01-01', orders: 51, cents: 49 * 125 + 500 + 999 },
    { day: '2024-01-02', orders: 20, cents: 2500 },
    { day: '2024-01-03', orders: 4, cents: 500 },
  ]);
}, 240_000);
