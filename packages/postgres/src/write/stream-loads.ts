// A stream's writes to a table, one `Load` for each of its checkpoints. It needs no prepared transactions:
//
//   1. The workers COPY into a durable staging table.
//   2. A transaction moves the rows to the target and drops the staging table, but does not commit yet. So a row that breaks
//      a constraint fails the stream before a checkpoint has promised it.
//   3. The checkpoint is stored, with the staging table's name.
//   4. The transaction commits.
//
// After a crash, that table exists if and only if step 4 has not happened, and then steps 2 and 4 are repeated.
import { Connection } from '../connection/connection.ts';
import { sqlStateOf } from '../connection/errors.ts';
import type { SaveSettings } from '../options.ts';
import type { CopiedRows, PostgresTarget } from '../plans.ts';
import { Load, type Moved, type Warn } from './load.ts';
import type { Prepared } from './prepare.ts';
import { dropDurable, Staging } from './staging.ts';

const UNDEFINED_TABLE = '42P01';

/** It is stored in the stream's checkpoint, so its target has no address, which may hold a password. */
export interface PreparedLoad extends Prepared {
  copies: CopiedRows[];
}

export class StreamLoads {
  #load: Load | undefined;
  #moved: Moved | undefined;

  /** Without a `sinkId` there are no checkpoints, and rows are staged as those of a save are. */
  constructor(
    private readonly settings: SaveSettings,
    private readonly sinkId: string | undefined,
    private readonly signal: AbortSignal,
    private readonly warn: Warn,
  ) {}

  async begin(): Promise<PostgresTarget> {
    const { settings, sinkId } = this;
    const staging = sinkId ? Staging.durable(settings.url, `${sinkId}_${crypto.randomUUID().slice(-12)}`) : undefined;
    this.#load = await Load.begin(settings, this.signal, this.warn, staging);
    return this.#load.target;
  }

  async prepare(copies: CopiedRows[]): Promise<PreparedLoad> {
    const load = this.#load as Load;
    this.#moved = await load.move(copies);
    return { ...load.prepared, target: { ...load.target, url: '' }, copies };
  }

  async commit({ copies, ...prepared }: PreparedLoad): Promise<void> {
    const [load, moved] = [this.#load, this.#moved];
    this.#moved = undefined;
    if (load && moved) {
      await load.finish(moved);
      if (!this.sinkId) await load.end();
    } else if (await this.#exists(prepared.target.staging)) {
      const staging = Staging.existing(this.settings.url, prepared.target.staging);
      await new Load(prepared, staging, false, this.signal, this.warn).commit(copies);
    }
  }

  /** The lock waits for the transaction of a killed process, whose COMMIT may still be on its way. */
  async #exists(table: string): Promise<boolean> {
    try {
      await Connection.during(this.settings.url, this.signal, async (connection) => {
        await connection.begin('READ WRITE');
        await connection.query(`LOCK ${table}`);
      });
      return true;
    } catch (error) {
      if (sqlStateOf(error) === UNDEFINED_TABLE) return false;
      throw error;
    }
  }

  /** Rolls back a move that has not been committed. Its staging table stays. */
  async release(): Promise<void> {
    await this.#moved?.connection.end();
    this.#moved = undefined;
  }

  /** Drops all the sink's staging tables. */
  async discard(): Promise<void> {
    const { settings, sinkId } = this;
    if (!sinkId) return this.#load?.end();
    await Connection.during(settings.url, undefined, async (connection) => {
      await connection.begin('READ WRITE');
      await dropDurable(connection, `${sinkId}_`);
      await connection.commit();
    });
  }
}
