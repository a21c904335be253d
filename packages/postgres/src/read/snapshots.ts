import { ThreadfoldError } from '@threadfold/codec';
import { Connection } from '../connection.ts';
import { literal } from '../sql.ts';

/** A connection keeps all its snapshots until the last is released, so it takes new ones only for so long. */
const SHARED_FOR_MS = 60_000;

interface Holder {
  connection: Promise<Connection>;
  opened: number;
  users: number;
  /** Its last query, since it takes one at a time. */
  busy: Promise<unknown>;
}

const holders = new Map<string, Holder>();

/** A snapshot lasts as long as the transaction that exported it. That one locks no table. */
export async function exportSnapshot(url: string): Promise<{ snapshot: string; release(): Promise<void> }> {
  const known = holders.get(url);
  const holder = known && performance.now() - known.opened < SHARED_FOR_MS ? known : open(url);
  const retire = () => holders.get(url) === holder && holders.delete(url);
  const release = async () => {
    if (--holder.users > 0) return;
    retire();
    await holder.connection.then(
      (connection) => connection.close(),
      () => {},
    );
  };
  holder.users++;
  const exporting = holder.busy.then(async () => {
    const connection = await holder.connection;
    connection.keepProcessAlive(true);
    return connection.rows('SELECT pg_export_snapshot() AS id').finally(() => connection.keepProcessAlive(false));
  });
  holder.busy = exporting.catch(retire);
  try {
    return { snapshot: (await exporting)[0].id, release };
  } catch (error) {
    await release();
    // The server may have closed a connection that had been idle.
    if (holder === known) return exportSnapshot(url);
    throw error;
  }
}

function open(url: string): Holder {
  const connection = Connection.open(url).then(async (opened) => {
    // At this level each statement has a snapshot of its own.
    await opened.query('BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY');
    return opened;
  });
  holders.set(url, { connection, opened: performance.now(), users: 0, busy: Promise.resolve() });
  return holders.get(url) as Holder;
}

export async function enterSnapshot(connection: Connection, snapshot: string): Promise<void> {
  // With either setting on, a retried task could get its rows in another order.
  await connection.query('SET synchronize_seqscans = off; SET max_parallel_workers_per_gather = 0');
  await connection
    .query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET TRANSACTION SNAPSHOT ${literal(snapshot)}`)
    .catch((error) => {
      if (error.code !== 'POSTGRES_FAILED') throw error;
      throw snapshotLost(
        'The connection that held the snapshot of this RDD has ended, or this one reached another server',
      );
    });
}

/** The file of each table that this transaction has read. */
export async function filesInUse(connection: Connection): Promise<Record<string, string>> {
  const tables = await connection.rows(`
    SELECT DISTINCT c.oid AS id, relfilenode AS file FROM pg_locks JOIN pg_class c ON c.oid = relation
    WHERE pid = pg_backend_pid() AND relkind IN ('r', 'm') AND relnamespace <> 'pg_catalog'::regnamespace`);
  return Object.fromEntries(tables.map(({ id, file }) => [id, file]));
}

/** A table that has got a new file looks empty to an older snapshot, or has its rows on other pages. */
export async function checkFiles(connection: Connection, from: string, files: Record<string, string>): Promise<void> {
  const ids = Object.keys(files);
  // The first statement takes the locks that keep it so.
  const now = await connection.rows(
    `SELECT FROM ${from} LIMIT 0; SELECT id, pg_relation_filenode(id) AS file FROM unnest('{${ids}}'::oid[]) id`,
  );
  const isReplaced = Object.keys(await filesInUse(connection)).length < ids.length;
  if (isReplaced || now.some(({ id, file }) => files[id] !== file))
    throw snapshotLost('A table was truncated, rewritten or replaced after the first action on its RDD');
}

function snapshotLost(what: string): ThreadfoldError {
  return new ThreadfoldError(
    'SNAPSHOT_LOST',
    `${what}, so its rows cannot be read as they were. Call sc.postgres again.`,
  );
}
