// What a save checks before it creates a table, and warns of after it has added columns.
import { basename } from 'node:path';
import { show, ThreadfoldError } from '@threadfold/codec';
import { below, fileSystemOf, type Schema } from '@threadfold/io';
import type { DeltaLog } from '../log/log-files.ts';
import type { Snapshot } from '../log/snapshot.ts';
import type { Action } from '../protocol/actions.ts';
import type { TableDefinition } from '../protocol/table.ts';
import type { ColumnPlan } from './columns.ts';

/** A table that was created among plain Parquet files would hide them, and VACUUM would delete them. */
export function checkIsFree({ tablePath, s3 }: DeltaLog): void {
  const fileSystem = fileSystemOf(tablePath, s3);
  if (fileSystem.kindOf(tablePath.replace(/(?<=.)\/+$/, '')) !== 'folder') return;
  // Another first save may be running, or may have been killed, but only a plain save leaves the marker.
  const isOwn = (path: string) =>
    /part-\d{8}T\d{9}-[\da-f]{12}-|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/.test(basename(path));
  const strangers = fileSystem.objects.stat(below(tablePath, '_SUCCESS'))
    ? ['_SUCCESS']
    : fileSystem.list(tablePath, { keeps: (path) => !isOwn(path) });
  if (strangers.length > 0)
    throw new ThreadfoldError(
      'OUTPUT_EXISTS',
      `${tablePath} has files, but is not a Delta table. Choose another folder. To convert them, read them and save them there.`,
    );
}

/** A table that a save of no records has created has only the columns in `types`. The first records may add the others. */
export function awaitsColumns({ version, files, log }: Snapshot): boolean {
  const isOurs = ({ commitInfo }: Action) => commitInfo?.engineInfo === 'threadfold';
  return version === 0 && files.size === 0 && log.readCommit(0)?.some(isOurs) === true;
}

/** Later saves must fit the types of new columns, which these ones got for want of a value. */
export function typeWarnings(
  table: TableDefinition,
  { types, partitionBy }: ColumnPlan,
  seen: Schema | undefined,
  stored: Schema | undefined,
): string[] {
  const isNull = (name: string) =>
    ((partitionBy.includes(name) ? seen : stored)?.columns.get(name) ?? 'null') === 'null';
  const untyped = seen ? table.fields.filter(({ name }) => !types.has(name) && isNull(name)) : [];
  if (untyped.length === 0) return [];
  return [
    `${table.path} has only nulls in ${untyped.map(({ name }) => show(name)).join(', ')}, which therefore got the type string. To choose another, save with the option types and { mode: 'replace', overwriteSchema: true }.`,
  ];
}
