// One save to a Delta table, on the driver. Tasks write Parquet files, which mean nothing until a commit lists them. The
// commit is one put-if-absent of the next version's file, so a failure or a kill at any point leaves the table as it was.
// If another writer has taken that version, the save checks for a conflict (see conflicts.ts) and tries the next.
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AdditionStaging,
  below,
  fileSystemOf,
  invalidArgument,
  type OutputTarget,
  type Piece,
  type Rewrite,
  resolvePath,
  type Schema,
  toJson,
  united,
  withOneSchema,
} from '@threadfold/io';
import { isCheckpointDue, writeCheckpoint } from '../log/checkpoint-writer.ts';
import { DeltaLog } from '../log/log-files.ts';
import { Snapshot } from '../log/snapshot.ts';
import { type SaveSettings, saveSettingsOf } from '../options.ts';
import { type AddFile, pathOf } from '../protocol/actions.ts';
import { checkWritable } from '../protocol/features.ts';
import { partitionIdentifier } from '../protocol/partition-values.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { type ColumnPlan, fieldsAfter, planColumns, tableWith, typedColumns } from './columns.ts';
import { commitActionsOf, type FileChanges } from './commit-actions.ts';
import { checkRowChanges, conflict, rebased } from './conflicts.ts';
import { addActionOf, partitionValuesOf, storedColumnsOf, writerSettingsOf } from './data-files.ts';
import { checkIsFree, typeWarnings } from './new-table.ts';
import type { TypedColumn } from './record-keys.ts';
import type { DeltaPart, DeltaTarget } from './task.ts';
import { Upsert, type UpsertContext } from './upsert.ts';

const MOST_ATTEMPTS = 200;
const LONGEST_PAUSE_MS = 500;

/** The ids of this process's commits. A program that saves twice from one RDD of the table does not conflict with itself. */
const ownCommits = new Set<string>();

export interface SaveContext extends Pick<UpsertContext, 'parallelism' | 'removeMatches'> {
  signal: AbortSignal;
  warn(message: string): void;
  rewrite(output: OutputTarget, rewrites: Rewrite[]): Promise<Piece[]>;
  /** If the job's records come from the table at this path: the earliest version that they were read from. */
  versionRead(path: string): number | undefined;
}

export class Transaction {
  readonly target: DeltaTarget;
  readonly partitionColumns: TypedColumn[];
  readonly keyColumns: TypedColumn[] | undefined;
  readonly #settings: SaveSettings;
  readonly #log: DeltaLog;
  /** The table when the save began. */
  readonly #base: { table: TableDefinition | undefined; version: number };
  readonly #columns: ColumnPlan;
  readonly #staging: AdditionStaging;
  /** The files that have their final names, and that no commit may list. */
  #orphans = new Set<string>();

