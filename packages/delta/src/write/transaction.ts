// One save to a Delta table, on the driver. Tasks write Parquet files, which mean nothing until a commit lists them. The
// commit is one put-if-absent of the next version's file, so a failure or a kill before it leaves the table as it was.
// If another writer has taken that version, the save checks for a conflict (see conflicts.ts) and tries the next.
import { setTimeout as sleep } from 'node:timers/promises';
import { show, ThreadfoldError } from '@threadfold/codec';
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
import { awaitsColumns, checkIsFree, typeWarnings } from './new-table.ts';
import type { TypedColumn } from './record-keys.ts';
import type { DeltaPart, DeltaTarget } from './task.ts';
import { checkTimePartitions } from './timestamp-keys.ts';
import { Upsert, type UpsertContext } from './upsert.ts';

const MOST_ATTEMPTS = 200;
const LONGEST_PAUSE_MS = 500;

/** One `sc.deltaTable` from which a save's records are computed. */
export interface TableRead {
  version: number;
  /** The ids of the commits that saves from this same RDD have made. A program may save twice from one RDD. */
  commits: Set<string>;
}

export interface SaveContext extends Pick<UpsertContext, 'parallelism' | 'removeMatches'> {
  signal: AbortSignal;
  warn(message: string): void;
  rewrite(output: OutputTarget, rewrites: Rewrite[]): Promise<Piece[]>;
  /** The job's reads of the table at this path. */
  readsOf(path: string): TableRead[];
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
  readonly #reads: TableRead[];
  /** The files that have their final names, and that no commit can have listed. `close` deletes them. */
  #orphans = new Set<string>();

  constructor(
    path: unknown,
    options: unknown,
    private readonly context: SaveContext,
  ) {
    const given = saveSettingsOf(options);
    const log = new DeltaLog(resolvePath(path), given.s3);
    const snapshot = Snapshot.open(log);
    const { table, version = -1 } = snapshot ?? {};
    const settings = snapshot && awaitsColumns(snapshot) ? { ...given, mergeSchema: true } : given;
    if (table) checkWritable(table, settings.mode);
    else checkIsFree(log);
    [this.#settings, this.#log, this.#base, this.#columns] = [
      settings,
      log,
      { table, version },
      planColumns(table, settings),
    ];
    this.#reads = context.readsOf(log.tablePath);
    const { kept, types, mayAddColumns, partitionBy } = this.#columns;
    this.partitionColumns = typedColumns(partitionBy, this.#columns, 'partitionBy');
    this.keyColumns = settings.key && typedColumns(settings.key, this.#columns, 'key');
    this.#staging = fileSystemOf(log.tablePath, settings.s3).stageAdditions(log.tablePath, { resumable: false });
    const stored = storedColumnsOf(types, partitionBy);
    const columns = mayAddColumns ? { types: new Map(stored) } : { columns: Object.fromEntries(stored) };
    const writing = {
      ...writerSettingsOf(settings, table),
      ...columns,
      ...(partitionBy.length > 0 && { partitionBy }),
    };
    this.target = {
      tablePath: log.tablePath,
      output: { format: 'parquet', place: this.#staging.place, stem: this.#staging.stem, settings: writing },
      fields: kept,
      allowed: mayAddColumns ? undefined : [...types.keys()],
      untyped: partitionBy.filter((name) => !types.has(name)),
    };
  }

  async commit(parts: DeltaPart[]): Promise<void> {
    const [{ output, tablePath }, { mode, key }, base] = [this.target, this.#settings, this.#base.table];
    const { files, schema } = await withOneSchema(output, parts, this.#staging, (rewrites) =>
      this.context.rewrite(output, rewrites),
    );
    // `schema` has the columns in the files. `seen` has the properties of the records, partition columns too.
    const seen = parts.reduce<Schema | undefined>((all, part) => (part.seen ? united(all, part.seen) : all), undefined);
    const { types, partitionBy } = this.#columns;
    if (!seen && !base && (types.size === 0 || partitionBy.some((name) => !types.has(name))))
      return this.context.warn(
        `${tablePath} was not created, since there were no records to give it columns. It is created even then if the option types names some columns, and all in partitionBy.`,
      );
    this.#checkPartitionColumns(seen);
    const fields =
      !seen && base && this.#columns.types.size === 0 ? base.fields : fieldsAfter(this.#columns, seen, schema);
    // This is `base` itself if the save changes no column.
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
    // Parsing the partition values proves that they fit the inferred types, before any reader has to.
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

  /** Records that lack a partition column go to its null partition, whose rows `replacePartitions` would then remove. */
  #checkPartitionColumns(seen: Schema | undefined): void {
    const absent = seen && this.#columns.partitionBy.find((name) => !seen.columns.has(name));
    if (absent === undefined) return;
    const problem = `No record for ${this.#log.tablePath} has its partition column ${show(absent)}`;
    if (this.#settings.mode === 'replacePartitions')
      throw new ThreadfoldError(
        'SCHEMA_MISMATCH',
        `${problem}. Add the property, with null if that partition is meant.`,
      );
    this.context.warn(`${problem}, so it is null in all of them.`);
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
    let checked = Math.min(base.version, ...this.#reads.map(({ version }) => version));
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
    // A `remove` action need not have partition values, and may then belong to any partition.
    const isReplaced = (file: Partial<AddFile>) =>
      mode !== 'replacePartitions' || !file.partitionValues || partitions.has(partitionOf(file));
    // An upsert finds its matches in the latest files, so it can undo a change only if it has read the older rows.
    if (mode !== 'upsert' || this.#reads.length > 0) {
      const began = this.#base.version;
      // From the job's read until this save began: the program knows of its own earlier saves from that read.
      const isOwn = (id = '') => this.#reads.some(({ commits }) => commits.has(id));
      checkRowChanges(log, [checked + 1, began], (file, commit) => !isOwn(commit?.txnId) && isReplaced(file));
      // Since this save began: every commit is concurrent with it, whoever made it.
      checkRowChanges(log, [Math.max(checked, began) + 1, current.version], isReplaced);
    }
    const files = [...current.files.values()];
    if (mode !== 'replace') checkTimePartitions(files, newFiles, this.#settings.key ?? table.partitionColumns, table);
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
    if (isCommitted) for (const { commits } of this.#reads) commits.add(txnId);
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
