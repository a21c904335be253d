// Which properties the records of a Parquet, Arrow or Avro file have, and where each comes from.
import { missingColumn } from '../csv/header.ts';
import type { Settings } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';

/** A column that the file stores, or one value for all rows: that of a folder's name, or null for a column that it lacks. */
export interface RecordField<Stored> {
  name: string;
  stored?: Stored;
  value?: unknown;
}

/** The file's own columns, then those that only other files of its table have, then those of its folders. */
export function recordFieldsOf<Stored>(
  columns: Map<string, Stored>,
  file: FileEntry,
  settings: Settings,
): RecordField<Stored>[] {
  const fields = new Map<string, RecordField<Stored>>([...columns].map(([name, stored]) => [name, { name, stored }]));
  for (const name of settings.table?.keys() ?? []) if (!fields.has(name)) fields.set(name, { name, value: null });
  for (const [name, value] of file.folderValues ?? []) if (!columns.has(name)) fields.set(name, { name, value });
  return chosenFields(fields, file, settings);
}

/** Applies the options `columns` and `fileColumn`. */
export function chosenFields<Stored>(
  fields: Map<string, RecordField<Stored>>,
  { path }: FileEntry,
  { chosenColumns, fileColumn }: Settings,
): RecordField<Stored>[] {
  if (fileColumn) fields.set(fileColumn, { name: fileColumn, value: path });
  const present = [...fields.keys()];
  const names = chosenColumns && fileColumn ? [...new Set([...chosenColumns, fileColumn])] : chosenColumns;
  return (names ?? present).map((name) => {
    if (!fields.has(name)) throw missingColumn(name, present, path);
    return fields.get(name) as RecordField<Stored>;
  });
}
