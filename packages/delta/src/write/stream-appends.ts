// A stream's appends to a Delta table, one for each of its checkpoints. Each commit has the protocol's transaction
// identifier: the sink's id and the number of the append. An append whose number the table has reached is not made again.
import { ThreadfoldError } from '@threadfold/codec';
import type { StagedName, StreamStaging } from '@threadfold/io';
import { DeltaLog } from '../log/log-files.ts';
import { Snapshot } from '../log/snapshot.ts';
import type { SaveSettings } from '../options.ts';
import type { AddFile, Metadata, Protocol } from '../protocol/actions.ts';
import { checkWritable } from '../protocol/features.ts';
import { definitionOf } from '../protocol/table.ts';
import { commitActionsOf } from './commit-actions.ts';
import { backOff, checkpointIfDue, putCommit } from './committing.ts';
import { rebased } from './conflicts.ts';
import type { TypedColumn } from './record-keys.ts';
import type { DeltaPart, DeltaTarget } from './task.ts';
import { type WriteContext, WritePlan } from './write-plan.ts';

/** It is stored in the stream's checkpoint. */
export interface PreparedAppend {
  files: StagedName[];
  added: AddFile[];
  /** Of the table with these files. */
  protocol: Protocol;
  metadata: Metadata;
}

export type AppendTarget = DeltaTarget & { partitionColumns: TypedColumn[] };

export class StreamAppends {
  readonly #log: DeltaLog;
  #present!: { plan: WritePlan; target: AppendTarget };

  constructor(
    path: string,
    private readonly settings: SaveSettings,
    private readonly staging: StreamStaging,
    private readonly context: WriteContext,
  ) {
    this.#log = new DeltaLog(path, settings.s3);
  }

  begin(): AppendTarget {
    const plan = new WritePlan(this.#log, this.settings, this.context, Snapshot.open(this.#log));
    const target = {
      ...plan.targetIn({ place: this.staging.place, isStream: true }),
      partitionColumns: plan.partitionColumns,
    };
    this.#present = { plan, target };
    return target;
  }

  async prepare(parts: DeltaPart[]): Promise<PreparedAppend | undefined> {
    const written = await this.#present.plan.finish(this.#present.target, parts, this.staging);
    if (!written) return undefined;
    for (const warning of written.warnings) this.context.warn(warning);
    const { protocol, metadata } = written.planned;
    return {
      files: written.files.map(({ name, receipt }) => ({ name, receipt })),
      added: written.newFiles,
      protocol,
      metadata,
    };
  }

  async commit(
    { files, added, protocol, metadata }: PreparedAppend,
    txn: { appId: string; version: number },
  ): Promise<void> {
    const [log, { settings }] = [this.#log, this];
    const planned = definitionOf(log.tablePath, protocol, metadata);
    for (let attempt = 1; ; attempt++) {
      const current = Snapshot.open(this.#log);
      if (Number(current?.transactions.get(txn.appId)?.txn?.version ?? -1) >= txn.version) return;
      const [missing] = attempt === 1 ? this.staging.publish(files) : [];
      if (missing) throw replaced(log.tablePath, missing);
      if (current) checkWritable(current.table, 'append');
      // `prepare` has checked that the sink may add its columns. This checks that they fit those that the table has now.
      const table = current
        ? rebased({ base: undefined, planned, current: current.table }, { kept: [] }, { mergeSchema: true })
        : planned;
      const actions = commitActionsOf({
        txnId: crypto.randomUUID(),
        current,
        table,
        changes: { added, removed: [] },
        settings,
        txn,
      });
      if (putCommit(log, (current?.version ?? -1) + 1, actions))
        return checkpointIfDue(log, table, current, this.context.warn);
      await backOff(log, attempt);
    }
  }
}

const replaced = (path: string, file: string) =>
  new ThreadfoldError(
    'OUTPUT_CHANGED',
    `${path} has neither the stream's last commit nor its file ${file}, so it is not the table that the checkpoint was taken with. Put that table back, or delete the checkpoint to start afresh.`,
  );
