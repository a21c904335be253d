// One save to a Delta table, on the driver. Tasks write Parquet files, which mean nothing until a commit lists them. The
// commit is one put-if-absent of the next version's file, so a failure or a kill before it leaves the table as it was.
// If another writer has taken that version, the save checks for a conflict (see conflicts.ts) and tries the next.
import { type AdditionStaging, below, fileSystemOf, type Piece, resolvePath } from '@threadfold/io';
import { DeltaLog } from '../log/log-files.ts';
import { Snapshot } from '../log/snapshot.ts';
import { saveSettingsOf } from '../options.ts';
import { type AddFile, pathOf } from '../protocol/actions.ts';
import { checkWritable } from '../protocol/features.ts';
import { partitionIdentifier } from '../protocol/partition-values.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { typedColumns } from './columns.ts';
import { commitActionsOf, type FileChanges } from './commit-actions.ts';
import { backOff, checkpointIfDue, putCommit } from './committing.ts';
import { checkRowChanges, conflict, rebased } from './conflicts.ts';
import type { TypedColumn } from './record-keys.ts';
import type { DeltaPart, DeltaTarget } from './task.ts';
import { checkTimePartitions } from './timestamp-keys.ts';
import { Upsert, type UpsertContext } from './upsert.ts';
import { type WriteContext, WritePlan } from './write-plan.ts';

/** One `sc.deltaTable` from which a save's records are computed. */
export interface TableRead {
  version: number;
  /** The ids of the commits that saves from this same RDD have made. A program may save twice from one RDD. */
  commits: Set<string>;
}

export interface SaveContext extends WriteContext, Pick<UpsertContext, 'parallelism' | 'removeMatches'> {
  signal: AbortSignal;
  /** The job's reads of the table at this path. */
  readsOf(path: string): TableRead[];
}

export class Transaction {
  readonly target: DeltaTarget;
  readonly partitionColumns: TypedColumn[];
  readonly keyColumns: TypedColumn[] | undefined;
  readonly #log: DeltaLog;
  readonly #plan: WritePlan;
  readonly #staging: AdditionStaging;
  readonly #reads: TableRead[];
  /** The files that have their final names, and that no commit can have listed. `close` deletes them. */
  #orphans = new Set<string>();

  constructor(
    path: unknown,
    options: unknown,
    private readonly context: SaveContext,
  ) {
    const settings = saveSettingsOf(options);
    const log = new DeltaLog(resolvePath(path), settings.s3);
    [this.#log, this.#plan] = [log, new WritePlan(log, settings, context, Snapshot.open(log))];
    this.#reads = context.readsOf(log.tablePath);
    this.partitionColumns = this.#plan.partitionColumns;
    this.keyColumns = settings.key && typedColumns(settings.key, this.#plan.columns, 'key');
    this.#staging = fileSystemOf(log.tablePath, settings.s3).stageAdditions(log.tablePath, { resumable: false });
    this.target = this.#plan.targetIn({ place: this.#staging.place, stem: this.#staging.stem });
  }

  async commit(parts: DeltaPart[]): Promise<void> {
    const written = await this.#plan.finish(this.target, parts, this.#staging);
    if (!written) return;
    this.#publish(written.files);
    await this.#commitFiles(written.newFiles, written.planned, written.seen);
    for (const warning of written.warnings) this.context.warn(warning);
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
    const [log, settings, base, { signal }] = [this.#log, this.#plan.settings, this.#plan.base, this.context];
    const publish = (files: Piece[]) => this.#publish(files);
    const upsert = new Upsert({ ...this.context, settings, staging: this.#staging, newFiles, seen, publish });
    let current = Snapshot.open(log);
    if (base.table && !current) throw conflict(log.tablePath, 'the table has meanwhile been removed');
    let checked = Math.min(base.version, ...this.#reads.map(({ version }) => version));
    for (let attempt = 1; ; attempt++) {
      let [table, changes]: [TableDefinition, FileChanges] = [planned, { added: newFiles, removed: [] }];
      if (current) {
        checkWritable(current.table, settings.mode);
        table = rebased({ base: base.table, planned, current: current.table }, this.#plan.columns, settings);
        changes = await this.#changesTo(current, checked, table, newFiles, upsert);
        checked = current.version;
      }
      signal.throwIfAborted();
      const version = (current?.version ?? -1) + 1;
      if (this.#tryToCommit(version, current, table, changes))
        return checkpointIfDue(log, table, current, this.context.warn);
      await backOff(log, attempt);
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
    const [{ mode }, log] = [this.#plan.settings, this.#log];
    if (mode === 'append') return { added: newFiles, removed: [] };
    const partitionOf = partitionIdentifier(table);
    const partitions = new Set(newFiles.map(partitionOf));
    // A `remove` action need not have partition values, and may then belong to any partition.
    const isReplaced = (file: Partial<AddFile>) =>
      mode !== 'replacePartitions' || !file.partitionValues || partitions.has(partitionOf(file));
    // An upsert finds its matches in the latest files, so it can undo a change only if it has read the older rows.
    if (mode !== 'upsert' || this.#reads.length > 0) {
      const began = this.#plan.base.version;
      // From the job's read until this save began: the program knows of its own earlier saves from that read.
      const isOwn = (id = '') => this.#reads.some(({ commits }) => commits.has(id));
      checkRowChanges(log, [checked + 1, began], (file, commit) => !isOwn(commit?.txnId) && isReplaced(file));
      // Since this save began: every commit is concurrent with it, whoever made it.
      checkRowChanges(log, [Math.max(checked, began) + 1, current.version], isReplaced);
    }
    const files = [...current.files.values()];
    if (mode !== 'replace')
      checkTimePartitions(files, newFiles, this.#plan.settings.key ?? table.partitionColumns, table);
    if (mode !== 'upsert') return { added: newFiles, removed: files.filter(isReplaced) };
    const { added, removed } = await upsert.changesTo(files, table);
    return { added: [...added, ...newFiles], removed };
  }

  #tryToCommit(version: number, current: Snapshot | undefined, table: TableDefinition, changes: FileChanges): boolean {
    const [log, txnId, orphans] = [this.#log, crypto.randomUUID(), this.#orphans];
    const actions = commitActionsOf({ txnId, current, table, changes, settings: this.#plan.settings });
    // If the write fails, it may still have taken effect. The files that it lists must then stay.
    const listed = new Set(changes.added.map(({ path }) => pathOf(path, log.tablePath)));
    this.#orphans = new Set([...orphans].filter((path) => !listed.has(path)));
    let isCommitted: boolean;
    try {
      isCommitted = putCommit(log, version, actions);
    } catch (error) {
      (error as Error).message +=
        ` The save has succeeded if that file exists and has the txnId ${txnId}. Otherwise the table is as it was.`;
      throw error;
    }
    if (isCommitted) for (const { commits } of this.#reads) commits.add(txnId);
    else this.#orphans = orphans;
    return isCommitted;
  }
}
