// One save, on the driver. `begin` runs before the job, and tasks then fill the staging table. `commit` moves the rows
// of the attempts that succeeded to the target, in one transaction.
import { setTimeout as sleep } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import { findTable, qualified } from '../catalog.ts';
import { Connection } from '../connection/connection.ts';
import { sqlStateOf } from '../connection/errors.ts';
import type { SaveSettings } from '../options.ts';
import type { CopiedRows, PostgresTarget } from '../plans.ts';
import { identifier, literal } from '../sql.ts';
import { createTable, newColumnsOf } from './new-table.ts';
import { insertInto, type Prepared, prepare } from './prepare.ts';
import { deleteOldRows } from './replace.ts';
import { advanceSequences } from './sequences.ts';
import { CELLS, POSITION, Staging, stagedName } from './staging.ts';
import { fixedColumnsOf, lastOfEachKey, onConflict } from './upsert.ts';

/** A finished job is worth waiting about a minute for, before a lock or a lost connection is allowed to discard it. */
const RETRY_PAUSES_MS = [250, 500, 1000, 2000, 4000, 8000, 16_000, 32_000];
const LOCK_TIMEOUT = '55P03';
const OUT_OF_DISK_OR_MEMORY = ['53100', '53200'];

export type Warn = (message: string) => void;

/** A transaction that has moved the rows and lacks only its COMMIT, with the warnings that apply after that. */
export interface Moved {
  connection: Connection;
  warnings: string[];
}

export class Load {
  /** Set if the job's sources have columns with names such as `2023`, whose order a new table should keep. */
  sourceColumns: readonly string[] | undefined;

  constructor(
    readonly prepared: Prepared,
    private readonly staging: Staging,
    private readonly replaces: boolean,
    private readonly signal: AbortSignal,
    private readonly warn: Warn,
  ) {}

  static async begin(settings: SaveSettings, signal: AbortSignal, warn: Warn, given?: Staging): Promise<Load> {
    const staging = given ?? (await Staging.reserve(settings.url, signal));
    try {
      const prepared = await Connection.during(staging.url, signal, (connection) =>
        prepare(connection, settings, staging, warn),
      );
      return new Load(prepared, staging, settings.mode === 'replace', signal, warn);
    } catch (error) {
      await staging.drop();
      throw error;
    }
  }

  get target(): PostgresTarget {
    return this.prepared.target;
  }

  async commit(copies: CopiedRows[]): Promise<void> {
    const { target, declared } = this.prepared;
    const lacksColumns = target.key ? !target.key.every((name) => declared.has(name)) : declared.size === 0;
    if (
      target.isNew &&
      lacksColumns &&
      copies.every(({ rows, columns }) => rows === 0 && (columns.size === 0 || target.key))
    )
      return this.warn(
        `${target.table} was not made, since there were no records to give it columns. With the option types, it is created even then.`,
      );
    await this.finish(await this.move(copies));
  }

  async finish({ connection, warnings }: Moved): Promise<void> {
    try {
      await connection.commit();
    } catch (error) {
      if ((error as ThreadfoldError).code === 'POSTGRES_UNAVAILABLE')
        (error as Error).message +=
          `\nIt is not known whether the rows were saved to ${this.target.table}: either all are there, or none.`;
      throw error;
    } finally {
      await connection.close();
    }
    for (const warning of warnings) this.warn(warning);
  }

  end(): Promise<void> {
    return this.staging.drop();
  }

