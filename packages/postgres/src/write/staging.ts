// Tasks COPY their rows into an unlogged staging table, each row with the number of its attempt. While a save runs, an
// open transaction holds an advisory lock on the number in that table's name. A staging table whose lock is free was
// left behind by a killed save, and the next save drops it.
//
// A stream's staging table is durable instead: it is logged, has no lock, and stays until that stream drops it.
import { randomInt } from 'node:crypto';
import { qualified } from '../catalog.ts';
import { Connection } from '../connection/connection.ts';
import { advise, INSUFFICIENT_PRIVILEGE } from '../connection/errors.ts';
import type { CopiedRows } from '../plans.ts';
import { identifier, literal } from '../sql.ts';
import { SYSTEM_COLUMNS } from './new-table.ts';

const PREFIX = '_threadfold_staging_';
const ATTEMPT = '_threadfold_attempt';
/** For an upsert: the partition of a row, and its number within that. */
export const POSITION = ['_threadfold_partition', '_threadfold_row'];
/** For a new table: the cells whose types are not known until all tasks have ended, as an array of text. */
export const CELLS = '_threadfold_cells';

/** A view may have a column such as `xmin`, which a table cannot. */
export const stagedName = (name: string) => identifier(SYSTEM_COLUMNS.includes(name) ? `_threadfold_${name}` : name);

export class Staging {
  #name: string | undefined;

  /** `url` is the server on which the save runs. Without a `lockHolder`, the table is durable. */
  private constructor(
    readonly url: string,
    private readonly suffix: string,
    private readonly lockHolder?: Connection,
  ) {}

  static durable(url: string, suffix: string): Staging {
    return new Staging(url, suffix);
  }

  /** A durable table that exists already, by its qualified name. */
  static existing(url: string, name: string): Staging {
    const staging = new Staging(url, '');
    staging.#name = name;
    return staging;
  }

  /** Takes the lock before the table exists, so that no other save ever sees the table without it. */
  static async reserve(url: string, signal: AbortSignal): Promise<Staging> {
    const [connection, number] = [await Connection.open(url), randomInt(2 ** 48 - 1)];
    try {
      await connection.cancelledBy(signal, async () => {
        await connection.begin('READ ONLY');
        await connection.query(`SELECT pg_advisory_xact_lock(${number})`);
      });
      return new Staging(connection.url, String(number), connection);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  get isDurable(): boolean {
    return this.lockHolder === undefined;
  }

  get name(): string {
    return this.#name as string;
  }

  /** `definition` makes what follows the table's name in CREATE TABLE, from the names of the bigint columns that start each row. */
  async create(
    connection: Connection,
    schema: string,
    isOrdered: boolean,
    definition: (first: string[]) => string,
  ): Promise<void> {
    this.#name = qualified({ schema, name: PREFIX + this.suffix });
    const advice =
      'The rows wait in a table of their own. The option stagingSchema names a schema in which you may create one.';
    await connection
      .query(
        `CREATE ${this.isDurable ? '' : 'UNLOGGED'} TABLE ${this.#name} ${definition([ATTEMPT, ...(isOrdered ? POSITION : [])])}`,
      )
      .catch(advise(advice, INSUFFICIENT_PRIVILEGE));
  }

  /** The FROM and WHERE clauses that select the rows of these attempts. */
  rowsOf(copies: CopiedRows[]): string {
    return `FROM ${this.#name} WHERE ${ATTEMPT} = ANY('{${copies.map(({ attempt }) => attempt)}}'::bigint[])`;
  }

  /** If the table cannot be dropped now, the next save does that. */
  async drop(): Promise<void> {
    await this.lockHolder?.end();
    if (!this.#name) return;
    await Connection.during(this.url, undefined, async (connection) => {
      await connection.begin('READ WRITE');
      await connection.query(`SET LOCAL lock_timeout = '10s'; DROP TABLE IF EXISTS ${this.#name}`);
      await connection.commit();
    }).catch(() => {});
  }
}

export async function dropAbandoned(connection: Connection): Promise<void> {
  const found = await connection.rows(`
    SELECT oid::regclass AS name, substr(relname, ${PREFIX.length + 1}) AS number FROM pg_class
    WHERE relname ~ '^${PREFIX}[0-9]{1,15}$' AND relpersistence = 'u' AND pg_get_userbyid(relowner) = current_user`);
  for (const { name, number } of found) {
    const [{ free }] = await connection.rows(`SELECT pg_try_advisory_xact_lock(${number}) AS free`);
    if (free !== 't') continue;
    // A task of the killed save may still hold the table, or another save may just have dropped it.
    await connection
      .query(`SAVEPOINT abandoned; LOCK ${name} NOWAIT; DROP TABLE ${name}; RELEASE abandoned`)
      .catch(() => connection.query('ROLLBACK TO abandoned; RELEASE abandoned'));
  }
}

/** Drops the durable staging tables whose suffix has this start. */
export async function dropDurable(connection: Connection, start: string): Promise<void> {
  const found = await connection.rows(
    `SELECT oid::regclass AS name FROM pg_class WHERE relkind = 'r' AND starts_with(relname, ${literal(PREFIX + start)})`,
  );
  for (const { name } of found) await connection.query(`DROP TABLE IF EXISTS ${name}`);
}
