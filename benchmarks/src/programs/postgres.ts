// Reading and writing a table, by threadfold and over one connection of pg's.
import { createRequire } from 'node:module';
import type { Client } from 'pg';
import { scatter } from '../workloads/definitions.ts';
import { runRequested } from './protocol.ts';

export interface PostgresInputs {
  url: string;
  rows: number;
}

type Order = { id: number; customer: string; total: number; paid: boolean; at: Date };

const BATCH = 5000;
const require = createRequire(import.meta.url);
const context = async () => new (await import('threadfold')).Context();
const orderOf = (id: number): Order => ({
  id,
  customer: `customer-${scatter(id) % 10_000}`,
  total: (id % 1000) / 4,
  paid: id % 3 > 0,
  at: new Date(1.7e12 + 1000 * id),
});
/** Uses every column. */
const weightOf = ({ id, customer, total, paid, at }: Order) =>
  id + customer.length + total + Number(paid) + at.getUTCDate();

const connected =
  (work: (client: Client, rows: number) => Promise<number>) =>
  async ({ url, rows }: PostgresInputs) => {
    const client: Client = new (require('pg').Client)(url);
    await client.connect();
    await client.query('SET DateStyle = ISO; SET extra_float_digits = 3');
    return [await work(client, rows).finally(() => client.end())];
  };

await runRequested<PostgresInputs>({
  cursor: connected(async (client) => {
    const cursor = new (require('pg-cursor'))('SELECT * FROM orders');
    client.query(cursor);
    let total = 0;
    for (let rows: Order[] = await cursor.read(BATCH); rows.length > 0; rows = await cursor.read(BATCH))
      for (const row of rows) total += weightOf(row);
    return total;
  }),
  read: async ({ url }) => [await (await context()).postgres<Order>(url, { table: 'orders' }).sum(weightOf)],
  inserts: connected(async (client, rows) => {
    await client.query('BEGIN');
    for (let start = 0; start < rows; start += BATCH) {
      const orders = Array.from({ length: Math.min(BATCH, rows - start) }, (_, n) => orderOf(start + n));
      const places = orders.map((_, row) => `(${[1, 2, 3, 4, 5].map((n) => `$${5 * row + n}`)})`);
      await client.query({
        name: `insert ${orders.length}`,
        text: `INSERT INTO orders VALUES ${places}`,
        values: orders.flatMap(Object.values),
      });
    }
    await client.query('COMMIT');
    return rows;
  }),
  async write({ url, rows }) {
    await (await context()).range(0, rows).map(orderOf).saveToPostgres(url, { table: 'orders' });
    return [rows];
  },
});
