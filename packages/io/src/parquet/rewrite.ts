// Joins staged Parquet pieces into one file that has the schema of the whole folder. Row groups stay as they are. A column
// chunk is copied if its type is unchanged, is written as nulls if the piece lacks the column, and is decoded and encoded
// again only if its type has widened. So the cost follows the size of the pieces, not their rows times their columns.
import { type Batch, columnOf, type PartsColumn, valuesOf } from '@threadfold/codec';
import type { SchemaElement, Statistics } from 'hyparquet';
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import { isStoredAs, type Schema, type Shape } from '../sink/schema.ts';
import type { Emit, Rewrite, SinkSettings } from '../sink/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf, readRange } from '../storage/locate.ts';
import { ColumnEncoder } from './column-encoder.ts';
import { compressionOf, ParquetFile } from './file-writer.ts';
import type { ColumnChunk, RowGroup } from './flat-chunk.ts';
import { type Footer, footerOf, moved } from './join.ts';
import { readParquet } from './read.ts';

const TRAILER_BYTES = 8;

/** Returns the footer, if the settings ask for it. */
export async function rewriteParquet(
  { schema, pieces }: Rewrite,
  emit: Emit,
  settings: SinkSettings,
): Promise<Footer | undefined> {
  const output = new ParquetFile([...schema.columns], await compressionOf(settings), emit);
  for (const piece of pieces) await addPiece(output, schema, piece, settings);
  const footer = settings.singleFile || settings.reportsFooters ? footerOf(output.writer) : undefined;
  output.finish();
  return footer;
}

async function addPiece(
  output: ParquetFile,
  { columns }: Schema,
  { file, schema: own }: Rewrite['pieces'][number],
  { s3 }: SinkSettings,
): Promise<void> {
  const filled = [...own.columns].filter(([, shape]) => shape !== 'null');
  const kept = new Set(
    filled.filter(([name, shape]) => isStoredAs(shape, columns.get(name) as Shape)).map(([name]) => name),
  );
  const widened = filled.map(([name]) => name).filter((name) => !kept.has(name));
  const settings = { maxRecordSize: Infinity, s3, chosenColumns: widened };
  const batches = readParquet({ file, start: 0, end: file.size }, settings, { warn() {} });
  const handle = fileSystemOf(file.path, s3).open(file);
  const read = (start: number, length: number) =>
    readRange(handle, file, start, length, Buffer.allocUnsafeSlow(length));
  try {
    for (const group of rowGroupsOf(file, read)) {
      const rows = Number(group.num_rows);
      const encoders = new Map(widened.map((name) => [name, new ColumnEncoder(name, columns.get(name) as Shape)]));
      // No batch reaches into the next row group.
      for (let done = 0; done < rows && widened.length > 0; )
        done += addBatch((await batches.next()).value as Batch, [...encoders.values()]);
      const copy = copierOf(group, read, output);
      const chunks = [...columns].flatMap(([name, shape]) =>
        kept.has(name) ? copy(name) : (encoders.get(name) ?? nulls(name, shape, rows)).writeTo(output.writer),
      );
      output.endRowGroup(chunks, rows);
    }
  } finally {
    await batches.return(undefined);
    handle.close();
  }
}

type Read = (start: number, length: number) => Buffer;

function rowGroupsOf({ size }: FileEntry, read: Read): RowGroup[] {
  const length = read(size - TRAILER_BYTES, TRAILER_BYTES).readUInt32LE(0) + TRAILER_BYTES;
  // Statistics are only written back, and those of a binary column would not survive being decoded as text.
  const asStored = (bound: unknown) => bound as never;
  const parsers = {
    stringFromBytes: asStored,
    dateFromDays: asStored,
    timestampFromMilliseconds: asStored,
    timestampFromMicroseconds: asStored,
  };
  const { schema, row_groups } = parquetMetadata(read(size - length, length).buffer as ArrayBuffer, { parsers });
  const leaves = schema.filter(({ type }) => type);
  for (const { columns } of row_groups)
    for (const [n, { meta_data }] of columns.entries())
      if (leaves[n].converted_type === 'DECIMAL' && meta_data?.statistics)
        unscaleBounds(meta_data.statistics, leaves[n]);
  return row_groups as RowGroup[];
}

/** hyparquet has turned the bounds of a decimal into numbers. Those with too many digits to be restored are dropped. */
function unscaleBounds(statistics: Statistics, { scale = 0 }: SchemaElement): void {
  for (const bound of ['min_value', 'max_value'] as const) {
    const unscaled = Math.round(Number(statistics[bound]) * 10 ** scale);
    statistics[bound] = Math.abs(unscaled) < 2 ** 49 ? BigInt(unscaled) : undefined;
  }
  if (statistics.min_value === undefined || statistics.max_value === undefined)
    statistics.min_value = statistics.max_value = undefined;
}

function addBatch(batch: Batch, encoders: ColumnEncoder[]): number {
  for (const [n, part] of (columnOf(batch) as PartsColumn).parts.entries()) {
    const values = valuesOf(part, batch.length);
    for (let row = 0; row < batch.length; row++) encoders[n].add(values[row]);
  }
  return batch.length;
}

function nulls(name: string, shape: Shape, rows: number): ColumnEncoder {
  const encoder = new ColumnEncoder(name, shape);
  encoder.addNulls(rows);
  return encoder;
}

/** Makes the function that copies a column's chunks. The row group is read at once, since on S3 each read is a request. */
function copierOf(group: RowGroup, read: Read, { writer: { writer } }: ParquetFile): (name: string) => ColumnChunk[] {
  const first = Number(group.columns[0].file_offset);
  const bytes = read(first, Number(group.total_compressed_size));
  const byName = new Map<string | undefined, ColumnChunk[]>();
  for (const chunk of group.columns) {
    const name = chunk.meta_data?.path_in_schema[0];
    byName.set(name, [...(byName.get(name) ?? []), chunk]);
  }
  return (name) =>
    (byName.get(name) as ColumnChunk[]).map((chunk) => {
      const start = Number(chunk.file_offset);
      const copied = moved(chunk, BigInt(writer.offset - start));
      writer.appendBytes(bytes.subarray(start - first, start - first + Number(chunk.meta_data?.total_compressed_size)));
      return copied;
    });
}
