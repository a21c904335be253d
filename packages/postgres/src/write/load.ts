import { randomInt } from 'node:crypto';
import { show, ThreadfoldError } from '@threadfold/codec';
import { columnNamed, describe, findTable, qualified, type TableName } from '../catalog.ts';
import { Connection } from '../connection.ts';
import type { SaveSettings } from '../options.ts';
import type { CopiedRows, NewType, PostgresTarget } from '../plans.ts';
import { identifier } from '../sql.ts';
import { widerType } from './spelling.ts';

const STAGING_PREFIX = '_threadfold_staging_';
const ATTEMPT = '_threadfold_attempt';
const LONGEST_NAME = 63;

/**
 * One save, on the driver. Tasks COPY into an unlogged table, and one transaction moves the rows of the attempts that
 * won. That table's number is an advisory lock of this connection, so a later save can tell when it was left behind.
 */
export class Load {
  private constructor(
    readonly target: PostgresTarget,
    private readonly connection: Connection,
    private readonly table: TableName,
    private readonly replaces: boolean,
    private readonly signal: AbortSignal,
  ) {}

  static async begin(settings: SaveSettings, signal: AbortSignal): Promise<Load> {
    const connection = await Connection.open(settings.url);
    const replaces = settings.mode === 'replace';
    const begin = async () => {
      const table = await findTable(connection, settings.table, settings.schema);
      if (table.id && replaces) await refuseCascades(connection, table);
      const target = await stage(connection, table, settings);
      return new Load(target, connection, table, replaces, signal);
    };
    return connection.cancelledBy(signal, begin).catch(async (error) => {
      await connection.close();
      throw error;
    });
  }

  async commit(copies: CopiedRows[], warn: (message: string) => void): Promise<void> {
    const { connection, table, target, signal } = this;
    const types = new Map<string, NewType | undefined>();
    for (const { columns } of copies)
      for (const [name, type] of columns) types.set(name, widerType(types.get(name), type, name));
    const rows = copies.reduce((total, copy) => total + copy.rows, 0);
    if (!table.id && types.size === 0 && rows === 0)
      return warn(`${target.table} was not made, since there were no records to give it columns.`);
    const names = [...types.keys()];
    await connection.cancelledBy(signal, async () => {
      await connection.query('BEGIN ISOLATION LEVEL READ COMMITTED');
      const [{ count }] = await connection.rows(`SELECT count(*) ${this.#staged(copies)}`);
      if (Number(count) !== rows)
        throw new ThreadfoldError(
          'DATA_LOST',
          `Postgres has only ${count} of the ${rows} rows that were staged for ${target.table}, as after a crash. Nothing was saved; save again.`,
        );
      if (!table.id)
        await connection.query(
          `CREATE TABLE ${target.table} (${[...types].map(([name, type]) => `${newName(name)} ${type ?? 'text'}`)})`,
        );
      // Unlike TRUNCATE, this leaves readers their rows until the commit. The lock keeps other writers' rows out.
      else if (this.replaces)
        await connection.query(`LOCK ${target.table} IN SHARE ROW EXCLUSIVE MODE; DELETE FROM ${target.table}`);
      for (const select of table.id
        ? [`${names.map(identifier)} ${this.#staged(copies)}`]
        : this.#newRows(copies, types)) {
        signal.throwIfAborted();
        await connection.query(
          `INSERT INTO ${target.table} ${names.length > 0 ? `(${names.map(identifier)})` : ''} OVERRIDING SYSTEM VALUE SELECT ${select}`,
        );
      }
    });
    signal.throwIfAborted();
    await connection.query('COMMIT').catch((error) => {
      if (error.code === 'POSTGRES_UNAVAILABLE')
        error.message += `\nIt is not known whether the rows were saved to ${target.table}: either all are there, or none.`;
      throw error;
    });
  }

  /** If the staged rows cannot be dropped now, the next save does that. */
  async end(): Promise<void> {
    await this.connection
      .query(`ROLLBACK; SET lock_timeout = '10s'; DROP TABLE ${this.target.staging}`)
      .catch(() => {});
    await this.connection.close();
  }

