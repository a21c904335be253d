import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'threadfold-duckdb-'));
let copies = 0;
let opening = null;
async function open() {
  mkdirSync(folder, { recursive: true });
  const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
  return { database, connection: await database.connect() };
}
// The cluster's test files share their modules, so a later one has to open the database again.
afterAll(async () => {
  const opened = await opening;
  opening = null;
  opened?.connection.closeSync();
  opened?.database.closeSync();
  rmSync(folder, { recursive: true });
});
export async function query(sql) {
  opening ??= open();
  const { connection } = await opening;
  return (await connection.runAndReadAll(sql)).getRowObjectsJS();
}
export const literal = (text) => `'${text.replaceAll("'", "''")}'`;

export async function copied(select, options) {
  const path = join(folder, String(copies++));
  await query(`copy (${select}) to ${literal(path)} (${options})`);
  return path;
}
