// The actions of one commit.
import { commitTimeOf, hasInCommitTimestamps } from '../log/commit-times.ts';
import type { Snapshot } from '../log/snapshot.ts';
import type { SaveSettings } from '../options.ts';
import type { Action, AddFile } from '../protocol/actions.ts';
import type { TableDefinition } from '../protocol/table.ts';

export interface FileChanges {
  added: AddFile[];
  removed: AddFile[];
}

interface Commit {
  txnId: string;
  /** The version that it follows. Undefined if it creates the table. */
  current: Snapshot | undefined;
  /** The table after the commit. */
  table: TableDefinition;
  changes: FileChanges;
  settings: SaveSettings;
  /** A stream's transaction identifier, by which a repeated commit is recognised. */
  txn?: { appId: string; version: number };
}

export function commitActionsOf(commit: Commit): Action[] {
  const { current, table, changes, txn } = commit;
  const now = Date.now();
  return [
    { commitInfo: commitInfoOf(commit, now) },
    ...(current ? [] : [{ protocol: table.protocol }]),
    ...(table === current?.table ? [] : [{ metaData: table.metadata }]),
    ...(txn ? [{ txn: { ...txn, lastUpdated: now } }] : []),
    ...changes.removed.map(({ path, partitionValues, size, deletionVector }) => ({
      remove: {
        path,
        deletionTimestamp: now,
        dataChange: true,
        extendedFileMetadata: true,
        partitionValues,
        size,
        deletionVector: deletionVector ?? undefined,
      },
    })),
    ...changes.added.map((add) => ({ add })),
  ];
}

/** It has the names that Spark uses, which shows them in DESCRIBE HISTORY and reads `isBlindAppend` in its own conflict check. */
function commitInfoOf(
  { txnId, current, table, txn, settings: { mode, key } }: Commit,
  now: number,
): Action['commitInfo'] {
  const partitionBy = JSON.stringify(table.partitionColumns);
  const previous =
    current && hasInCommitTimestamps(table) ? commitTimeOf(current.log, table, current.version) : undefined;
  return {
    ...(previous !== undefined && { inCommitTimestamp: Math.max(now, (previous || 0) + 1) }),
    timestamp: now,
    operation: mode === 'upsert' ? 'MERGE' : txn ? 'STREAMING UPDATE' : 'WRITE',
    operationParameters: key
      ? { key: JSON.stringify(key) }
      : { mode: mode === 'append' ? 'Append' : 'Overwrite', partitionBy },
    readVersion: current?.version,
    isolationLevel: 'Serializable',
    isBlindAppend: mode === 'append',
    engineInfo: 'threadfold',
    txnId,
  };
}
