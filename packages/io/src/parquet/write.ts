import { gzipSync } from 'node:zlib';
import { bytesOfColumn, type Column, ColumnBuilder, columnOf, shred, sliceColumn, valuesOf } from '@threadfold/codec';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { SaveParquetOptions } from '../sink/options.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { asColumns, Table } from '../sink/values.ts';
import { type ColumnChunk, type RowGroup, writeFlatChunk } from './flat-chunk.ts';
import { elementsOf, fitted, type Shape, shapeOfColumn } from './schema.ts';
import { packSnappy } from './snappy.ts';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
/** A row group is held in memory, by its writer and by its readers. */
const GROUP_BYTES = 16 << 20;

export function parquetWriter(emit: Emit, settings: SinkSettings): PartWriter {
  const { compression = 'snappy', rowGroupSize = 100_000 } = settings;
  const declared = settings.columns as SaveParquetOptions['columns'];
  const bytes = new ByteWriter();
  let file: { table: Table; shapes: Shape[]; writer: ParquetWriter } | undefined;
  const pending = new ColumnBuilder();
  let pendingBytes = 0;

  const begin = (records: Column, length: number) => {
    // A Parquet file must have a column, even with no rows.
    const table = new Table(declared && Object.keys(declared), length > 0 ? Table.sampleOf(records, length) : [null]);
    const columns = declared ? [] : table.columnsOf(records, length);
    const shapes = table.names.map((name, n) => declared?.[name] ?? shapeOfColumn(columns[n], length));
    const schema = [
      { name: 'root', num_children: shapes.length },
      ...table.names.flatMap((name, index) => elementsOf(name, shapes[index])),
    ];
    const compressors = { SNAPPY: packSnappy, GZIP: (page: Uint8Array) => gzipSync(page) };
    return {
      table,
      shapes,
      writer: new ParquetWriter({ writer: bytes, schema, codec: CODECS[compression], compressors }),
    };
  };
  const drain = () => {
    emit(bytes.getBytes());
    bytes.index = 0;
  };
  const writeGroup = () => {
    const [records, length] = [pending.view(), pending.length];
    file ??= begin(records, length);
    if (length > 0)
      writeRowGroup(file.writer, file.table.names, file.shapes, file.table.columnsOf(records, length), length);
    pending.clear();
    pendingBytes = 0;
    drain();
    return file.writer;
  };

  return {
    add(batch) {
      const records = asColumns(batch) ?? columnOf(batch);
      const recordBytes = Math.max(1, bytesOfColumn(records, batch.length, 32) / batch.length);
      for (let start = 0, count = 0; start < batch.length; start += count) {
        const room = Math.min(rowGroupSize - pending.length, Math.ceil((GROUP_BYTES - pendingBytes) / recordBytes));
        count = Math.min(room, batch.length - start);
        pending.append(count === batch.length ? records : sliceColumn(records, start, start + count), count);
        pendingBytes += count * recordBytes;
        if (count === room) writeGroup();
      }
    },
    async finish() {
      await writeGroup().finish();
      drain();
    },
  };
}

function writeRowGroup(
  writer: ParquetWriter,
  names: readonly string[],
  shapes: Shape[],
  cells: Column[],
  length: number,
): void {
  const columns = names.flatMap((name, n): ColumnChunk[] => {
    const shape = shapes[n];
    const flat =
      typeof shape === 'string' &&
      writeFlatChunk(writer, elementsOf(name, shape)[0], shape, shred(cells[n], length), length);
    if (flat) return [flat];
    // The library writes whole row groups, so it is given one column at a time.
    const values = valuesOf(cells[n], length);
    const data = Array.from({ length }, (_, row) => fitted(values[row], shape, name));
    writer.write({ columnData: [{ name, data }], rowGroupSize: length });
    writer.num_rows -= BigInt(length);
    return (writer.row_groups.pop() as RowGroup).columns;
  });
  const total = (size: 'total_uncompressed_size' | 'total_compressed_size') =>
    columns.reduce((sum, { meta_data }) => sum + (meta_data?.[size] ?? 0n), 0n);
  const sizes = {
    total_byte_size: total('total_uncompressed_size'),
    total_compressed_size: total('total_compressed_size'),
  };
  writer.row_groups.push({ columns, num_rows: BigInt(length), ...sizes });
  writer.num_rows += BigInt(length);
}
