// One table in several formats: writing it, scanning it, and opening a Delta table with a long log.
import { createReadStream, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Context, RDD } from 'threadfold';
import { runRequested } from './protocol.ts';

export interface TableInputs {
  csv: string;
  delta: string;
  arrow: string;
  avro: string;
  longLog: string;
}

type Row = { id1: string; id3: string; v1: number; v3: number };

let shared: Promise<Context> | undefined;
const context = () => (shared ??= import('threadfold').then((library) => new library.Context()));
const weightOf = (row: Row) => row.id1.length + row.id3.length + row.v1 * row.v3;
const scan = async (rows: RDD<Row>) => [await rows.sum(weightOf)];

await runRequested<TableInputs>({
  async prepare({ csv, delta, arrow }) {
    const sc = await context();
    const rows = sc.csvFile(csv, { columns: 'infer', minPartitions: 20 });
    await rows.saveAsDeltaTable(delta);
    await rows.saveAsArrowFile(arrow, { singleFile: true });
    return [];
  },
  async parquet({ delta }) {
    const files = readdirSync(delta).filter((name) => name.endsWith('.parquet'));
    return scan((await context()).parquetFile<Row>(files.map((name) => join(delta, name))));
  },
  delta: async ({ delta }) => scan((await context()).deltaTable<Row>(delta)),
  arrow: async ({ arrow }) => scan((await context()).arrowFile<Row>(arrow)),
  avro: async ({ avro }) => scan((await context()).avroFile<Row>(avro)),
  async avsc({ avro }) {
    const { streams } = createRequire(import.meta.url)('avsc');
    const rows = createReadStream(avro).pipe(new streams.BlockDecoder());
    let total = 0;
    rows.on('data', (row: Row) => (total += weightOf(row)));
    await new Promise((resolve, reject) => rows.on('end', resolve).on('error', reject));
    return [total];
  },
  describe: async ({ delta }) => [(await (await context()).deltaTable(delta).describe()).length],
  open: async ({ longLog }) => [(await context()).deltaTable(longLog, { splitSize: 1000 }).getNumPartitions()],
});
