import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { type Batch, ThreadfoldError } from '@threadfold/codec';
import { decompress } from 'fzstd';
import {
  type AsyncBuffer,
  type Compressors,
  type FileMetaData,
  parquetMetadataAsync,
  parquetRead,
  parquetSchema,
  type RowGroup,
} from 'hyparquet';
import { missingColumn } from '../csv/header.ts';
import type { Settings, Split } from '../source/types.ts';
import { corruptFile } from '../storage/errors.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import { exactNumber, ownValue, parsers } from './values.ts';

const BATCH_ROWS = 4096;
const compressors: Compressors = {
  GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: length + 1 }),
  BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: length + 1 }),
  ZSTD: (bytes) => decompress(bytes),
};

/** Reads, one at a time, the row groups whose middle lies in the split. */
export async function* readParquet({ file, start, end }: Split, settings: Settings): AsyncGenerator<Batch> {
  const { path, size } = file;
  const handle = fileSystemOf(path, settings.s3).open(file);
  try {
    const source: AsyncBuffer = {
      byteLength: size,
      slice(from, to = size) {
        if (from < 0 || to > size) throw corruptFile(path, 'is damaged: it points past its own end');
        return readRange(handle, file, from, to - from).buffer as ArrayBuffer;
      },
    };
    const metadata = await explained(path, () => parquetMetadataAsync(source, { parsers, initialFetchSize: 1 << 16 }));
    const stored = parquetSchema(metadata).children.map(({ element }) => element.name);
    const fromFolders = new Map(file.folderValues?.filter(([name]) => !stored.includes(name)));
    const present = [...stored, ...fromFolders.keys()];
    const names = settings.parquetColumns ?? present;
    for (const name of names) if (!present.includes(name)) throw missingColumn(name, present, path);

    for (const group of metadata.row_groups) {
      const middle = Math.min(middleOf(group), size - 1);
      if (middle < start || middle >= end) continue;
      const rows = Number(group.num_rows);
      const wanted = names.filter((name) => !fromFolders.has(name));
      const decoded = await explained(path, () => readGroup(source, metadata, group, wanted));
      for (let first = 0; first < rows; first += BATCH_ROWS) {
        const length = Math.min(BATCH_ROWS, rows - first);
        const columns = names.map((name) => {
          const column = decoded.get(name);
          if (!column) return new Array(length).fill(fromFolders.get(name));
          const onBigInt = settings.int64 === 'number' ? (value: bigint) => exactNumber(value, path, name) : undefined;
          const values = new Array(length);
          for (let row = 0; row < length; row++) values[row] = ownValue(column[first + row], onBigInt);
          return values;
        });
        yield { kind: 'rows', length, names, columns };
      }
    }
  } finally {
    handle.close();
  }
}

function middleOf({ columns }: RowGroup): number {
  const first = columns[0]?.meta_data;
  const length = columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.total_compressed_size ?? 0), 0);
  return Math.max(0, Number(first?.dictionary_page_offset || first?.data_page_offset || 0) + Math.floor(length / 2));
}

async function readGroup(
  file: AsyncBuffer,
  metadata: FileMetaData,
  group: RowGroup,
  columns: string[],
): Promise<Map<string, unknown[]>> {
  const rows = Number(group.num_rows);
  const decoded = new Map(columns.map((name) => [name, new Array<unknown>(rows)]));
  if (columns.length === 0 || rows === 0) return decoded;
  let cells = 0;
  await parquetRead({
    file,
    metadata: { ...metadata, row_groups: [group], num_rows: group.num_rows },
    columns,
    compressors,
    parsers,
    // Bytes that are not marked as text stay bytes.
    utf8: false,
    onChunk({ columnName, columnData, rowStart }) {
      const column = decoded.get(columnName) as unknown[];
      for (let i = 0; i < columnData.length; i++) column[rowStart + i] = columnData[i];
      cells += columnData.length;
    },
  });
  if (cells !== rows * columns.length) throw new Error(`a row group holds ${cells} of ${rows * columns.length} values`);
  return decoded;
}

async function explained<T>(path: string, operation: () => Promise<T>): Promise<T> {
  try {
    return await operation();
  } catch (cause) {
    if (cause instanceof ThreadfoldError) throw cause;
    const { message } = cause as Error;
    if (!/unsupported|not supported/.test(message)) {
      throw corruptFile(path, `is truncated, damaged or not Parquet (${message})`, cause);
    }
    const advice = 'Leave the column out with the option columns, or write the file in another way.';
    throw new ThreadfoldError('UNSUPPORTED_FORMAT', `Cannot read ${path}: ${message}. ${advice}`, { cause });
  }
}
