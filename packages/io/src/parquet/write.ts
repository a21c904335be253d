import { gzipSync } from 'node:zlib';
import { bytesOfColumn, type Column, ColumnBuilder, columnOf, shred, sliceColumn, valuesOf } from '@threadfold/codec';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { zstdPacker } from '../packing/zstd.ts';
import type { SaveParquetOptions } from '../sink/options.ts';
import { isStoredAlike, type Schema, type Shape, settled, united } from '../sink/schema.ts';
import { sampleOf, schemaOf, Table } from '../sink/table.ts';
import type { PartWriter, SinkSettings, TableOutput } from '../sink/types.ts';
import { asColumns } from '../sink/values.ts';
import { type ColumnChunk, type RowGroup, writeFlatChunk } from './flat-chunk.ts';
import { footerOf } from './join.ts';
import { elementsOf, fitted, shapeOfColumn } from './schema.ts';
import { packSnappy } from './snappy.ts';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', zstd: 'ZSTD', none: 'UNCOMPRESSED' } as const;
/** A row group is held in memory, by its writer and by its readers. */
const GROUP_BYTES = 16 << 20;

/** With `fixed`, the records are objects that are known to fit it. */
export async function parquetWriter(output: TableOutput, settings: SinkSettings, fixed?: Schema): Promise<PartWriter> {
  const { compression = 'snappy', rowGroupSize = 100_000 } = settings;
  const declared = settings.columns as SaveParquetOptions['columns'];
  const compressors = {
    SNAPPY: packSnappy,
    GZIP: (page: Uint8Array) => gzipSync(page),
    ZSTD: compression === 'zstd' ? await zstdPacker() : undefined,
  };
  let bytes: ByteWriter;
  let file: { table: Table; shapes: Shape[]; writer: ParquetWriter } | undefined;
  let schema = fixed;
  const pending = new ColumnBuilder();
  let pendingBytes = 0;

  const begin = (table: Table) => {
    const shapes = table.names.map((name) => declared?.[name] ?? schema?.columns.get(name) ?? 'null');
    const elements = [
      { name: 'root', num_children: shapes.length },
      ...table.names.flatMap((name, index) => elementsOf(name, shapes[index])),
    ];
    bytes = new ByteWriter();
    return {
      table,
      shapes,
      writer: new ParquetWriter({ writer: bytes, schema: elements, codec: CODECS[compression], compressors }),
    };
  };
  const drain = () => {
    output.emit(bytes.getBytes());
    bytes.index = 0;
  };
  const end = (writer: ParquetWriter) => {
    const footer = settings.singleFile ? footerOf(writer) : undefined;
    writer.finish();
    drain();
    output.end(Number(writer.num_rows), schema, footer);
    file = undefined;
  };
  const writeGroup = () => {
    const [records, length] = [pending.view(), pending.length];
    if (declared) file ??= begin(Table.chosen(Object.keys(declared), length > 0 ? sampleOf(records, length) : []));
    else if (!fixed && length > 0) {
      const wider = united(schema, typedSchemaOf(records, length));
      if (file && !isStoredAlike(schema as Schema, wider)) end(file.writer);
      schema = wider;
    }
    // A Parquet file must have a column, even with no rows.
    file ??= begin(Table.of(schema ?? schemaOf([null])));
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
    finish: () => end(writeGroup()),
  };
}

function typedSchemaOf(records: Column, length: number): Schema {
  const schema = schemaOf(sampleOf(records, length));
  const cells = Table.of(schema).columnsOf(records, length);
  return {
    ...schema,
    columns: new Map([...schema.columns.keys()].map((name, n) => [name, shapeOfColumn(cells[n], length)])),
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
    const shape = settled(shapes[n]);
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
