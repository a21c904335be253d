// What a save does before its job starts: it finds the target's columns, creates the staging table, and tries out the
// statements of the commit as far as that is possible without rows, so that a save that cannot succeed fails at once.
import { show, ThreadfoldError } from '@threadfold/codec';
import {
  columnNamed,
  type Described,
  describeTable,
  findTable,
  qualified,
  type TableName,
  truncationOf,
} from '../catalog.ts';
import type { Connection } from '../connection/connection.ts';
import type { SaveSettings } from '../options.ts';
import type { PostgresTarget, TargetColumn } from '../plans.ts';
import { identifier } from '../sql.ts';
import { checkNewColumn, createTable, declaredTypesOf } from './new-table.ts';
import { checkReplace } from './replace.ts';
import { CELLS, dropAbandoned, type Staging, stagedName } from './staging.ts';
import { explainMissingIndex, fixedColumnsOf, onConflict } from './upsert.ts';

export interface Prepared {
  table: TableName;
  target: PostgresTarget;
  /** The SQL types in the option `types`. */
  declared: Map<string, string>;
}

interface Save extends Omit<Prepared, 'target'> {
  connection: Connection;
  settings: SaveSettings;
  staging: Staging;
  warn(message: string): void;
}

type Layout = Pick<PostgresTarget, 'columns' | 'ignored' | 'forbidden'>;

export async function prepare(
  connection: Connection,
  settings: SaveSettings,
  staging: Staging,
  warn: (message: string) => void,
): Promise<Prepared> {
  await connection.begin('READ WRITE');
  const table = await findTable(connection, settings.table, settings.schema);
  const truncation = await truncationOf(connection, [table.name, table.schema, settings.stagingSchema ?? '']);
  if (truncation) throw new ThreadfoldError('INVALID_ARGUMENT', `${truncation} Give a shorter name.`);
  const declared = await declaredTypesOf(connection, settings.types ?? {}, warn);
  const layout = await (table.id ? prepareExisting : prepareNew)({
    connection,
    settings,
    staging,
    warn,
    table,
    declared,
  });
  await dropAbandoned(connection);
  await connection.commit();
  const names = { url: staging.url, table: qualified(table), staging: staging.name };
  return {
    table,
    declared,
    target: { ...names, ...layout, isNew: !table.id, chosen: settings.columns, key: settings.key },
  };
}

export function insertInto(table: TableName, names: string[], select: string): string {
  const list = names.length > 0 ? `(${names.map(identifier)})` : '';
  return `INSERT INTO ${qualified(table)} ${list} OVERRIDING SYSTEM VALUE SELECT ${select}`;
}

async function rolledBack(connection: Connection, work: () => Promise<unknown>): Promise<void> {
  await connection.query('SAVEPOINT trial');
  await work();
  await connection.query('ROLLBACK TO trial');
}

function targetColumnsOf(columns: Described[], { asText = [] }: SaveSettings): TargetColumn[] {
  return columns.map(({ name, form, isArray, delimiter, dimensions }) => ({
    name,
    form: asText.includes(name) ? 'text' : form,
    isArray,
    delimiter,
    dimensions,
  }));
}

async function prepareNew({ connection, settings, staging, table, declared }: Save): Promise<Layout> {
  const { columns: chosen, stagingSchema = table.schema } = settings;
  for (const name of [...(chosen ?? []), ...declared.keys(), ...(settings.key ?? [])]) checkNewColumn(name);
  const listed = chosen?.map((name) => ({ name }));
  if (listed) for (const name of declared.keys()) columnNamed(listed, name, 'types');
  await rolledBack(connection, () => connection.query(createTable(table, declared)));
  // A declared column is staged as its own type, so a value that does not fit fails in its task, and is never cut short.
  const typed = [...declared].map(([name, type]) => `${identifier(name)} ${type}`);
  await staging.create(
    connection,
    stagingSchema,
    settings.key !== undefined,
    (first) => `(${[...first.map((name) => `${name} bigint`), ...typed, `${CELLS} text[]`]})`,
  );
  const columns = (await describeTable(connection, staging.name)).filter(({ name }) => declared.has(name));
  return { columns: targetColumnsOf(columns, settings), ignored: [], forbidden: [] };
}

