import { Encodings } from 'hyparquet/src/constants.js';
import type { ParquetWriter } from 'hyparquet-writer';
import { serializeTCompactProtocol } from 'hyparquet-writer/src/thrift.js';
import type { LeafType } from '../sink/schema.ts';
import type { FlatValues } from './flat-values.ts';
import { encodeRuns } from './run-encoder.ts';
import { physicalTypeOf } from './schema.ts';

export type RowGroup = ParquetWriter['row_groups'][number];
export type ColumnChunk = RowGroup['columns'][number];

/** The content of one leaf's chunk. */
export interface ChunkContent {
  type: LeafType;
  path: string[];
  /** Encoded: the repetition levels if the leaf is in a list, and then the definition levels. */
  levels: Uint8Array[];
  /** How many positions the levels describe, and at how many of them there is a value. */
  positions: number;
  count: number;
  values: FlatValues | undefined;
}

const NO_VALUES: FlatValues = { plain: new Uint8Array(0), entries: 0, statistics: {} };

const [DATA, DICTIONARY] = [0, 2];
const [PLAIN, RLE, RLE_DICTIONARY] = (['PLAIN', 'RLE', 'RLE_DICTIONARY'] as const).map((name) =>
  Encodings.indexOf(name),
);

/** Writes one data page, after a dictionary page if the values have one. */
export function writeChunk(
  { writer, codec, compressors }: ParquetWriter,
  { type, path, levels, positions, count, values = NO_VALUES }: ChunkContent,
): ColumnChunk {
  const start = writer.offset;
  let unpackedSize = 0;
  const writePage = (kind: number, details: object, bytes: Uint8Array) => {
    const [packed, before] = [compressors[codec]?.(bytes) ?? bytes, writer.offset];
    const header = { field_1: kind, field_2: bytes.length, field_3: packed.length };
    serializeTCompactProtocol(writer, { ...header, [kind === DATA ? 'field_5' : 'field_7']: details });
    unpackedSize += writer.offset - before + bytes.length;
    writer.appendBytes(packed);
  };
  const { plain, entries, indexes, statistics } = values;
  if (indexes) writePage(DICTIONARY, { field_1: entries, field_2: PLAIN }, plain);
  const dataStart = writer.offset;
  const width = Math.max(1, 32 - Math.clz32(entries - 1));
  const parts = levels.flatMap((encoded) => [new Uint8Array(Uint32Array.of(encoded.length).buffer), encoded]);
  parts.push(...(indexes ? [Uint8Array.of(width), encodeRuns(indexes, width)] : [plain]));
  writePage(
    DATA,
    { field_1: positions, field_2: indexes ? RLE_DICTIONARY : PLAIN, field_3: RLE, field_4: RLE },
    Buffer.concat(parts),
  );

  return {
    file_offset: BigInt(start),
    meta_data: {
      type: physicalTypeOf(type),
      encodings: indexes ? ['PLAIN', 'RLE', 'RLE_DICTIONARY'] : ['PLAIN', 'RLE'],
      path_in_schema: path,
      codec,
      num_values: BigInt(positions),
      total_uncompressed_size: BigInt(unpackedSize),
      total_compressed_size: BigInt(writer.offset - start),
      data_page_offset: BigInt(dataStart),
      dictionary_page_offset: indexes && BigInt(start),
      statistics: { ...statistics, null_count: BigInt(positions - count) },
    },
  };
}