  constructor(
    path: unknown,
    options: unknown,
    private readonly context: SaveContext,
  ) {
    const settings = saveSettingsOf(options);
    const log = new DeltaLog(resolvePath(path), settings.s3);
    const { table, version = -1 } = Snapshot.open(log) ?? {};
    if (table) checkWritable(table, settings.mode);
    else checkIsFree(log);
    [this.#settings, this.#log, this.#base, this.#columns] = [
      settings,
      log,
      { table, version },
      planColumns(table, settings),
    ];
    const { kept, types, isOpen, partitionBy } = this.#columns;
    this.partitionColumns = typedColumns(partitionBy, this.#columns, 'partitionBy');
    this.keyColumns = settings.key && typedColumns(settings.key, this.#columns, 'key');
    this.#staging = fileSystemOf(log.tablePath, settings.s3).stageAdditions(log.tablePath, { resumable: false });
    const stored = storedColumnsOf(types, partitionBy);
    const columns = isOpen ? { types: new Map(stored) } : { columns: Object.fromEntries(stored) };
    const writing = {
      ...writerSettingsOf(settings, table),
      ...columns,
      ...(partitionBy.length > 0 && { partitionBy }),
    };
    this.target = {
      tablePath: log.tablePath,
      output: { format: 'parquet', place: this.#staging.place, stem: this.#staging.stem, settings: writing },
      fields: kept,
      allowed: isOpen ? undefined : [...types.keys()],
      untyped: partitionBy.filter((name) => !types.has(name)),
    };
  }

  async commit(parts: DeltaPart[]): Promise<void> {
    const [{ output, tablePath }, { mode, key }, base] = [this.target, this.#settings, this.#base.table];
    const { files, schema } = await withOneSchema(output, parts, this.#staging, (rewrites) =>
      this.context.rewrite(output, rewrites),
    );
    const seen = parts.reduce<Schema | undefined>((all, part) => (part.seen ? united(all, part.seen) : all), undefined);
    if (!seen && this.#columns.types.size === 0 && !base)
      return this.context.warn(
        `${tablePath} was not created, since there were no records to give it columns. With the option types, it is created even then.`,
      );
    const fields =
      !seen && base && this.#columns.types.size === 0 ? base.fields : fieldsAfter(this.#columns, seen, schema);
    const planned = tableWith(
      fields,
      fields === base?.fields ? base.partitionColumns : this.#columns.partitionBy,
      base,
      tablePath,
    );
    if (planned.partitionColumns.length === fields.length)
      throw invalidArgument('The option partitionBy takes all the columns, and leaves none for the files.');
    if (files.length === 0 && planned === base && mode !== 'replace') return;

    const newFiles = files.map((file) => addActionOf(file, partitionValuesOf(file, planned), planned, key));
    // Parsing them proves that they fit the inferred types, before any reader has to.
    newFiles.forEach(partitionIdentifier(planned));
    this.#publish(files);
    await this.#commitFiles(newFiles, planned, new Set(seen?.columns.keys()));
    for (const warning of typeWarnings(planned, this.#columns, seen, schema)) this.context.warn(warning);
  }

  /** Removes whatever has been written and not committed. */
  close(): void {
    try {
      this.#log.objects.delete([...this.#orphans]);
    } catch {
      // No reader sees these files, and the save's own outcome is the one to report.
    }
    this.#staging.close();
  }

  #publish(files: Piece[]): void {
    for (const { name } of files) this.#orphans.add(below(this.#log.tablePath, name));
    this.#staging.publish(files);
  }

  async #commitFiles(newFiles: AddFile[], planned: TableDefinition, seen: Set<string>): Promise<void> {
    const [log, settings, base, { signal }] = [this.#log, this.#settings, this.#base, this.context];
    const publish = (files: Piece[]) => this.#publish(files);
    const upsert = new Upsert({ ...this.context, settings, staging: this.#staging, newFiles, seen, publish });
    let current = Snapshot.open(log);
    if (base.table && !current) throw conflict(log.tablePath, 'the table has meanwhile been removed');
    let checked = Math.min(base.version, this.context.versionRead(log.tablePath) ?? Infinity);
    for (let attempt = 1; ; attempt++) {
      let [table, changes]: [TableDefinition, FileChanges] = [planned, { added: newFiles, removed: [] }];
      if (current) {
        checkWritable(current.table, settings.mode);
        table = rebased({ base: base.table, planned, current: current.table }, this.#columns, settings);
        changes = await this.#changesTo(current, checked, table, newFiles, upsert);
        checked = current.version;
      }
      signal.throwIfAborted();
      const version = (current?.version ?? -1) + 1;
      if (this.#tryToCommit(version, current, table, changes))
        return this.#checkpoint(table, version, current?.checkpointVersion ?? 0);
      if (attempt === MOST_ATTEMPTS)
        throw conflict(log.tablePath, `other writers took each of ${attempt} versions first`);
      await sleep(Math.random() * Math.min(LONGEST_PAUSE_MS, 2 ** attempt));
      if (current) current.catchUp();
      else current = Snapshot.open(log);
    }
  }

  /** Checks the commits after version `checked` for conflicts, and gives the files to add and to remove. */
  async #changesTo(
    current: Snapshot,
    checked: number,
    table: TableDefinition,
    newFiles: AddFile[],
    upsert: Upsert,
  ): Promise<FileChanges> {
    const [{ mode }, log] = [this.#settings, this.#log];
    if (mode === 'append') return { added: newFiles, removed: [] };
    const partitionOf = partitionIdentifier(table);
    const partitions = new Set(newFiles.map(partitionOf));
    const isReplaced = (file: Partial<AddFile>) =>
      mode !== 'replacePartitions' || !file.partitionValues || partitions.has(partitionOf(file));
    if (mode !== 'upsert' || this.context.versionRead(log.tablePath) !== undefined) {
      const start = this.#base.version;
      checkRowChanges(
        log,
        [checked + 1, start],
        (file, commit) => !ownCommits.has(commit?.txnId ?? '') && isReplaced(file),
      );
      checkRowChanges(log, [Math.max(checked, start) + 1, current.version], isReplaced);
    }
    const files = [...current.files.values()];
    if (mode !== 'upsert') return { added: newFiles, removed: files.filter(isReplaced) };
    const { added, removed } = await upsert.changesTo(files, table);
    return { added: [...added, ...newFiles], removed };
  }

  #tryToCommit(version: number, current: Snapshot | undefined, table: TableDefinition, changes: FileChanges): boolean {
    const [log, txnId, orphans] = [this.#log, crypto.randomUUID(), this.#orphans];
    const actions = commitActionsOf({ txnId, current, table, changes, settings: this.#settings });
    // If the write fails, it may still have taken effect. The files that it lists must then stay.
    const listed = new Set(changes.added.map(({ path }) => pathOf(path, log.tablePath)));
    this.#orphans = new Set([...orphans].filter((path) => !listed.has(path)));
    let isCommitted: boolean;
    try {
      isCommitted = log.objects.putIf(
        log.commitPath(version),
        Buffer.from(actions.map((action) => `${toJson(action)}\n`).join('')),
        undefined,
      );
    } catch (error) {
      (error as Error).message +=
        ` The save has succeeded if that file exists and has the txnId ${txnId}. Otherwise the table is as it was.`;
      throw error;
    }
    if (isCommitted) ownCommits.add(txnId);
    else this.#orphans = orphans;
    return isCommitted;
  }

  async #checkpoint(table: TableDefinition, version: number, lastCheckpoint: number): Promise<void> {
    try {
      if (isCheckpointDue(table, version, lastCheckpoint)) await writeCheckpoint(this.#log, version);
    } catch (error) {
      this.context.warn(
        `Version ${version} of ${table.path} is saved, but its checkpoint is not. The next save tries again. ${(error as Error).message}`,
      );
    }
  }
}