async function prepareExisting(save: Save): Promise<Layout> {
  const { connection, settings, staging, table, warn } = save;
  const { columns: chosen, asText = [], key, stagingSchema = table.schema } = settings;
  const described = await describeTable(connection, qualified(table));
  const writable = described.filter(({ isGenerated }) => !isGenerated);
  for (const name of asText) columnNamed(writable, name, 'asText');
  for (const name of key ?? []) columnNamed(writable, name, 'key');
  const columns = chosen?.map((name) => columnNamed(writable, name, 'columns')) ?? writable;
  // An empty array of the table's row type has its columns, and needs no right to read the table.
  const noRows = `FROM unnest(ARRAY[]::${qualified(table)}[]) AS t`;
  await compareDeclared(save, described, noRows);

  const names = [...(chosen ?? [])];
  await rolledBack(connection, async () => {
    const insert = insertInto(table, names, `${names.map((name) => `t.${identifier(name)}`)} ${noRows}`);
    const conflict = key ? onConflict(key, names, await fixedColumnsOf(connection, table)) : '';
    await connection.query(`EXPLAIN ${insert} ${conflict}`).catch(explainMissingIndex(table, key ?? []));
    if (settings.mode === 'replace') await checkReplace(connection, table, warn);
  });
  const rules = await columnRulesOf(connection, table);
  const lacking = chosen && rules.find(({ name, is_required }) => is_required === 't' && !chosen.includes(name));
  if (lacking)
    throw new ThreadfoldError(
      'POSTGRES_FAILED',
      `The column ${show(lacking.name)} of ${qualified(table)} is NOT NULL and has no default, but the option columns leaves it out. Add it there, and to the records.`,
    );

  // A column that no record has is staged as NULL, which a NOT NULL domain would refuse. COALESCE strips the domain.
  const strict = rules.filter(({ refuses_null }) => refuses_null === 't').map(({ name }) => name);
  const cells = columns.map(({ name }) => {
    const value = `t.${identifier(name)}`;
    return `${strict.includes(name) ? `COALESCE(${value}, NULL)` : value} AS ${stagedName(name)}`;
  });
  await staging.create(
    connection,
    stagingSchema,
    key !== undefined,
    (first) => `AS SELECT ${[...first.map((name) => `0::bigint AS ${name}`), ...cells]} ${noRows} WITH NO DATA`,
  );
  return {
    columns: targetColumnsOf(columns, settings),
    ignored: described.filter(({ isGenerated }) => isGenerated).map(({ name }) => name),
    forbidden: rules.filter(({ may_insert }) => may_insert !== 't').map(({ name }) => name),
  };
}

/** A column is required if nothing else can fill it: no default, no identity, and no trigger or rule on the table. */
function columnRulesOf(connection: Connection, { id }: TableName): Promise<Record<string, string>[]> {
  return connection.rows(`
    SELECT attname AS name, has_column_privilege(attrelid, attnum, 'INSERT') AS may_insert, typnotnull AS refuses_null,
      attnotnull AND NOT atthasdef AND attidentity = '' AND typdefault IS NULL AND relkind IN ('r', 'p') AND NOT relhasrules
        AND NOT EXISTS (
          SELECT FROM pg_trigger
          WHERE NOT tgisinternal AND (tgrelid = c.oid OR tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid)))
        ) AS is_required
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_type t ON t.oid = atttypid
    WHERE attrelid = ${id} AND attnum > 0 AND NOT attisdropped ORDER BY attnum`);
}

/** A nightly job passes the same `types` every time, so they are no error for a table that exists. But they should be true. */
async function compareDeclared(
  { connection, table, declared, warn }: Save,
  columns: Described[],
  noRows: string,
): Promise<void> {
  for (const [name, type] of declared) {
    columnNamed(columns, name, 'types');
    const { fields } = await connection.query(`SELECT t.${identifier(name)}, NULL::${type} ${noRows} LIMIT 0`);
    const [actual, wanted] = fields.map(({ dataTypeID, dataTypeModifier }) => `${dataTypeID}, ${dataTypeModifier}`);
    if (actual === wanted) continue;
    const [{ spelt }] = await connection.rows(`SELECT format_type(${actual}) AS spelt`);
    warn(
      `The option types gives ${show(name)} the type ${type}, but ${qualified(table)} exists, and there it is ${spelt}. A save does not change that. Run ALTER TABLE, or correct the option.`,
    );
  }
}
