// The Parquet files that a save writes, and their `add` actions.
import { folderValuesIn, type Piece, type Shape, type SinkSettings } from '@threadfold/io';
import type { SaveSettings } from '../options.ts';
import { type AddFile, uriOf } from '../protocol/actions.ts';
import { type Field, physicalNameOf, storedNamesOf } from '../protocol/schema.ts';
import { fieldNamed, type TableDefinition } from '../protocol/table.ts';
import { nullRefused } from './not-null.ts';
import { statisticsText } from './statistics.ts';

/** What the Parquet writer needs to know, apart from the columns. */
export function writerSettingsOf(
  { compression, rowGroupSize, s3 }: Pick<SaveSettings, 'compression' | 'rowGroupSize' | 's3'>,
  table: TableDefinition | undefined,
): SinkSettings {
  const storedNames = table && table.mapping !== 'none' ? storedNamesOf(table.fields) : undefined;
  return { compression, rowGroupSize, s3, storedNames, mode: 'append', dateType: 'timestamp', reportsFooters: true };
}

/** Partition columns are only in the log. */
export const storedColumnsOf = (types: Iterable<[string, Shape]>, partitionBy: string[]) =>
  [...types].filter(([name]) => !partitionBy.includes(name));

/** The partition values in a new file's folders, by physical column name. */
export function partitionValuesOf({ name }: Piece, table: TableDefinition): AddFile['partitionValues'] {
  const values = folderValuesIn(name, '').map(([column, text]) => {
    const field = fieldNamed(table, column) as Field;
    if (text === null && !field.nullable) throw nullRefused(column, table.path);
    return [physicalNameOf(field, table.mapping), text];
  });
  return Object.fromEntries(values);
}

export function addActionOf(
  file: Piece,
  partitionValues: AddFile['partitionValues'],
  table: TableDefinition,
  key?: readonly string[],
): AddFile {
  const stats = statisticsText(file, table, key);
  return {
    path: uriOf(file.name),
    partitionValues,
    size: file.bytes,
    modificationTime: Date.now(),
    dataChange: true,
    stats,
  };
}
