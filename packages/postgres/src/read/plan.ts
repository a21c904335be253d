import { show, ThreadfoldError } from '@threadfold/codec';
import { columnNamed, type Described, describe, findTable, qualified, type TableName } from '../catalog.ts';
import { Connection } from '../connection.ts';
import type { ReadSettings } from '../options.ts';
import type { PostgresRange, Relation } from '../plans.ts';
import { identifier, literal, subquery } from '../sql.ts';
import { parameterOf } from '../write/spelling.ts';
import { checkFiles, enterSnapshot, exportSnapshot, filesInUse } from './snapshots.ts';

/** Ordinary and partitioned tables, and materialised views. */
const HAS_PAGES = /^[rpm]$/;
const SAMPLED_PAGES = 300;

/** On the driver: takes a snapshot, and cuts what it shows into ranges that have each row once. */
export async function planRanges(
  settings: ReadSettings,
  count: number,
  signal: AbortSignal,
): Promise<{ ranges: PostgresRange[]; release(): Promise<void> }> {
  const { url, query, values = [], partitionColumn, bigIntegers } = settings;
  const inQuery = query && subquery(query, values.map(parameterOf));
  const { snapshot, release } = await exportSnapshot(url);
  const plan = async (connection: Connection) => {
    await enterSnapshot(connection, snapshot);
    const table = inQuery ? undefined : await existingTable(connection, settings);
    const from = `${table ? qualified(table) : inQuery} AS t`;
    const described = await describe(connection, from);
    const [columns, version] = [columnsOf(described, settings), await filesInUse(connection)];
    const pages =
      table && HAS_PAGES.test(table.kind ?? '') ? await pagesOf(connection, Object.keys(version)) : undefined;
    const column =
      partitionColumn === undefined ? undefined : columnNamed(described, partitionColumn, 'partitionColumn');
    const key = column ? `t.${identifier(column.name)}` : 't.ctid';
    const fractions = Array.from({ length: count - 1 }, (_, n) => (n + 1) / count);
    const bounds = column
      ? await boundsOf(connection, column, from, pages, fractions)
      : pages
        ? fractions.map((fraction) => `(${Math.round(fraction * pages)},0)`)
        : [];
    const relation = {
      url,
      snapshot,
      from,
      isSplitByPage: !column && bounds.length > 0,
      columns,
      version,
      bigIntegers,
    };
    return Array.from({ length: count }, (_, n) => ({ relation, where: conditionOf(key, bounds, n) }));
  };
  try {
    return { ranges: await Connection.during(url, signal, plan), release };
  } catch (error) {
    await release();
    throw error;
  }
}

/** A checksum of all the rows, in any order. */
export function contentMarkOf(
  { url, snapshot, from, version, isSplitByPage }: Relation,
  signal: AbortSignal,
): Promise<string> {
  return Connection.during(url, signal, async (connection) => {
    await enterSnapshot(connection, snapshot);
    await checkFiles(connection, from, version);
    const row = `ROW(${isSplitByPage ? 't.ctid, ' : ''}t.*)::text`;
    return JSON.stringify(await connection.rows(`SELECT count(*), sum(hashtextextended(${row}, 0)) FROM ${from}`));
  });
}

async function existingTable(connection: Connection, { table, schema }: ReadSettings): Promise<TableName> {
  const found = await findTable(connection, table as string, schema);
  if (found.id) return found;
  throw new ThreadfoldError(
    'POSTGRES_FAILED',
    `Postgres has no table ${qualified(found)}. Give its name in the case that it has there, without quotes, or use the option query.`,
  );
}

