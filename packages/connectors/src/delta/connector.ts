import {
  type DeltaPart,
  type DeltaTarget,
  keyOf,
  loadDelta,
  partitionFolderOf,
  type Removal,
  type TableScan,
} from '@threadfold/delta';
import type { Connector } from '@threadfold/engine';
import type { SourcePartition } from '@threadfold/io';

/** The task side of Delta Lake tables. */
export const delta: Connector<TableScan, SourcePartition, DeltaTarget, DeltaPart> = {
  read: (scan, partition, context) => loadDelta().readSplits(scan, partition, context),
  async locate(scan, partition, position, context) {
    const found = await loadDelta().locateRecord(scan, partition, position, context);
    return found && { record: found.record, place: found.file };
  },
  async write(target, batches, context) {
    const part = await loadDelta().writePart(target, batches, context);
    return { part, records: part.records };
  },
  procedures: { removeMatches: (removal: Removal) => loadDelta().removeMatches(removal) },
  functions: { deltaFolderOf: partitionFolderOf, deltaKeyOf: keyOf },
};
