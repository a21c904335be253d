import { type Batch, Lru, ThreadfoldError } from '@threadfold/codec';
import type { FileMetaData, RowGroup, SchemaElement, SchemaTree } from 'hyparquet';
import { parquetSchema } from 'hyparquet/src/metadata.js';
import { Workspace } from '../kernels/workspace.ts';
import type { Settings, Split } from '../source/types.ts';
import { corruptFile } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import type { Kind, StoredAs } from '../table/kinds.ts';
import { chosenFields, recordFieldsOf } from '../table/record-fields.ts';
import type { ReadAt } from './chunk-bytes.ts';
import { rowsBetween, withoutRows } from './deleted-rows.ts';
import { parseFooter, TRAILER_BYTES } from './footer.ts';
import { type Field, type ParquetEnvironment, RowGroupReader } from './row-group.ts';
import { RowTooLarge } from './row-size.ts';
import { fieldFinder, kindOf, storedOf } from './stored-types.ts';

/** The tasks that share a file often run on one thread, and a job may come back to a table after reading others. */
const footers = new Lru<string, FileMetaData>(8);

export function openParquet(file: FileEntry, settings: Settings) {
  const { path, size } = file;
  const handle = fileSystemOf(path, settings.s3).open(file);
  const readAt: ReadAt = (from, into) => {
    if (!(from >= 0 && from + into.length <= size)) throw corruptFile(path, 'is damaged: it points past its own end');
    readRange(handle, file, from, into.length, into);
  };
  return { readAt, close: () => handle.close() };
}

/**
 * Reads, one at a time, the row groups whose middle lies in the split. Before each, `stopsAt` is told a position from
 * which a split would have exactly the groups that are left.
 */
export async function* readParquet(
  { file, start, end }: Split,
  settings: Settings,
  env: ParquetEnvironment,
  stopsAt?: (position: number) => boolean,
): AsyncGenerator<Batch, 'stopped' | undefined> {
  const { path, size } = file;
  const { readAt, close } = openParquet(file, settings);
  const workspace = Workspace.take();
  try {
    const metadata = footerOf(file, readAt, settings);
    const reader = new RowGroupReader(
      { path, metadata, readAt, workspace },
      fieldsOf(file, metadata, settings),
      settings,
      env,
    );
    const { top } = workspace;
    const middles = middlesOf(metadata);
    // Splits go by position, so they would reorder the groups of a file that lists them in another order.
    const mayStop = stopsAt && middles.every((middle, n) => middle < size && (n === 0 || middle > middles[n - 1]));
    const deleted = env.deletedRowsOf?.(file);
    let rowsBefore = 0;
    for (const [n, group] of metadata.row_groups.entries()) {
      const firstRow = rowsBefore;
      rowsBefore += Number(group.num_rows);
      const middle = Math.min(middles[n], size - 1);
      if (middle < start || middle >= end) continue;
      if (mayStop && stopsAt(middle)) return 'stopped';
      workspace.top = top;
      const dropped = deleted && rowsBetween(deleted, firstRow, rowsBefore);
      // Selectors report rows by their positions, among which the deleted ones must not count.
      if (dropped?.length) yield* withoutRows(await reader.open(group, { selects: false }), dropped, firstRow);
      else yield* await reader.open(group, { selects: true });
    }
  } catch (cause) {
    throw explained(path, cause);
  } finally {
    workspace.release();
    close();
  }
}

export function readFooter(file: FileEntry, settings: Settings): FileMetaData {
  const { readAt, close } = openParquet(file, settings);
  try {
    return footerOf(file, readAt, settings);
  } finally {
    close();
  }
}

/** The type of each of a file's columns. */
export function kindsIn(file: FileEntry, settings: Settings): Map<string, Kind> {
  try {
    return kindsOf(readFooter(file, settings));
  } catch (cause) {
    throw explained(file.path, cause);
  }
}

