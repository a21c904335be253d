// Gathers records into row groups for a format with typed columns. Unless the user has declared the columns, their types
// are inferred from each group. When a group needs a wider schema, the file ends and another begins. The format's
// rewrite later joins those pieces under the schema of the whole output.
import { bytesOfColumn, type Column, ColumnBuilder, columnOf, sliceColumn, valueAt } from '@threadfold/codec';
import { inSourceOrder } from './column-order.ts';
import { isStoredAlike, type Schema, type Shape, united } from './schema.ts';
import { type Cells, sampleOf, schemaOf, Table } from './table.ts';
import { itemTypeOf, shapeOfColumn } from './type-inference.ts';
import type { PartWriter, Piece, SinkSettings, TableOutput } from './types.ts';
import { asColumns } from './values.ts';

/** One file of a format, whose columns are fixed. */
export interface TypedFile {
  /** Is given the cells of each column. */
  addRowGroup(cells: Cells[], length: number): void;
  finish(): Piece['footer'];
}

/** A row group is held in memory, by its writer and by its readers. */
const GROUP_BYTES = 16 << 20;
/** An item of a typed array may have one byte, and takes several more while it is encoded. */
const BYTES_PER_TYPED_ITEM = 4;

export function typedWriter(
  output: Pick<TableOutput, 'end'>,
  settings: SinkSettings,
  openFile: (columns: [name: string, shape: Shape][]) => TypedFile,
): PartWriter {
  const { rowGroupSize = 100_000, sourceColumns, types } = settings;
  const declared = settings.columns as Record<string, Shape> | undefined;
  let open: { table: Table; file: TypedFile; rows: number } | undefined;
  let schema: Schema | undefined;
  const pending = new ColumnBuilder();
  let pendingBytes = 0;

  const shapeOf = (name: string) => declared?.[name] ?? schema?.columns.get(name) ?? types?.get(name) ?? 'null';
  const begin = (table: Table) => ({
    table,
    file: openFile(table.names.map((name) => [name, shapeOf(name)])),
    rows: 0,
  });
  const end = ({ file, rows }: NonNullable<typeof open>) => {
    output.end(rows, schema, file.finish());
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
      if (open && !isStoredAlike(schema as Schema, wider)) end(open);
      schema = wider;
    }
    // A file must have a column, even with no rows.
    open ??= begin(Table.of(schema ?? (types?.size ? { form: 'objects', columns: types } : schemaOf([null]))));
    if (length > 0) open.file.addRowGroup(open.table.cellsByColumn(records, length), length);
    open.rows += length;
    pending.clear();
    pendingBytes = 0;
    return open;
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
