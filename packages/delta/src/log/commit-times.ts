// The time of a commit is that of its file, unless the table keeps in-commit timestamps, which survive copying.
import { ThreadfoldError } from '@threadfold/codec';
import { isEnabled, type TableDefinition } from '../protocol/table.ts';
import type { DeltaLog } from './log-files.ts';
import { earliestIn, type Snapshot } from './snapshot.ts';

export const hasInCommitTimestamps = (table: TableDefinition) =>
  isEnabled(table, 'delta.enableInCommitTimestamps') &&
  table.protocol.writerFeatures?.includes('inCommitTimestamp') === true;

export function commitTimeOf(log: DeltaLog, table: TableDefinition, version: number): number {
  const since = Number(table.properties['delta.inCommitTimestampEnablementVersion'] ?? 0);
  const actions = hasInCommitTimestamps(table) && version >= since ? log.readCommit(version) : undefined;
  const own = actions?.find(({ commitInfo }) => commitInfo)?.commitInfo?.inCommitTimestamp;
  return own ?? Math.floor(log.objects.stat(log.commitPath(version))?.modified ?? NaN);
}

/** The last version that was committed at this time or before. */
export function versionAt({ log, table }: Snapshot, time: number): number {
  const listing = log.list();
  const versions = listing.commits.filter((version) => version >= (earliestIn(listing) ?? 0));
  let [low, high] = [0, versions.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (commitTimeOf(log, table, versions[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  if (low > 0) return versions[low - 1];
  const first =
    versions.length > 0
      ? ` Its earliest is from ${new Date(commitTimeOf(log, table, versions[0])).toISOString()}.`
      : '';
  throw new ThreadfoldError(
    'VERSION_NOT_FOUND',
    `${log.tablePath} has no version from ${new Date(time).toISOString()} or before.${first}`,
  );
}
