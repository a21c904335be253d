// A nightly job: load the days whose files are new or changed into a Delta table, and their totals into Postgres.
//   threadfold submit nightly-orders.ts INBOX WAREHOUSE [postgres://...]
// INBOX has a folder for each day, such as 2024-01-31/, of CSV files with the columns id, customer, total and updated.
//
// Each save replaces what it wrote before, and the files count as done only at the very end. So after a crash at any
// point, the next run does the same days again, and nothing is lost or counted twice.
import { basename, dirname, join } from 'node:path';
import { aggregators, Context } from 'threadfold';

const [inbox, warehouse, postgresUrl] = process.argv.slice(2);
if (!inbox || !warehouse)
  throw new Error('Usage: threadfold submit nightly-orders.ts INBOX WAREHOUSE [postgres://...]');

const sc = new Context({ maxBadRecords: 100 });
const fresh = await sc.newFiles(join(inbox, '*', '*.csv'), { checkpoint: join(warehouse, 'loaded-files') });
// A changed file may have lost rows, so its whole day is read again, with the files that have not changed.
const folders = [...new Set(fresh.paths.map((path) => dirname(path)))];

if (folders.length > 0) {
  const orders = sc
    .csvFile(
      folders.map((folder) => join(folder, '*.csv')),
      {
        columns: { id: 'number', customer: 'string', total: 'number', updated: 'date' },
        fileColumn: 'file',
        onBadRecord: 'skip',
      },
    )
    .map(({ file, ...order }) => ({ ...order, day: basename(dirname(file)) }))
    .keyBy((order) => [order.day, order.id])
    .reduceByKey((a, b) => (b.updated >= a.updated ? b : a))
    .values()
    .cache();

  await orders.saveAsDeltaTable(join(warehouse, 'orders'), {
    mode: 'replacePartitions',
    partitionBy: ['day'],
    types: { id: 'int64', total: 'decimal(12,2)', day: 'day' },
  });

  if (postgresUrl) {
    const { all, count, sum } = aggregators;
    await orders
      .keyBy((order) => order.day)
      .aggregateByKey(all({ orders: count(), cents: sum((order: { total: number }) => Math.round(100 * order.total)) }))
      .map(([day, totals]) => ({ day, ...totals }))
      .saveToPostgres(postgresUrl, { table: 'daily_totals', mode: 'upsert', key: ['day'] });
  }
}

await fresh.commit();
console.log(`Loaded ${folders.length > 0 ? folders.map((folder) => basename(folder)).join(', ') : 'nothing'}.`);
