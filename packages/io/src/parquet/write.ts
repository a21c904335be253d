// Writes records as Parquet. Unless the user has declared the columns, their types are inferred from each row group. When
// a group needs a wider schema, the file ends and another begins, and `rewrite.ts` later joins those pieces.
import {
  bytesOfColumn,
  type Column,
  ColumnBuilder,
  columnOf,
  shred,
  sliceColumn,
  valueAt,
  valuesOf,
} from '@threadfold/codec';
import type { ParquetWriter } from 'hyparquet-writer';
import { inSourceOrder } from '../sink/column-order.ts';
import { isStoredAlike, type Schema, type Shape, settled, united } from '../sink/schema.ts';
import { type Cells, sampleOf, schemaOf, Table } from '../sink/table.ts';
import type { PartWriter, SinkSettings, TableOutput } from '../sink/types.ts';
import { asColumns } from '../sink/values.ts';
import { ColumnEncoder } from './column-encoder.ts';
import { compressionOf, ParquetFile } from './file-writer.ts';
import type { ColumnChunk } from './flat-chunk.ts';
import { footerOf } from './join.ts';
import { itemTypeOf, shapeOfColumn } from './schema.ts';
import { writeTypedChunks } from './typed-chunks.ts';

/** A row group is held in memory, by its writer and by its readers. */
const GROUP_BYTES = 16 << 20;
/** An item of a typed array may have one byte, and takes several more while it is encoded. */
const BYTES_PER_TYPED_ITEM = 4;

export async function parquetWriter(output: TableOutput, settings: SinkSettings): Promise<PartWriter> {
  const { rowGroupSize = 100_000, sourceColumns, types } = settings;
  const declared = settings.columns as Record<string, Shape> | undefined;
  const compression = await compressionOf(settings);
  let open: { table: Table; shapes: Shape[]; file: ParquetFile } | undefined;
  let schema: Schema | undefined;
  const pending = new ColumnBuilder();
  let pendingBytes = 0;

  const begin = (table: Table) => {
    const shapes = table.names.map(
      (name) => declared?.[name] ?? schema?.columns.get(name) ?? types?.get(name) ?? 'null',
    );
    const columns = table.names.map((name, n): [string, Shape] => [name, shapes[n]]);
    return { table, shapes, file: new ParquetFile(columns, compression, output.emit) };
  };
  const end = (file: ParquetFile) => {
    const footer = settings.singleFile || settings.reportsFooters ? footerOf(file.writer) : undefined;
    file.finish(settings.storedNames);
    output.end(Number(file.writer.num_rows), schema, footer);
    open = undefined;
  };
  const writeGroup = () => {
    const [records, length] = [pending.view(), pending.length];
    if (declared) {
      open ??= begin(
        Table.chosen(inSourceOrder(Object.keys(declared), sourceColumns), length > 0 ? sampleOf(records, length) : []),
      );
    } else if (length > 0) {
      const wider = united(schema, typedSchemaOf(records, length, settings));
      if (open && !isStoredAlike(schema as Schema, wider)) end(open.file);
      schema = wider;
    }
    // A Parquet file must have a column, even with no rows.
    open ??= begin(Table.of(schema ?? (types?.size ? { form: 'objects', columns: types } : schemaOf([null]))));
    const { table, shapes, file } = open;
    if (length > 0) {
      const chunks = table
        .cellsByColumn(records, length)
        .flatMap((cells, n) => writeColumn(file.writer, table.names[n], shapes[n], cells, length));
      file.endRowGroup(chunks, length);
    }
    pending.clear();
    pendingBytes = 0;
    return file;
  };

  return {
    add(batch) {
      if (batch.length === 0) return;
      const records = asColumns(batch) ?? columnOf(batch);
      const recordBytes =
        Math.max(1, bytesOfColumn(records, batch.length, 32) / batch.length) +
        BYTES_PER_TYPED_ITEM * typedItemsIn(valueAt(records, 0), 0);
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

function typedItemsIn(value: unknown, depth: number): number {
  if (typeof value !== 'object' || value === null || depth > 3) return 0;
  if (ArrayBuffer.isView(value)) return itemTypeOf(value) ? (value as Float32Array).length : 0;
  return Object.values(value).reduce((total: number, part) => total + typedItemsIn(part, depth + 1), 0);
}

function typedSchemaOf(records: Column, length: number, { sourceColumns, types, dateType }: SinkSettings): Schema {
  const schema = schemaOf(sampleOf(records, length), sourceColumns);
  const cells = Table.of(schema).cellsByColumn(records, length);
  const shapeOf = ({ values, rows }: Cells) => withDateType(shapeOfColumn(values, rows?.length ?? length), dateType);
  return {
    ...schema,
    columns: new Map([...schema.columns.keys()].map((name, n) => [name, types?.get(name) ?? shapeOf(cells[n])])),
  };
}

function withDateType(shape: Shape, type: SinkSettings['dateType']): Shape {
  if (!type || typeof shape === 'string' || 'key' in shape) return shape === 'date' ? (type ?? shape) : shape;
  if ('item' in shape) return { item: withDateType(shape.item, type) };
  return { fields: new Map([...shape.fields].map(([name, field]) => [name, withDateType(field, type)])) };
}

function writeColumn(writer: ParquetWriter, name: string, given: Shape, cells: Cells, length: number): ColumnChunk[] {
  const [shape, { rows }] = [settled(given), cells];
  const typed = !rows && writeTypedChunks(writer, name, shape, shred(cells.values, length), length);
  if (typed) return typed;
  const encoder = new ColumnEncoder(name, shape);
  const count = rows?.length ?? length;
  const values = valuesOf(cells.values, count);
  let next = 0;
  for (let n = 0; n < count; n++) {
    const row = rows ? rows[n] : n;
    if (row > next) encoder.addNulls(row - next);
    encoder.add(values[n]);
    next = row + 1;
  }
  encoder.addNulls(length - next);
  return encoder.writeTo(writer);
}
