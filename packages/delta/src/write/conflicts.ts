// Optimistic concurrency. A save whose version another writer has taken tries the next one, unless its result would then
// differ from running after that writer:
//
//   append              never conflicts over rows
//   replace             conflicts with any change of rows
//   replacePartitions   conflicts with a change of rows in its own partitions
//   upsert              finds its matches again, so it conflicts only if its records were computed from the table itself
//
// A compaction changes no rows. A change of columns is a conflict unless the save's files still fit.
import { show, ThreadfoldError } from '@threadfold/codec';
import type { DeltaLog } from '../log/log-files.ts';
import type { Action, AddFile, RemoveFile } from '../protocol/actions.ts';
import type { Field } from '../protocol/schema.ts';
import { fieldNamed, type TableDefinition } from '../protocol/table.ts';
import { type ColumnPlan, tableWith } from './columns.ts';

export const conflict = (path: string, cause: string) =>
  new ThreadfoldError(
    'COMMIT_CONFLICT',
    `Nothing was saved to ${path}, because ${cause}. Run the job again, with a new sc.deltaTable if it reads the table.`,
  );

/** Throws if one of the commits from version `first` to `last` has changed rows in a file that `affects` the save. */
export function checkRowChanges(
  log: DeltaLog,
  [first, last]: [number, number],
  affects: (file: AddFile | RemoveFile, commit: Action['commitInfo']) => boolean,
): void {
  for (let version = first; version <= last; version++) {
    const actions = log.readCommit(version);
    if (!actions)
      throw conflict(
        log.tablePath,
        `version ${version}, which came after the one that the job read, is no longer in the log`,
      );
    const commit = actions.find(({ commitInfo }) => commitInfo)?.commitInfo;
    const changed = actions
      .map(({ add, remove }) => add ?? remove)
      .find((file) => file && file.dataChange !== false && affects(file, commit));
    if (changed)
      throw conflict(
        log.tablePath,
        `another writer has meanwhile committed version ${version}${commit?.operation ? ` (${commit.operation})` : ''}, whose change of ${changed.path} this save would undo`,
      );
  }
}

/**
 * The table as the save must commit it on top of `current`. `planned` is what it would have committed on top of `base`,
 * which is undefined if it would have created the table.
 */
export function rebased(
  { base, planned, current }: { base: TableDefinition | undefined; planned: TableDefinition; current: TableDefinition },
  { kept }: Pick<ColumnPlan, 'kept'>,
  { mergeSchema = false, overwriteSchema = false },
): TableDefinition {
  const { path } = current;
  const isSame = (a: unknown, b: unknown) => JSON.stringify(a) === JSON.stringify(b);
  if (base && base.metadata.id !== current.metadata.id)
    throw conflict(path, 'another table has meanwhile taken its place');
  const hasSameColumns =
    base && isSame([base.fields, base.partitionColumns], [current.fields, current.partitionColumns]);
  if (planned.mapping !== current.mapping)
    throw conflict(path, 'another writer has meanwhile changed its column mapping');
  if (hasSameColumns) return tableWith(planned.fields, planned.partitionColumns, current, path);
  if (overwriteSchema || !isSame(planned.partitionColumns, current.partitionColumns))
    throw conflict(path, 'another writer has meanwhile changed its columns or its partitioning');
  const added = planned.fields.filter(({ name }) => !fieldNamed(current, name));
  const mayAdd = (name: string) =>
    (base !== undefined || mergeSchema) &&
    !fieldNamed({ fields: kept }, name) &&
    !current.fields.some((field) => field.name.toLowerCase() === name.toLowerCase());
  const misfit =
    added.find(({ name }) => !mayAdd(name)) ??
    current.fields.find((field) => {
      const own = fieldNamed(planned, field.name);
      return own ? !isSame(withoutComment(own), withoutComment(field)) : !field.nullable;
    });
  if (misfit)
    throw conflict(
      path,
      `another writer has meanwhile given it other columns, among which ${show(misfit.name)} does not fit`,
    );
  return tableWith([...current.fields, ...added], current.partitionColumns, current, path);
}

const withoutComment = ({ type, nullable, metadata: { comment: _, ...metadata } = {} }: Field) => [
  type,
  nullable,
  metadata,
];
