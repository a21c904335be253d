import type { AsyncBuffer, Compressors, FileMetaData, RowGroup } from 'hyparquet';
import type { Workspace } from '../kernels/workspace.ts';
import type { ColumnReader } from './chunk-reader.ts';
import { BATCH_ROWS } from './chunk-reader.ts';
import { CODECS, check, storedPagesIn, Unpacker } from './pages.ts';
import { parsers } from './values.ts';

/** Reads a row group's nested columns, and those of rarer types and encodings, through hyparquet. */
export async function readOtherColumns(
  file: AsyncBuffer,
  metadata: FileMetaData,
  group: RowGroup,
  names: string[],
  workspace: Workspace,
): Promise<Map<string, unknown[]>> {
  const decoded = new Map(names.map((name): [string, unknown[]] => [name, []]));
  if (names.length === 0) return decoded;
  const { parquetRead } = await import('hyparquet');
  let cells = 0;
  await parquetRead({
    file: withChecksums(file, group, names),
    metadata: { ...metadata, row_groups: [group], num_rows: group.num_rows },
    columns: names,
    compressors: compressorsIn(workspace),
    parsers,
    // Bytes that are not marked as text stay bytes.
    utf8: false,
    onChunk({ columnName, columnData, rowStart }) {
      const column = decoded.get(columnName) as unknown[];
      for (let i = 0; i < columnData.length; i++) column[rowStart + i] = columnData[i];
      cells += columnData.length;
    },
  });
  const expected = Number(group.num_rows) * names.length;
  check(cells === expected, `a row group holds ${cells} of ${expected} values`);
  return decoded;
}

/** hyparquet does not look at the checksums of pages. */
function withChecksums(file: AsyncBuffer, { columns }: RowGroup, names: string[]): AsyncBuffer {
  const chunks = columns.flatMap(({ meta_data: chunk }) =>
    chunk && names.includes(chunk.path_in_schema[0]) ? [chunk] : [],
  );
  return {
    byteLength: file.byteLength,
    slice(from, to) {
      const bytes = file.slice(from, to) as ArrayBuffer;
      for (const chunk of chunks) {
        const [start, length] = [
          Number(chunk.dictionary_page_offset || chunk.data_page_offset) - from,
          Number(chunk.total_compressed_size),
        ];
        if (start >= 0 && start + length <= bytes.byteLength)
          for (const _ of storedPagesIn(Buffer.from(bytes, start, length)));
      }
      return bytes;
    },
  };
}

function compressorsIn(workspace: Workspace): Compressors {
  const unpack = (codec: string) => (bytes: Uint8Array, size: number) => {
    const { top } = workspace;
    const packed = workspace.bytes(bytes.length);
    packed.set(bytes);
    const { start } = new Unpacker(workspace).unpack(
      codec,
      { start: packed.byteOffset, end: packed.byteOffset + bytes.length },
      size,
    );
    workspace.top = top;
    return new Uint8Array(workspace.bytesAt(start, size));
  };
  return Object.fromEntries(CODECS.map((codec) => [codec, unpack(codec)]));
}

export function readerOfValues(values: unknown[], convert: (value: unknown) => unknown): ColumnReader {
  let taken = 0;
  return {
    available: () => BATCH_ROWS,
    take(count) {
      taken += count;
      return Array.from({ length: count }, (_, row) => convert(values[taken - count + row]));
    },
  };
}