  /** Until the transaction's COMMIT is sent, nothing has been saved, so a retry is safe. */
  async move(copies: CopiedRows[]): Promise<Moved> {
    const { signal } = this;
    for (let retries = 0; ; retries++) {
      let connection: Connection | undefined;
      try {
        const opened = await Connection.open(this.staging.url);
        connection = opened;
        return { connection, warnings: await opened.cancelledBy(signal, () => this.#move(opened, copies)) };
      } catch (error) {
        await connection?.end();
        const state = sqlStateOf(error);
        const mayPass =
          state === LOCK_TIMEOUT
            ? !connection?.setsItself('lock_timeout')
            : (error as ThreadfoldError)?.code === 'POSTGRES_UNAVAILABLE' && !OUT_OF_DISK_OR_MEMORY.includes(state);
        if (!mayPass || retries === RETRY_PAUSES_MS.length) throw error;
        await sleep(RETRY_PAUSES_MS[retries], undefined, { signal }).catch(() => signal.throwIfAborted());
      }
    }
  }

  async #move(connection: Connection, copies: CopiedRows[]): Promise<string[]> {
    await connection.begin('READ WRITE');
    await this.#checkStaged(connection, copies);
    const warnings = await (this.target.isNew
      ? this.#fillNewTable(connection, copies)
      : this.#fillExistingTable(connection, copies));
    if (this.staging.isDurable) await connection.query(`DROP TABLE ${this.staging.name}`);
    return [...copies.flatMap((copy) => copy.warnings), ...warnings];
  }

  /** A crash of the server empties an unlogged table. */
  async #checkStaged(connection: Connection, copies: CopiedRows[]): Promise<void> {
    const { staging, target } = this;
    const rows = copies.reduce((total, copy) => total + copy.rows, 0);
    const [exists] = await connection.rows(`SELECT WHERE to_regclass(${literal(staging.name)}) IS NOT NULL`);
    const [{ count }] = exists ? await connection.rows(`SELECT count(*) ${staging.rowsOf(copies)}`) : [{ count: '0' }];
    if (Number(count) !== rows)
      throw new ThreadfoldError(
        'DATA_LOST',
        `Postgres has only ${count} of the ${rows} rows that were staged for ${target.table}, as after a crash. Nothing was saved; save again.`,
      );
  }

  async #fillExistingTable(connection: Connection, copies: CopiedRows[]): Promise<string[]> {
    // Another table may have taken the name while the job ran.
    const { name, schema } = this.prepared.table;
    const table = await findTable(connection, name, schema);
    const names = [...new Set(copies.flatMap(({ columns }) => [...columns.keys()]))];
    const staged = this.staging.rowsOf(copies);
    const warnings: string[] = [];
    if (this.replaces) await deleteOldRows(connection, table);
    const [{ key }, cells] = [this.target, names.map(stagedName).join()];
    if (!key) await connection.query(insertInto(table, names, `${cells} ${staged}`));
    else if (names.length > 0) {
      const conflict = onConflict(key, names, await fixedColumnsOf(connection, table));
      await connection.query(`${insertInto(table, names, lastOfEachKey(key, cells, staged))} ${conflict}`);
    }
    const saved = this.target.columns.filter((column) => names.includes(column.name));
    await advanceSequences(connection, table, saved, staged, (warning) => warnings.push(warning));
    return warnings;
  }

  async #fillNewTable(connection: Connection, copies: CopiedRows[]): Promise<string[]> {
    const { table, declared, target } = this.prepared;
    const { types, doubts } = newColumnsOf(target.table, copies, declared, this.sourceColumns);
    await connection.query(createTable(table, types));
    // Each task listed its undeclared cells in the order in which it met their names.
    const byCells = new Map<string, CopiedRows[]>();
    for (const copy of copies.filter(({ rows }) => rows > 0)) {
      const order = [...copy.columns.keys()].filter((name) => !declared.has(name));
      const cells = [...types]
        .map(([name, type]) =>
          declared.has(name) ? stagedName(name) : `${CELLS}[${order.indexOf(name) + 1}]::${type}`,
        )
        .join();
      byCells.set(cells, [...(byCells.get(cells) ?? []), copy]);
    }
    const [{ key }, names] = [target, [...types.keys()]];
    if (!key) {
      for (const [cells, alike] of byCells)
        await connection.query(insertInto(table, names, `${cells} ${this.staging.rowsOf(alike)}`));
      return doubts;
    }
    const selects = [...byCells].map(([cells, alike]) => `SELECT ${cells}, ${POSITION} ${this.staging.rowsOf(alike)}`);
    const columns = names.map(stagedName).join();
    const staged = `FROM (${selects.join(' UNION ALL ')}) AS staged (${columns}, ${POSITION})`;
    if (selects.length > 0) await connection.query(insertInto(table, names, lastOfEachKey(key, columns, staged)));
    await connection.query(`ALTER TABLE ${qualified(table)} ADD PRIMARY KEY (${key.map(identifier)})`);
    return doubts;
  }
}
