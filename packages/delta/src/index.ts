// Every process loads this entry, so it holds only what has to be there at once. The rest is behind `loadDelta`.
import { load } from '@threadfold/io';

export { type DeltaOptions, type DeltaSinkOptions, deltaSinkSettingsOf, type SaveDeltaOptions } from './options.ts';
export type { TableScan } from './read/plan.ts';
export { keyOf, partitionFolderOf } from './write/record-keys.ts';
export type { Removal } from './write/rewrite.ts';
export type { AppendTarget, PreparedAppend } from './write/stream-appends.ts';
export type { DeltaPart, DeltaTarget } from './write/task.ts';
export type { TableRead } from './write/transaction.ts';

/** The build maps this name to operations.ts. Loading is synchronous, because an RDD knows its partitions as soon as it is made, and those follow from the log. */
export const loadDelta = (): typeof import('./operations.ts') => load('threadfold-delta');
