// The steps of a commit that saves and streams share.
import { setTimeout as sleep } from 'node:timers/promises';
import { toJson } from '@threadfold/io';
import { isCheckpointDue, writeCheckpoint } from '../log/checkpoint-writer.ts';
import type { DeltaLog } from '../log/log-files.ts';
import type { Snapshot } from '../log/snapshot.ts';
import type { Action } from '../protocol/actions.ts';
import type { TableDefinition } from '../protocol/table.ts';
import { conflict } from './conflicts.ts';

const MOST_ATTEMPTS = 200;
const LONGEST_PAUSE_MS = 500;

/** False if another writer has taken the version. */
export function putCommit(log: DeltaLog, version: number, actions: Action[]): boolean {
  const text = actions.map((action) => `${toJson(action)}\n`).join('');
  return log.objects.putIf(log.commitPath(version), Buffer.from(text), undefined);
}

/** Waits before the next attempt at a commit, or throws if there have been too many. */
export async function backOff(log: DeltaLog, attempt: number): Promise<void> {
  if (attempt === MOST_ATTEMPTS) throw conflict(log.tablePath, `other writers took each of ${attempt} versions first`);
  await sleep(Math.random() * Math.min(LONGEST_PAUSE_MS, 2 ** attempt));
}

/** For the version that has just been committed on top of `previous`. A failure is only a warning, as the rows are saved. */
export async function checkpointIfDue(
  log: DeltaLog,
  table: TableDefinition,
  previous: Snapshot | undefined,
  warn: (message: string) => void,
): Promise<void> {
  const version = (previous?.version ?? -1) + 1;
  try {
    if (isCheckpointDue(table, version, previous?.checkpointVersion ?? 0)) await writeCheckpoint(log, version);
  } catch (error) {
    warn(
      `Version ${version} of ${table.path} is saved, but its checkpoint is not. The next save tries again. ${(error as Error).message}`,
    );
  }
}
