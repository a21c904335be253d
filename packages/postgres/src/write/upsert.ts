// `mode: 'upsert'` is an INSERT ... ON CONFLICT DO UPDATE from the staging table. Postgres refuses to change one row twice
// in a statement, so only the last staged row of each key is selected. The server compares the keys, by their column's
// type, since two records may spell one key in different ways.
import { qualified, type TableName } from '../catalog.ts';
import type { Connection } from '../connection/connection.ts';
import { advise } from '../connection/errors.ts';
import { identifier } from '../sql.ts';
import { POSITION, stagedName } from './staging.ts';

const NO_UNIQUE_INDEX = '42P10';

/**
 * The rest of a SELECT that gives `cells` for the last row of each key. `staged` is the FROM clause of all rows. They
 * come in the order of their keys, so two upserts lock their rows in the same order and cannot deadlock.
 */
export function lastOfEachKey(key: readonly string[], cells: string, staged: string): string {
  const keys = key.map(stagedName);
  return `DISTINCT ON (${keys}) ${cells} ${staged} ORDER BY ${keys}, ${POSITION.map((name) => `${name} DESC`)}`;
}

/** The columns in `fixed` keep their old value, as do those that are not among `names`. */
export function onConflict(key: readonly string[], names: readonly string[], fixed: readonly string[]): string {
  const updated = names.filter((name) => !key.includes(name) && !fixed.includes(name)).map(identifier);
  const action = updated.length > 0 ? `UPDATE SET ${updated.map((name) => `${name} = EXCLUDED.${name}`)}` : 'NOTHING';
  return `ON CONFLICT (${key.map(identifier)}) DO ${action}`;
}

/** An UPDATE may not set a column that is GENERATED ALWAYS AS IDENTITY. */
export async function fixedColumnsOf(connection: Connection, { id }: TableName): Promise<string[]> {
  const rows = await connection.rows(`SELECT attname FROM pg_attribute WHERE attrelid = ${id} AND attidentity = 'a'`);
  return rows.map(({ attname }) => attname);
}

export function explainMissingIndex(table: TableName, key: readonly string[]) {
  const statement = `CREATE UNIQUE INDEX ON ${qualified(table)} (${key.map(identifier).join(', ')})`;
  return advise(
    `An upsert needs a primary key or a unique index on just the columns of its key. Run: ${statement}`,
    NO_UNIQUE_INDEX,
  );
}
