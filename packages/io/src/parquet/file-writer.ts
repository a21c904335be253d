import { gzipSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { zstdPacker } from '../packing/zstd.ts';
import type { Shape } from '../sink/schema.ts';
import type { Emit, SinkSettings, StoredNames } from '../sink/types.ts';
import type { ColumnChunk } from './flat-chunk.ts';
import { elementsOf } from './schema.ts';
import { packSnappy } from './snappy.ts';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', zstd: 'ZSTD', none: 'UNCOMPRESSED' } as const;

type Compression = Pick<ParquetWriter, 'codec' | 'compressors'>;

export async function compressionOf({ compression = 'snappy' }: SinkSettings): Promise<Compression> {
  const ZSTD = compression === 'zstd' ? await zstdPacker() : undefined;
  return { codec: CODECS[compression], compressors: { SNAPPY: packSnappy, GZIP: (page) => gzipSync(page), ZSTD } };
}

/** One Parquet file, which is emitted a row group at a time. Callers write the chunks, and the library the footer. */
export class ParquetFile {
  readonly writer: ParquetWriter;
  readonly #bytes = new ByteWriter();

  constructor(
    columns: [name: string, shape: Shape][],
    compression: Compression,
    private readonly emit: Emit,
  ) {
    const elements = columns.flatMap(([name, shape]) => elementsOf(name, shape));
    const schema = [{ name: 'root', num_children: columns.length }, ...elements];
    this.writer = new ParquetWriter({ writer: this.#bytes, schema, ...compression });
  }

  endRowGroup(columns: ColumnChunk[], rows: number): void {
    const total = (size: 'total_uncompressed_size' | 'total_compressed_size') =>
      columns.reduce((sum, { meta_data }) => sum + (meta_data?.[size] ?? 0n), 0n);
    this.writer.row_groups.push({
      columns,
      num_rows: BigInt(rows),
      total_byte_size: total('total_uncompressed_size'),
      total_compressed_size: total('total_compressed_size'),
    });
    this.writer.num_rows += BigInt(rows);
    this.#drain();
  }

  finish(storedNames?: StoredNames): void {
    if (storedNames) this.#rename(storedNames);
    this.writer.finish();
    this.#drain();
  }

  /** Names occur only in the footer, so they can be changed just before it is written. */
  #rename(names: StoredNames): void {
    const { schema, row_groups } = this.writer;
    const storedAs = (path: string[]) => names.get(path.join('\0'));
    for (const { meta_data } of row_groups.flatMap(({ columns }) => columns))
      if (meta_data)
        meta_data.path_in_schema = meta_data.path_in_schema.map(
          (name, n, path) => storedAs(path.slice(0, n + 1))?.name ?? name,
        );
    let next = 1;
    const visit = (parent: string[]) => {
      const element = schema[next++];
      const path = [...parent, element.name];
      const stored = storedAs(path);
      if (stored) [element.name, element.field_id] = [stored.name, stored.id];
      for (let child = 0; child < (element.num_children ?? 0); child++) visit(path);
    };
    while (next < schema.length) visit([]);
  }

  #drain(): void {
    this.emit(this.#bytes.getBytes());
    this.#bytes.index = 0;
  }
}
