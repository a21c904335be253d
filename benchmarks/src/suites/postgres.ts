import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { nodeProgram } from '../harness/engines.ts';
import { assertSameAnswer, type Measurement, measure, median } from '../harness/measure.ts';
import { ROOT } from '../harness/paths.ts';
import { printTable, printVerdicts, short, verdict } from '../harness/table.ts';
import type { PostgresInputs } from '../programs/postgres.ts';

const FRESH_TABLE =
  'DROP TABLE IF EXISTS orders; CREATE TABLE orders (id int, customer text, total float8, paid bool, at timestamptz)';

/** Each reader reads what the other program has written, so equal answers check all four. */
export async function postgres(scale: number, rounds: number): Promise<void> {
  const { startPostgres } = await import(pathToFileURL(join(ROOT, 'scripts/postgres-server.js')).href);
  const { url, stop } = await startPostgres();
  const client = new pg.Client(url);
  const inputs: PostgresInputs = { url, rows: Math.round(2e6 * scale) };
  const command = nodeProgram('postgres');
  const runs: Record<string, Measurement[]> = { inserts: [], write: [], cursor: [], read: [] };
  const run = async (job: string) =>
    runs[job].push(await measure({ ...command, args: [...command.args, job, JSON.stringify(inputs), '1'] }));
  try {
    await client.connect();
    for (let round = 0; round < rounds; round++) {
      for (const [writer, reader] of [
        ['inserts', 'read'],
        ['write', 'cursor'],
      ]) {
        for (const statement of [FRESH_TABLE, 'CHECKPOINT']) await client.query(statement);
        await run(writer);
        await client.query('VACUUM ANALYZE orders');
        await run(reader);
      }
      assertSameAnswer(runs.read[round].answer, runs.cursor[round].answer, 'threadfold');
    }
  } finally {
    await client.end();
    await stop();
  }
  const seconds = (job: string) => median(runs[job].map((each) => each.seconds));
  printTable('Postgres: whole process, in seconds', [
    ['Job', 'Time'],
    ...Object.keys(runs).map((job) => [job, short(seconds(job))]),
  ]);
  printVerdicts('Postgres: targets', [
    verdict('Speed-up over a cursor', seconds('cursor') / seconds('read'), { atLeast: 1.5 }),
    verdict('Speed-up over batched INSERTs', seconds('inserts') / seconds('write'), { atLeast: 1.5 }),
  ]);
}
