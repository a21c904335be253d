// A task's side of a scan. It drops the files that the job's predicates rule out, by their partition values and their
// statistics, and hands the others to the Parquet reader.
import { type Batch, type Pushdown, ThreadfoldError } from '@threadfold/codec';
import {
  boundsOfValue,
  type FileEntry,
  isDemanded,
  mayMatch,
  placeOfRecord,
  type ReadEnvironment,
  readPartition,
  type SourcePartition,
} from '@threadfold/io';
import { fieldNamed } from '../protocol/table.ts';
import { deletedRowsIn } from './deletion-vectors.ts';
import { boundsOf, type FileStatistics, statisticsIn, UNKNOWN } from './file-statistics.ts';
import type { DataFile, TableScan } from './plan.ts';

export async function* readSplits(
  scan: TableScan,
  partition: SourcePartition,
  env: ReadEnvironment,
): AsyncGenerator<Batch> {
  const spec = { format: 'parquet', settings: scan.settings } as const;
  try {
    yield* readPartition(spec, needed(partition, scan, env), { ...env, deletedRowsOf: deletedRowsReader(scan) });
  } catch (error) {
    if (error instanceof ThreadfoldError && error.code === 'FILE_NOT_FOUND')
      error.message += ` The log of ${scan.table.path} lists it. If this is an old version of the table, VACUUM may have removed its files.`;
    throw error;
  }
}

/** The record at a position among those that `readSplits` gives. */
export function locateRecord(
  scan: TableScan,
  partition: SourcePartition,
  position: number,
  env: Pick<ReadEnvironment, 'classes' | 'predicates' | 'rulesOut'>,
) {
  const given = { ...env, deletedRowsOf: deletedRowsReader(scan) };
  return placeOfRecord({ format: 'parquet', settings: scan.settings }, needed(partition, scan, env), position, given);
}

function deletedRowsReader({ table, settings }: TableScan): (file: FileEntry) => Uint32Array | undefined {
  return ({ deletionVector }: DataFile) =>
    deletionVector ? deletedRowsIn(deletionVector, table.path, settings.s3) : undefined;
}

function needed({ splits }: SourcePartition, scan: TableScan, pushdown: Pushdown): SourcePartition {
  const prunes = pushdown.rulesOut || pushdown.predicates?.length;
  return { splits: prunes ? splits.filter(({ file }) => mayHaveMatch(file, scan, pushdown)) : splits };
}

/** False only if it is certain that the job needs no row of the file. */
function mayHaveMatch(
  file: DataFile,
  { table, settings }: TableScan,
  { predicates = [], rulesOut, demand }: Pushdown,
): boolean {
  const { chosenColumns, fileColumn } = settings;
  let statistics: FileStatistics | undefined;
  const summaryOf = (name: string) => {
    if (name === fileColumn) return { constant: file.path };
    const field = (chosenColumns?.includes(name) ?? true) ? fieldNamed(table, name) : undefined;
    if (!field) return undefined;
    if (file.partitionValues?.has(name)) return { constant: file.partitionValues.get(name) };
    statistics ??= statisticsIn(file);
    return boundsOf(field, statistics, table, settings) ?? { constant: null };
  };
  if (!predicates.every((predicate) => mayMatch(predicate, summaryOf))) return false;
  if (!rulesOut) return true;
  const names = [...(chosenColumns ?? table.fields.map(({ name }) => name)), ...(fileColumn ? [fileColumn] : [])];
  const bounds = names
    .filter((name) => isDemanded(name, demand))
    .map((name) => {
      const summary = summaryOf(name) ?? UNKNOWN;
      return [name, 'constant' in summary ? boundsOfValue(summary.constant) : summary] as const;
    });
  return !rulesOut(new Map(bounds));
}
