import { show, ThreadfoldError } from '@threadfold/codec';
import type { Connection } from './connection.ts';
import type { Form } from './plans.ts';
import { identifier, literal } from './sql.ts';

const FORMS: Record<string, Form> = {
  bool: 'boolean',
  int2: 'integer',
  int4: 'integer',
  int8: 'bigint',
  float4: 'number',
  float8: 'number',
  date: 'date',
  timestamp: 'timestamp',
  timestamptz: 'timestamp',
  bytea: 'bytes',
  json: 'json',
  jsonb: 'json',
};

export interface TableName {
  schema: string;
  name: string;
  /** Absent if there is no such table. */
  id?: string;
  /** As in `pg_class.relkind`. */
  kind?: string;
}

export interface Described {
  name: string;
  form: Form;
  isArray: boolean;
  /** Of the items, for an array. Only the built-in types have their name here. */
  type: string;
  /** The function that prints it. */
  printer: string;
}

export const qualified = ({ schema, name }: TableName) => `${identifier(schema)}.${identifier(name)}`;

/** A name is first taken as it is, and then as a schema, a dot and a name. */
export async function findTable(connection: Connection, table: string, schema: string | undefined): Promise<TableName> {
  const find = async (parts: string[]) => {
    const [found] = await connection.rows(`
      SELECT nspname AS schema, relname AS name, c.oid AS id, relkind AS kind
      FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE c.oid = to_regclass(${literal(parts.map(identifier).join('.'))})`);
    return found as unknown as TableName | undefined;
  };
  if (schema !== undefined) return (await find([schema, table])) ?? { schema, name: table };
  const whole = await find([table]);
  if (whole) return whole;
  const [, first, rest] = /^([^.]+)\.(.+)$/s.exec(table) ?? [];
  if (first) return findTable(connection, rest, first);
  const [{ current }] = await connection.rows('SELECT current_schema() AS current');
  return { schema: current ?? 'public', name: table };
}

/** The columns of what follows FROM. A domain counts as the type that it is made of. */
export async function describe(connection: Connection, from: string): Promise<Described[]> {
  const { fields } = await connection.query(`SELECT * FROM ${from} LIMIT 0`);
  const types = await connection.rows(`
    WITH RECURSIVE chain(id, type, is_array) AS (
      SELECT id, id, false FROM unnest('{${[...new Set(fields.map(({ dataTypeID }) => dataTypeID))]}}'::oid[]) id
      UNION ALL
      SELECT id, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, is_array OR typtype <> 'd'
      FROM chain JOIN pg_type t ON t.oid = type
      WHERE typtype = 'd' OR (typoutput = 'array_out'::regproc AND NOT is_array)
    )
    SELECT id, is_array, typoutput AS printer, CASE WHEN typnamespace = 'pg_catalog'::regnamespace THEN typname::text ELSE '' END AS type
    FROM chain JOIN pg_type t ON t.oid = chain.type
    WHERE typtype <> 'd' AND (is_array OR typoutput <> 'array_out'::regproc)`);
  return fields.map(({ name, dataTypeID }) => {
    const { type, is_array, printer } = types.find(({ id }) => Number(id) === dataTypeID) as Record<string, string>;
    return { name, form: FORMS[type] ?? 'text', isArray: is_array === 't', type, printer };
  });
}

export function columnNamed<Column extends { name: string }>(columns: Column[], name: string, option: string): Column {
  const found = columns.find((column) => column.name === name);
  if (found) return found;
  throw new ThreadfoldError(
    'MISSING_COLUMN',
    `The option ${option} names ${show(name)}, but the columns are ${columns.map((column) => column.name).join(', ')}.`,
  );
}
