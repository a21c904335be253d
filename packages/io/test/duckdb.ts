import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll } from 'vitest';

const folder = mkdtempSync(join(tmpdir(), 'threadfold-duckdb-'));
let copies = 0;
const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
const connection = await database.connect();
afterAll(() => {
  connection.closeSync();
  database.closeSync();
  rmSync(folder, { recursive: true });
});
export const query = async (sql) => (await connection.runAndReadAll(sql)).getRowObjectsJS();
export const literal = (text) => `'${text.replaceAll("'", "''")}'`;

export async function copied(select, options) {
  const path = join(folder, String(copies++));
  await query(`copy (${select}) to ${literal(path)} (${options})`);
  return path;
}