function columnsOf(all: Described[], { columns, asText = [], int64, decimals }: ReadSettings): Relation['columns'] {
  const twice = all.find((column) => all.find(({ name }) => name === column.name) !== column);
  if (twice)
    throw new ThreadfoldError(
      'AMBIGUOUS_DATA',
      `The query has two columns named ${show(twice.name)}. Rename one with AS.`,
    );
  for (const name of asText) columnNamed(all, name, 'asText');
  return (columns?.map((name) => columnNamed(all, name, 'columns')) ?? all).map(
    ({ name, form, isArray, type, printer }) => {
      const value = `t.${identifier(name)}`;
      const as = (...types: string[]) => [value, ...types.map((to) => (isArray ? `${to}[]` : to))].join('::');
      // A cast to text would trim a `char`, and give an `inet` a mask.
      const isCast = isArray ? type !== 'bpchar' && type !== 'inet' : type === 'text' || type === 'varchar';
      const printed = isCast
        ? as('text')
        : isArray
          ? `textin(array_out(${value}))::text[]`
          : `textin(${printer}(${value}))`;
      const column = { name, form, isArray };
      if (asText.includes(name)) return { ...column, form: 'text', expression: printed };
      if (type === 'numeric' && decimals === 'number') return { ...column, form: 'number', expression: as('float8') };
      if (form === 'text' || form === 'json') return { ...column, expression: printed };
      // By way of its digits, a `real` of 0.1 stays 0.1.
      if (type === 'float4') return { ...column, expression: as('text', 'float8') };
      if (type === 'int2') return { ...column, expression: as('int4') };
      return { ...column, form: form === 'bigint' && int64 === 'number' ? 'bigintAsNumber' : form, expression: value };
    },
  );
}

/** Of the largest, if the table has partitions or children: a range of pages is read from each. */
async function pagesOf(connection: Connection, ids: string[]): Promise<number> {
  const [{ pages }] = await connection.rows(
    `SELECT max(pg_relation_size(id)) / current_setting('block_size')::int AS pages FROM unnest('{${ids}}'::oid[]) id`,
  );
  return Number(pages);
}

/** Rising values of the column, as text. They need only be about even, since the outer ranges are open. */
async function boundsOf(
  connection: Connection,
  { name, type, isArray }: Described,
  from: string,
  pages: number | undefined,
  fractions: number[],
): Promise<string[]> {
  if (fractions.length === 0) return [];
  if (isArray)
    throw new ThreadfoldError('INVALID_ARGUMENT', `The option partitionColumn names ${show(name)}, which is an array.`);
  const key = `t.${identifier(name)}`;
  // A query cannot be sampled, but an index may have the ends of its whole numbers at hand.
  if (pages === undefined && /^int[248]$/.test(type)) {
    const [{ min, max }] = await connection.rows(`SELECT min(${key}), max(${key}) FROM ${from}`);
    const step = (n: number) =>
      BigInt(min) + ((BigInt(max) - BigInt(min)) * BigInt(n + 1)) / BigInt(fractions.length + 1);
    return min === null ? [] : fractions.map((_, n) => String(step(n)));
  }
  const wanted = Math.max(SAMPLED_PAGES, 10 * fractions.length);
  const sample = pages && pages > wanted ? `TABLESAMPLE SYSTEM (${(100 * wanted) / pages}) REPEATABLE (0)` : '';
  const found = await connection.rows(
    `SELECT unnest(percentile_disc('{${fractions}}'::float8[]) WITHIN GROUP (ORDER BY ${key})) AS bound FROM ${from} ${sample}`,
  );
  return found.map(({ bound }) => bound);
}

/** Without bounds, the first range has all the rows. */
function conditionOf(key: string, bounds: string[], n: number): string {
  if (bounds.length === 0) return String(n === 0);
  const [low, high] = [bounds[n - 1], bounds[n]].map((bound) => (bound === undefined ? undefined : literal(bound)));
  if (!low) return `${key} < ${high}${key === 't.ctid' ? '' : ` OR ${key} IS NOT DISTINCT FROM NULL`}`;
  return high ? `${key} >= ${low} AND ${key} < ${high}` : `${key} >= ${low}`;
}