  #staged(copies: CopiedRows[]): string {
    return `FROM ${this.target.staging} WHERE ${ATTEMPT} = ANY('{${copies.map(({ attempt }) => attempt)}}'::bigint[])`;
  }

  /** Each task listed its cells in the order in which it met their names. */
  #newRows(copies: CopiedRows[], types: Map<string, NewType | undefined>): string[] {
    const byCells = new Map<string, CopiedRows[]>();
    for (const copy of copies.filter(({ rows }) => rows > 0)) {
      const own = [...copy.columns.keys()];
      const cells = [...types].map(([name, type]) => `cells[${own.indexOf(name) + 1}]::${type ?? 'text'}`).join();
      byCells.set(cells, [...(byCells.get(cells) ?? []), copy]);
    }
    return [...byCells].map(([cells, alike]) => `${cells} ${this.#staged(alike)}`);
  }
}

/** Postgres would cut a longer one short. */
function newName(name: string): string {
  if (Buffer.byteLength(name) <= LONGEST_NAME) return identifier(name);
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `A name in Postgres has at most ${LONGEST_NAME} bytes, but ${show(name)} has more.`,
  );
}

async function refuseCascades(connection: Connection, table: TableName): Promise<void> {
  const [other] = await connection.rows(
    `SELECT conrelid::regclass AS name FROM pg_constraint WHERE confrelid = ${table.id} AND conrelid <> confrelid AND confdeltype IN ('c', 'n', 'd')`,
  );
  if (other)
    throw new ThreadfoldError(
      'INVALID_ARGUMENT',
      `Replacing the rows of ${qualified(table)} would delete or change rows of ${other.name}, which refer to them. Delete them yourself, and append.`,
    );
}

async function stage(connection: Connection, table: TableName, settings: SaveSettings): Promise<PostgresTarget> {
  const { url, columns: chosen, asText = [], stagingSchema: schema = table.schema } = settings;
  const number = randomInt(2 ** 48 - 1);
  const target = {
    url,
    table: qualified(table),
    staging: qualified({ schema, name: STAGING_PREFIX + number }),
    ignored: [] as string[],
    chosen,
  };
  const create = (definition: string) =>
    connection
      .query(`SELECT pg_advisory_lock(${number}); CREATE UNLOGGED TABLE ${target.staging} ${definition}`)
      .catch((error) => {
        if (error.cause?.code === '42501')
          error.message +=
            '\n  The rows wait in a table of their own. The option stagingSchema names a schema in which you may create one.';
        throw error;
      });
  await dropLeftOvers(connection);
  if (!table.id) {
    newName(table.name);
    await create(`(${ATTEMPT} bigint, cells text[])`);
    return target;
  }

  const generated = await connection.rows(
    `SELECT attname FROM pg_attribute WHERE attrelid = ${table.id} AND attgenerated <> ''`,
  );
  const ignored = generated.map(({ attname }) => attname);
  // A row of its type has the columns, and needs no right to read the table.
  const row = `unnest(ARRAY[]::${target.table}[]) AS t`;
  const all = (await describe(connection, row)).filter(({ name }) => !ignored.includes(name));
  for (const name of asText) columnNamed(all, name, 'asText');
  const columns = (chosen?.map((name) => columnNamed(all, name, 'columns')) ?? all).map(({ name, form, isArray }) => ({
    name,
    isArray,
    form: asText.includes(name) ? 'text' : form,
  }));
  await create(
    `AS SELECT ${[`0::bigint AS ${ATTEMPT}`, ...columns.map(({ name }) => `t.${identifier(name)}`)]} FROM ${row} WITH NO DATA`,
  );
  return { ...target, columns, ignored };
}

async function dropLeftOvers(connection: Connection): Promise<void> {
  const found = await connection.rows(`
    SELECT oid::regclass AS name, substr(relname, ${STAGING_PREFIX.length + 1}) AS number FROM pg_class
    WHERE relname ~ '^${STAGING_PREFIX}[0-9]{1,15}$' AND relpersistence = 'u' AND pg_get_userbyid(relowner) = current_user`);
  for (const { name, number } of found) {
    await connection.query('BEGIN');
    const [{ free }] = await connection.rows(`SELECT pg_try_advisory_xact_lock(${number}) AS free`);
    // A task of the dead job may still hold it.
    if (free === 't') await connection.query(`LOCK ${name} NOWAIT; DROP TABLE ${name}`).catch(() => {});
    await connection.query('COMMIT');
  }
}
