import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll } from 'vitest';
import { freshPath } from './support.ts';

const database = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', threads: '1' });
const connection = await database.connect();
afterAll(() => {
  connection.closeSync();
  database.closeSync();
});
export const query = async (sql) => (await connection.runAndReadAll(sql)).getRowObjectsJS();
export const literal = (text) => `'${text.replaceAll("'", "''")}'`;

export async function copied(select, options) {
  const path = freshPath();
  await query(`copy (${select}) to ${literal(path)} (${options})`);
  return path;
}
