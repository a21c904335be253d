import { MOST_PARTITIONS, show, ThreadfoldError } from '@threadfold/codec';
import { checkOptions, isKeyed, names, oneOf, rule } from '@threadfold/io';
import { withoutPasswords } from './connection/passwords.ts';

/** Options of `sc.postgres`. It needs `table` or `query`. */
export interface PostgresOptions {
  /** A table or view, as it is spelt, without quotes. It may start with its schema and a dot. */
  table?: string;
  schema?: string;
  /** A SELECT statement. */
  query?: string;
  /** For `$1`, `$2` and so on in the query. */
  values?: readonly unknown[];
  /** A column by whose values the rows are split into ranges. Without it, a table is split by page, and a query not at all. */
  partitionColumn?: string;
  /** Default: the context's parallelism, or 1 for a query that is not split. */
  partitions?: number;
  /** The columns to read. Default: all that the job uses. */
  columns?: readonly string[];
  /** Columns to read as Postgres prints them, such as to keep microseconds. */
  asText?: readonly string[];
  /** With `'number'`, a `bigint` that a double cannot hold is an error. Default: `'bigint'`. */
  int64?: 'bigint' | 'number';
  /** For `numeric`. With `'number'`, it is rounded to a double. Default: `'text'`. */
  decimals?: 'text' | 'number';
  /** For whole numbers in JSON that a double cannot hold, which are otherwise an error. */
  bigIntegers?: 'bigint' | 'number';
}

/** Options of `saveToPostgres`. */
export interface SavePostgresOptions {
  /** As for reading. If there is none, it is created with the columns of the records. */
  table: string;
  schema?: string;
  /** `'replace'` also deletes the rows that were there, and `'upsert'` updates those that have a record's `key`. Default: `'append'`. */
  mode?: 'append' | 'replace' | 'upsert';
  /** For `'upsert'`: the columns of the table's primary key or of a unique index. Among equal keys the last record wins. */
  key?: readonly string[];
  /** The properties to write, or names for the items of arrays. Default: those of all records. */
  columns?: readonly string[];
  /** Columns whose strings Postgres is to parse, where they would be taken for JSON strings or bytes. */
  asText?: readonly string[];
  /**
   * The [types](postgres.md#creating-a-table) of columns, if the save creates the table, such as
   * `{ price: 'decimal(12,2)', id: 'uuid' }`. Columns that are not named are inferred from their values.
   */
  types?: Readonly<Record<string, string>>;
  /** Where the rows wait until all are there. Default: the table's schema. */
  stagingSchema?: string;
}

/** Options of `postgresSink`. With `key` it upserts, and otherwise it appends. */
export type PostgresSinkOptions = Omit<SavePostgresOptions, 'mode'>;

export type ReadSettings = PostgresOptions & { url: string };
export type SaveSettings = SavePostgresOptions & { url: string };

const text = rule('a text that is not empty', (value) => typeof value === 'string' && /^[^\0]+$/.test(value));
const typeNames = rule(
  "an object such as { price: 'decimal(12,2)' }",
  (value) =>
    isKeyed(value) && !(value instanceof Map) && Object.values(value).every((type) => typeof type === 'string'),
);
const common = { table: text, schema: text, columns: names, asText: names };

export function readSettingsOf(url: unknown, options: unknown): ReadSettings {
  const settings = settingsOf<PostgresOptions>('postgres', url, options, {
    ...common,
    query: text,
    values: rule('an array', Array.isArray),
    partitionColumn: text,
    partitions: rule(
      `a whole number from 1 to ${MOST_PARTITIONS}`,
      (value) => Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MOST_PARTITIONS,
    ),
    int64: oneOf('bigint', 'number'),
    decimals: oneOf('text', 'number'),
    bigIntegers: oneOf('bigint', 'number'),
  });
  const { table, schema, query, values } = settings;
  if (query === undefined ? table !== undefined && !values : table === undefined && !schema) return settings;
  throw invalid('postgres needs either the option table, with an optional schema, or query, with optional values.');
}

const WRITE_CHECKS = {
  ...common,
  key: names,
  stagingSchema: text,
  types: (value: unknown, name: string) => ({ ...(typeNames(value, name) as object) }),
};

export function saveSettingsOf(
  url: unknown,
  options: unknown,
): SaveSettings & { signal?: unknown; priority?: unknown } {
  const settings = writeSettingsOf('saveToPostgres', url, options, {
    mode: oneOf('append', 'replace', 'upsert'),
    signal: (value: unknown) => value,
    priority: (value: unknown) => value,
  });
  if ((settings.mode === 'upsert') !== (settings.key !== undefined))
    throw invalid("The mode 'upsert' and the option key go together, as in { mode: 'upsert', key: ['id'] }.");
  return settings;
}

export function postgresSinkSettingsOf(url: unknown, options: unknown): SaveSettings {
  const settings = writeSettingsOf('postgresSink', url, options, {});
  return { ...settings, mode: settings.key ? 'upsert' : 'append' };
}

function writeSettingsOf(
  method: string,
  url: unknown,
  options: unknown,
  more: Parameters<typeof checkOptions>[2],
): SaveSettings {
  const settings = settingsOf<SavePostgresOptions>(method, url, options, { ...WRITE_CHECKS, ...more });
  if (settings.table === undefined) throw invalid(`${method} needs the option table.`);
  const { key, columns } = settings;
  const unwritten = columns && key?.find((name) => !columns.includes(name));
  if (unwritten) throw invalid(`The option key names ${show(unwritten)}, which the option columns leaves out.`);
  return settings;
}

const invalid = (message: string) => new ThreadfoldError('INVALID_ARGUMENT', message);

/** Neither argument is ever shown whole: either may be the address. */
function settingsOf<Options>(
  method: string,
  given: unknown,
  options: unknown,
  checks: Parameters<typeof checkOptions>[2],
): Options & { url: string } {
  const url = given instanceof URL ? given.href : given;
  if (typeof url !== 'string' || !/^postgres(ql)?:\/\//i.test(url))
    throw invalid(`The first argument of ${method} must be an address such as 'postgres://user@host:5432/database'.`);
  // A password with a bare slash or hash would be read, and shown, as part of something else.
  if (/^[^/]*\/\/[^/?#@]*:[^/?#@]*[/?#].*@/.test(url) && !/^[^/]*\/\/[^/?#@]*:\d+\/[^?#@]*\?[^#]*$/.test(url))
    throw invalid(
      `The address given to ${method} has a password with /, ? or # in it. Pass the password through encodeURIComponent.`,
    );
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw invalid(`The second argument of ${method} must be options such as { table: 'orders' }.`);
  try {
    return { ...(checkOptions(method, options, checks) as Options), url };
  } catch (error) {
    throw invalid(withoutPasswords((error as Error).message, url));
  }
}
