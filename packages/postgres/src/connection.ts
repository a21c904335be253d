import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import type * as Pg from 'pg';
import { withoutPasswords } from './passwords.ts';

/** By SQLSTATE: a broken connection, a deadlock, a lack of resources, a server that is starting or stopping. */
const PASSING = /^(08|40|53|57P0[1-3])/;
const CONNECT_TIMEOUT_MS = 30_000;
/** What is said of values, and understood by them, must not depend on the server's settings. */
const SESSION =
  'SET DateStyle = ISO; SET extra_float_digits = 3; SET standard_conforming_strings = on; SET idle_in_transaction_session_timeout = 0';

/** It may be installed beside threadfold or, when that is global, only in the user's project. */
function loadPg(): typeof Pg {
  for (const base of [import.meta.url, join(process.cwd(), 'index.js')]) {
    try {
      return createRequire(base)('pg');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    }
  }
  throw new ThreadfoldError('MISSING_DEPENDENCY', 'Postgres needs its client. Install it with: npm install pg');
}

export const copyStreams = (): typeof import('pg-copy-streams') => createRequire(import.meta.url)('pg-copy-streams');

/** Its errors are ours, and hold no password. */
export class Connection {
  #closed: Promise<void> | undefined;

  private constructor(
    readonly client: Pg.Client,
    private readonly url: string,
  ) {}

  static async open(url: string): Promise<Connection> {
    const { Client } = loadPg();
    let connection: Connection | undefined;
    try {
      const client = new Client({
        connectionString: url,
        fallback_application_name: 'threadfold',
        connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
        keepAlive: true,
        // The application may have changed how pg parses types.
        types: { getTypeParser: () => String } as Pg.CustomTypesConfig,
      });
      // The next query fails too, and is what reports it.
      client.on('error', () => {});
      connection = new Connection(client, url);
      await client.connect();
      await client.query(SESSION);
      return connection;
    } catch (error) {
      await connection?.close();
      throw errorOf(error, url, 'Cannot connect to Postgres');
    }
  }

  static async during<T>(url: string, signal: AbortSignal, work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await Connection.open(url);
    return connection.cancelledBy(signal, () => work(connection)).finally(() => connection.close());
  }

  /** Every value is text. */
  async rows(sql: string): Promise<Record<string, string>[]> {
    return (await this.query(sql)).rows;
  }

  /** The result of the last statement. */
  async query(sql: string): Promise<Pg.QueryResult> {
    try {
      return [await this.client.query(sql)].flat().at(-1) as Pg.QueryResult;
    } catch (error) {
      throw this.explain(error);
    }
  }

  explain(error: unknown): ThreadfoldError {
    return errorOf(error, this.url, 'Postgres');
  }

  /** A server goes on with a statement whose client has left, so it is told to stop. */
  async cancelledBy<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const [{ pid }] = await this.rows('SELECT pg_backend_pid() AS pid');
    const cancel = () =>
      Connection.open(this.url)
        .then((other) => other.query(`SELECT pg_cancel_backend(${pid})`).finally(() => other.close()))
        .catch(() => this.close());
    signal.throwIfAborted();
    signal.addEventListener('abort', cancel);
    try {
      return await work();
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener('abort', cancel);
    }
  }

  keepProcessAlive(keeps: boolean): void {
    (this.client as unknown as Record<'ref' | 'unref', () => void>)[keeps ? 'ref' : 'unref']();
  }

  close(): Promise<void> {
    this.keepProcessAlive(true);
    this.#closed ??= this.client.end().catch(() => {});
    return this.#closed;
  }
}

function errorOf(error: unknown, url: string, opening: string): ThreadfoldError {
  if (error instanceof ThreadfoldError) return error;
  const { message, code, detail, hint, where, severity } = error as Pg.DatabaseError;
  const cell = /^COPY .*?, line \d+, (column .*)/ms.exec(where ?? '')?.[1];
  const said = [`${opening}: ${message || code}`, cell && `In ${cell}`, detail, hint].filter(Boolean).join('\n  ');
  const isPassing = severity ? PASSING.test(code ?? '') : !(error instanceof TypeError || error instanceof URIError);
  // The original may hold the address.
  const cause = Object.assign(new Error(withoutPasswords(String(message), url)), { code });
  return new ThreadfoldError(isPassing ? 'POSTGRES_UNAVAILABLE' : 'POSTGRES_FAILED', withoutPasswords(said, url), {
    cause,
  });
}
