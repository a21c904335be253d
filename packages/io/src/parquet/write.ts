import { gzipSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { SaveParquetOptions } from '../sink/options.ts';
import type { Emit, PartWriter, SinkSettings } from '../sink/types.ts';
import { Table } from '../sink/values.ts';
import { elementsOf, fitted, type Shape, shapeOf } from './schema.ts';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
/** A row group is held in memory, by its writer and by its readers. */
const GROUP_BYTES = 16 << 20;

export function parquetWriter(emit: Emit, settings: SinkSettings): PartWriter {
  const { compression = 'snappy', rowGroupSize = 100_000 } = settings;
  const declared = settings.columns as SaveParquetOptions['columns'];
  const bytes = new ByteWriter();
  let file: { table: Table; shapes: Shape[]; writer: ParquetWriter } | undefined;
  let pending: unknown[] = [];
  let pendingBytes = 0;

  const begin = () => {
    // A Parquet file must have a column, even with no rows.
    const table = new Table(declared && Object.keys(declared), pending.length > 0 ? pending : [null]);
    const rows = declared ? [] : pending.map((record) => table.cellsOf(record));
    const shapes = table.names.map((name, index) => declared?.[name] ?? shapeOf(rows.map((cells) => cells[index])));
    const schema = [
      { name: 'root', num_children: shapes.length },
      ...table.names.flatMap((name, index) => elementsOf(name, shapes[index])),
    ];
    const compressors = { GZIP: (page: Uint8Array) => gzipSync(page) };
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
  const writeGroup = async () => {
    file ??= begin();
    const { table, shapes, writer } = file;
    const rows = pending.map((record) => table.cellsOf(record));
    const columnData = table.names.map((name, index) => ({
      name,
      data: rows.map((cells) => fitted(cells[index], shapes[index], name)),
    }));
    pending = [];
    pendingBytes = 0;
    await writer.write({ columnData, rowGroupSize });
    drain();
    return writer;
  };

  return {
    async add(records) {
      for (const record of records) {
        pendingBytes += roughSize(record, 0);
        if (pending.push(record) >= rowGroupSize || pendingBytes >= GROUP_BYTES) await writeGroup();
      }
    },
    async finish() {
      await (await writeGroup()).finish();
      drain();
    },
  };
}

function roughSize(value: unknown, depth: number): number {
  if (typeof value === 'string') return 8 + value.length;
  if (typeof value !== 'object' || value === null || depth > 4) return 8;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  let size = 8;
  for (const item of Object.values(value)) size += roughSize(item, depth + 1);
  return size;
}