export function kindsOf(metadata: FileMetaData): Map<string, Kind> {
  // Writers make up a type for a column that holds only nulls.
  const leaves = metadata.schema.filter(({ num_children }) => !num_children);
  const isAllNull = (element: SchemaElement) =>
    metadata.row_groups.every(({ columns }) => {
      const chunk = columns[leaves.indexOf(element)]?.meta_data;
      return chunk?.statistics?.null_count === chunk?.num_values || element.logical_type?.type === 'NULL';
    });
  return new Map(
    parquetSchema(metadata).children.map((tree) => [tree.element.name, kindOf(storedOf(tree), isAllNull)]),
  );
}

function footerOf({ path, size, version }: FileEntry, readAt: ReadAt, { storedAs }: Settings): FileMetaData {
  const key = `${size} ${version} ${path}`;
  const known = version === undefined && !storedAs ? undefined : footers.get(key);
  if (known) return known;
  return footers.set(key, parseFooter(footerBytes(size, readAt)));
}

/** A file ends in its footer, the footer's length and `PAR1`. One read is enough unless the footer is long. */
function footerBytes(size: number, readAt: ReadAt): Buffer {
  const last = (length: number) => {
    const bytes = Buffer.allocUnsafeSlow(length);
    readAt(size - length, bytes);
    return bytes;
  };
  const tail = last(Math.min(size, 1 << 16));
  if (tail.length < TRAILER_BYTES || tail.toString('latin1', tail.length - 4) !== 'PAR1') return tail;
  const length = tail.readUInt32LE(tail.length - TRAILER_BYTES) + TRAILER_BYTES;
  return length > tail.length && length <= size ? last(length) : tail;
}

function tableFieldsOf(
  { path, partitionValues }: FileEntry,
  trees: SchemaTree[],
  storedAs: StoredAs,
): Map<string, Field> {
  const find = fieldFinder(
    trees.map(({ element }) => element),
    path,
  );
  return new Map(
    [...storedAs].map(([name, stored]): [string, Field] => {
      const tree = partitionValues?.has(name) ? undefined : trees[find(stored)];
      return [name, tree ? { name, stored: tree } : { name, value: partitionValues?.get(name) ?? null }];
    }),
  );
}

export function fieldsOf(file: FileEntry, metadata: FileMetaData, settings: Settings): Field[] {
  const trees = parquetSchema(metadata).children;
  if (settings.storedAs) return chosenFields(tableFieldsOf(file, trees, settings.storedAs), file, settings);
  return recordFieldsOf(new Map(trees.map((tree) => [tree.element.name, tree])), file, settings);
}

/** Every task of a file looks at all its row groups, so a thread finds their middles only once. */
const knownMiddles = new WeakMap<FileMetaData, number[]>();

function middlesOf(metadata: FileMetaData): number[] {
  if (!knownMiddles.has(metadata)) knownMiddles.set(metadata, metadata.row_groups.map(middleOf));
  return knownMiddles.get(metadata) as number[];
}

function middleOf({ columns }: RowGroup): number {
  const first = columns[0]?.meta_data;
  const length = columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.total_compressed_size ?? 0), 0);
  return (
    Math.max(0, Number(first?.dictionary_page_offset || first?.data_page_offset || 0) + Math.floor(length / 2)) || 0
  );
}

export function explained(path: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError) return cause;
  const { message } = cause as Error;
  if (cause instanceof RowTooLarge) return new ThreadfoldError('RECORD_TOO_LARGE', `${path}, ${message}`);
  // What has no name is a number that the format does not know.
  if (!/unsupported|not supported/.test(message) || /undefined/.test(message)) {
    return corruptFile(
      path,
      `is truncated, damaged or not Parquet (${message === 'unreachable' ? 'a page cannot be decoded' : message})`,
      cause,
    );
  }
  const advice = 'Leave the column out with the option columns, or write the file in another way.';
  return new ThreadfoldError('UNSUPPORTED_FORMAT', `Cannot read ${path}: ${message}. ${advice}`, { cause });
}
