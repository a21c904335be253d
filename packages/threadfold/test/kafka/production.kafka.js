// The example order-revenue.ts, on a real broker and a real Postgres, through kills and an upgrade of its code.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { testDatabase } from '../postgres/database.js';
import { testContext, testFolder } from '../support/context.js';
import { testBroker, until } from './broker.js';

const [KILLS, ORDERS_PER_RUN, START] = [20, 600, Date.UTC(2026, 0, 31, 23)];
const [kafka, { url, sql }] = [await testBroker(), await testDatabase()];
const [sc, cwd] = [testContext(), testFolder()];
const pathOf = (path) => fileURLToPath(new URL(`../../../../${path}`, import.meta.url));
const range = (length) => Array.from({ length }, (_, n) => n);

const prices = range(300).map((n) => ({ item: `item ${n % 6}`, cents: 100 + n, time: START + 20_000 * n }));
const orders = range(ORDERS_PER_RUN * (KILLS + 1)).map((id) => ({
  id,
  item: `item ${id % 7}`,
  quantity: id % 101,
  time: START + 500 * id - 1000 * (id % 4),
}));

/** It gains a step, and the parts of its aggregator change places. */
function upgraded(source) {
  const changed = source
    .replace('const revenue = sales', '$&.filter((sale) => sale.quantity > 0)')
    .replace(/(orders: aggregators.count\(\)),\s*(cents: .*?\?\? 0\))/s, '$2, $1');
  expect(changed).toMatch(/sales\.filter.*\?\? 0\), orders:/s);
  return changed;
}

test('the production example gives the figures of an unbroken run after 20 kills and an upgrade', async () => {
  await kafka.topic(1, prices, 'prices');
  await kafka.topic(3, [], 'orders');
  const send = (some) =>
    kafka.send(
      'orders',
      some.map((value) => ({ value, partition: value.id % 3 })),
    );
  const [table, source] = [join(cwd, 'priced'), readFileSync(pathOf('apps/examples/src/order-revenue.ts'), 'utf8')];
  const commits = () => (existsSync(join(table, '_delta_log')) ? readdirSync(join(table, '_delta_log')).length : 0);

  const valid = orders.filter(({ quantity }) => quantity > 0);
  const centsOf = ({ item, time, quantity }) =>
    quantity * prices.findLast((price) => price.item === item && price.time <= time)?.cents || null;
  const expected = Array.from(
    Map.groupBy(valid, ({ item, time }) => `${item},${Math.floor(time / 60_000)}`),
    ([key, own]) => `${key},${own.length},${own.reduce((total, order) => total + centsOf(order), 0)}`,
  );
  const revenue = () =>
    sql('SELECT item, (extract(epoch FROM minute) / 60)::int, orders, cents FROM revenue').catch(() => []);

  for (const run of range(KILLS + 1)) {
    writeFileSync(join(cwd, 'job.ts'), run < KILLS / 2 ? source : upgraded(source));
    const [own, before] = [orders.slice(ORDERS_PER_RUN * run, ORDERS_PER_RUN * (run + 1)), commits()];
    const args = [pathOf('dist/cli.js'), 'submit', '--quiet', 'job.ts', kafka.brokers[0], url, table];
    const env = { ...process.env, THREADFOLD_WORKERS: `${1 + (run % 3)}` };
    const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit'] });
    onTestFinished(() => child.kill('SIGKILL'));
    const exit = once(child, 'exit');
    await send(own.slice(0, 300));
    await until(() => commits() > before || child.exitCode !== null);
    await send(own.slice(300));
    if (run < KILLS) await setTimeout(950 + 9 * run);
    else {
      // These orders close all windows, and then wait for a watermark themselves.
      await send(range(3).map((id) => ({ id, item: 'last', quantity: 1, time: START + 86_400_000 })));
      await until(async () => (await revenue()).length >= expected.length || child.exitCode !== null);
    }
    expect(child.exitCode).toBe(null);
    child.kill(run < KILLS ? 'SIGKILL' : 'SIGTERM');
    await exit;
  }

  expect((await revenue()).map(String).sort()).toEqual(expected.sort());
  const rows = await sc
    .deltaTable(table)
    .sortBy(({ id }) => id)
    .collect();
  expect(rows.map(({ id, cents }) => [id, cents])).toEqual(valid.map((order) => [order.id, centsOf(order)]));
  expect(await sc.jsonFile(join(cwd, 'rejected-orders')).count()).toBe(orders.length - valid.length);
});
