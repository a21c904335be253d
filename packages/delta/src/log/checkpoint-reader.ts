// Reads a checkpoint: a Parquet file with a column for each kind of action, or JSON Lines like a commit.
import { ThreadfoldError } from '@threadfold/codec';
import { below, type FileEntry } from '@threadfold/io';
import { readMetadataFile } from '@threadfold/io/metadata-file';
import { type Action, type AddFile, pathOf, type RemoveFile } from '../protocol/actions.ts';
import type { Checkpoint, DeltaLog } from './log-files.ts';

/** Decoding takes time for each column, so only the fields that are needed are read. */
const FOR_READING: Record<string, string[] | 'all'> = {
  add: ['path', 'partitionValues', 'size', 'stats', 'deletionVector'],
  metaData: 'all',
  protocol: 'all',
  txn: 'all',
  sidecar: ['path', 'sizeInBytes'],
};
const FOR_CHECKPOINTING: typeof FOR_READING = {
  ...FOR_READING,
  add: [...FOR_READING.add, 'modificationTime', 'tags'],
  remove: ['path', 'deletionTimestamp', 'extendedFileMetadata', 'partitionValues', 'size', 'deletionVector'],
  domainMetadata: 'all',
};

/** With `isComplete`, the actions have all that another checkpoint needs. Otherwise they suffice to read and change the table. */
export function readCheckpoint(log: DeltaLog, { names }: Checkpoint, isComplete: boolean): Action[] {
  const read = (path: string, size?: number): Action[] => {
    const file = size === undefined ? log.objects.stat(path) : { path, size };
    const actions = file && (path.endsWith('.json') ? log.readActions(path) : parquetActions(file, log, isComplete));
    if (actions) return actions;
    throw new ThreadfoldError('FILE_NOT_FOUND', `The checkpoint ${path} has been removed.`);
  };
  const actions = ([] as Action[]).concat(...names.map((name) => read(log.pathOf(name))));
  const sidecars = actions.filter(({ sidecar }) => sidecar).flatMap(({ sidecar }) => sidecar ?? []);
  return actions.concat(
    ...sidecars.map(({ path, sizeInBytes }) => read(pathOf(path, below(log.folder, '_sidecars')), Number(sizeInBytes))),
  );
}

function parquetActions(file: FileEntry, { s3 }: DeltaLog, isComplete: boolean): Action[] {
  const needed = isComplete ? FOR_CHECKPOINTING : FOR_READING;
  const columns = readMetadataFile(file, s3, ([action, field], all) => {
    if (action === 'add' && field === 'stats_parsed')
      return !all.some((path) => path[0] === 'add' && path[1] === 'stats');
    return Object.hasOwn(needed, action) && (needed[action] === 'all' || needed[action].includes(field));
  });
  for (const add of (columns.get('add') ?? []) as AddFile[]) {
    withNumbers(add);
    if (isComplete) add.modificationTime = Number(add.modificationTime);
  }
  for (const remove of (columns.get('remove') ?? []) as RemoveFile[]) {
    withNumbers(remove);
    remove.deletionTimestamp = Number(remove.deletionTimestamp ?? 0);
  }
  // Nearly all are additions, and a computed key is several times slower than a literal one.
  const actionOf = (kind: string, value: unknown) => (kind === 'add' ? { add: value as AddFile } : { [kind]: value });
  return ([] as Action[]).concat(
    ...Array.from(columns, ([kind, values]) => values.map((value) => actionOf(kind, value))),
  );
}

/** Parquet gives 64-bit integers as BigInts, and a commit's JSON as numbers. */
function withNumbers(file: AddFile | RemoveFile): void {
  if (typeof file.size === 'bigint') file.size = Number(file.size);
  if (file.deletionVector) file.deletionVector.cardinality = Number(file.deletionVector.cardinality);
}
