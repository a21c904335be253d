import { unescape as percentDecode } from 'node:querystring';
import {
  type Batch,
  batchOf,
  type Column,
  columnOf,
  type Demand,
  Dictionary,
  isPrunable,
  isTyped,
  recordsOf,
  structOf,
  valuesOf,
} from '@threadfold/codec';
import type { FileEntry, FolderValue } from '../storage/file-system.ts';

// A save with `partitionBy`, here or in Spark, moves columns out of the files and into the names of their folders.

export const NULL_FOLDER = '__HIVE_DEFAULT_PARTITION__';

/** The columns that the folders of a file name, below the path that was asked for. */
export function folderValuesIn(path: string, askedFor: string): FolderValue[] {
  const asked = askedFor.split(/[\\/]/);
  const folders = path.split(/[\\/]/).slice(0, -1);
  const firstBelow = folders.findIndex((name, index) => name !== asked[index]);
  return (firstBelow < 0 ? [] : folders.slice(firstBelow)).flatMap((name): FolderValue[] => {
    const [, column, value] = /^([^=]+)=(.*)$/s.exec(name) ?? [];
    return column === undefined ? [] : [[percentDecode(column), value === NULL_FOLDER ? null : percentDecode(value)]];
  });
}

/** Those of a listed file, with those of the folders inside it if it is an archive. */
export function folderValuesOf(file: FileEntry, memberPath: string): FolderValue[] {
  return [...new Map([...(file.folderValues ?? []), ...folderValuesIn(memberPath, file.path)])];
}

/** Gives every file every column, with `null` where its folders name none. */
export function withSameFolderColumns(files: FileEntry[]): FileEntry[] {
  const nulls = new Map(
    files.flatMap(({ folderValues = [] }) => folderValues.map(([name]): FolderValue => [name, null])),
  );
  if (nulls.size === 0) return files;
  return files.map((file) => ({ ...file, folderValues: [...new Map([...nulls, ...(file.folderValues ?? [])])] }));
}

export const isDemanded = (name: string, demand: Demand | undefined) =>
  !demand || !isPrunable(demand) || demand.fields.has(name);

/** Makes columns that hold one value throughout. */
export function repeating(value: unknown): (length: number) => Column {
  if (value instanceof Date)
    return (length) => ({ type: 'date', times: new Float64Array(length).fill(value.getTime()) });
  if (typeof value === 'number') return (length) => new Float64Array(length).fill(value);
  if (typeof value === 'boolean')
    return (length) => ({ type: 'boolean', flags: new Uint8Array(length).fill(Number(value)) });
  if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value)
    return (length) => new BigInt64Array(length).fill(value);
  // A reducer that changed one row's bytes must not change those of the others.
  if (value instanceof Uint8Array) return (length) => Array.from({ length }, () => new Uint8Array(value));
  if (typeof value !== 'string') return (length) => new Array(length).fill(value);
  const dictionary = new Dictionary();
  const code = dictionary.codeOfString(value);
  return (length) => ({ type: 'coded', codes: new Int32Array(length).fill(code), dictionary });
}

/** For records of any shape: a plain object gains the columns that it lacks. */
export function* withFolderColumns(
  batches: Iterable<Batch>,
  all: FolderValue[],
  demand: Demand | undefined,
): Generator<Batch> {
  const values = all.filter(([name]) => isDemanded(name, demand));
  if (values.length === 0) return yield* batches;
  const makers = values.map(([, value]) => repeating(value));
  for (const batch of batches) {
    const [column, { length }] = [columnOf(batch), batch];
    if (!isTyped(column) || column.type !== 'parts' || !column.names) {
      yield batchOf(recordsOf(batch).map((record) => completed(record, values)));
      continue;
    }
    const parts = new Map(column.names.map((name, n) => [name, column.parts[n]]));
    for (const [n, [name, value]] of values.entries()) {
      const own = Array.prototype.slice.call(valuesOf(parts.get(name) ?? new Array(length), length), 0, length);
      const isAbsent = own.every((cell) => cell === undefined);
      parts.set(name, isAbsent ? makers[n](length) : own.map((cell) => (cell === undefined ? value : cell)));
    }
    yield batchOf(structOf([...parts.keys()], [...parts.values()]), length);
  }
}

function completed(record: unknown, values: FolderValue[]): unknown {
  if (typeof record !== 'object' || record === null || Object.getPrototypeOf(record) !== Object.prototype)
    return record;
  return { ...record, ...Object.fromEntries(values.filter(([name]) => !Object.hasOwn(record, name))) };
}
