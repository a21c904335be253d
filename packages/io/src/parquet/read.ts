import { type Batch, Lru, ThreadfoldError } from '@threadfold/codec';
import type { AsyncBuffer, FileMetaData, RowGroup } from 'hyparquet';
import { parquetMetadataAsync, parquetSchema } from 'hyparquet/src/metadata.js';
import { missingColumn } from '../csv/header.ts';
import { Workspace } from '../kernels/workspace.ts';
import type { ReadEnvironment, Settings, Split } from '../source/types.ts';
import { corruptFile } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import { type Field, RowGroupReader } from './row-group.ts';
import { parsers } from './values.ts';

/** The tasks that share a file often run on one thread, one after the other. */
const footers = new Lru<string, FileMetaData>(2);

/** Reads, one at a time, the row groups whose middle lies in the split. */
export async function* readParquet(
  { file, start, end }: Split,
  settings: Settings,
  env: ReadEnvironment,
): AsyncGenerator<Batch> {
  const { path, size } = file;
  const handle = fileSystemOf(path, settings.s3).open(file);
  const workspace = Workspace.take();
  const read = (from: number, length: number, into: (length: number) => Buffer) => {
    if (!(from >= 0 && length >= 0 && from + length <= size))
      throw corruptFile(path, 'is damaged: it points past its own end');
    return readRange(handle, file, from, length, into(length));
  };
  const source: AsyncBuffer = {
    byteLength: size,
    slice: (from, to = size) => read(from, to - from, Buffer.allocUnsafeSlow).buffer as ArrayBuffer,
  };
  const load = (from: number, length: number) => read(from, length, () => workspace.bytes(length));
  try {
    const metadata = await footerOf(file, source);
    const reader = new RowGroupReader(
      { path, metadata, source, load, workspace },
      fieldsOf(file, metadata, settings),
      settings.int64 === 'number',
      env,
    );
    const { top } = workspace;
    for (const group of metadata.row_groups) {
      const middle = Math.min(middleOf(group), size - 1);
      if (middle < start || middle >= end) continue;
      workspace.top = top;
      yield* await reader.open(group);
    }
  } catch (cause) {
    throw explained(path, cause);
  } finally {
    workspace.release();
    handle.close();
  }
}

async function footerOf({ path, size, version }: FileEntry, source: AsyncBuffer): Promise<FileMetaData> {
  const key = `${size} ${version} ${path}`;
  const known = version === undefined ? undefined : footers.get(key);
  return known ?? footers.set(key, await parquetMetadataAsync(source, { parsers, initialFetchSize: 1 << 16 }));
}

function fieldsOf({ path, folderValues = [] }: FileEntry, metadata: FileMetaData, settings: Settings): Field[] {
  const fields = new Map(
    parquetSchema(metadata).children.map((tree): [string, Field] => [
      tree.element.name,
      { name: tree.element.name, tree },
    ]),
  );
  for (const [name, value] of new Map(folderValues)) if (!fields.has(name)) fields.set(name, { name, value });
  const present = [...fields.keys()];
  return (settings.parquetColumns ?? present).map((name) => {
    if (!fields.has(name)) throw missingColumn(name, present, path);
    return fields.get(name) as Field;
  });
}

function middleOf({ columns }: RowGroup): number {
  const first = columns[0]?.meta_data;
  const length = columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.total_compressed_size ?? 0), 0);
  return (
    Math.max(0, Number(first?.dictionary_page_offset || first?.data_page_offset || 0) + Math.floor(length / 2)) || 0
  );
}

function explained(path: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError) return cause;
  const { message } = cause as Error;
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
