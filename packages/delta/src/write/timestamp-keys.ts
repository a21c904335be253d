// Delta's timestamps have microseconds, and a Date has milliseconds. A row that is read and saved again therefore loses the
// last digits of its time. If that time is its key or its partition, it would be added beside its original.
import { show, ThreadfoldError } from '@threadfold/codec';
import type { AddFile } from '../protocol/actions.ts';
import { partitionIdentifier } from '../protocol/partition-values.ts';
import type { TableDefinition } from '../protocol/table.ts';

export const timestampsAmong = (names: readonly string[], { fields }: TableDefinition) =>
  names.filter((name) => fields.some((field) => field.name === name && String(field.type).startsWith('timestamp')));

/** Rounds microseconds down to whole milliseconds, as the reader does. */
export const toMillisecond = (micros: unknown) =>
  typeof micros === 'bigint' ? micros - (((micros % 1000n) + 1000n) % 1000n) : micros;

export function finerThanDate(columns: readonly string[], { path }: TableDefinition): ThreadfoldError {
  return new ThreadfoldError(
    'AMBIGUOUS_DATA',
    `${path} has a time in ${columns.map((name) => show(name)).join(' or ')} that differs from a record's only in its microseconds, which a Date cannot hold. So it is not known whether the record replaces that row. Identify the rows by other columns, or use { mode: 'replace' }.`,
  );
}

/** Throws if an old partition equals a new one only when cut to milliseconds. `columns` are those that identify a row. */
export function checkTimePartitions(
  old: AddFile[],
  added: AddFile[],
  columns: readonly string[],
  table: TableDefinition,
): void {
  const partitionColumns = table.partitionColumns.filter((name) => columns.includes(name));
  const times = timestampsAmong(partitionColumns, table);
  if (times.length === 0) return;
  const [exact, cut] = [true, false].map((isLossless) =>
    partitionIdentifier({ ...table, partitionColumns }, isLossless),
  );
  const [exactly, roughly] = [new Set(added.map(exact)), new Set(added.map(cut))];
  if (old.some((file) => roughly.has(cut(file)) && !exactly.has(exact(file)))) throw finerThanDate(times, table);
}
