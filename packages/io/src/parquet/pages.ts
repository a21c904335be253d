import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import type { ColumnMetaData } from 'hyparquet';
import { Encodings } from 'hyparquet/src/constants.js';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { Scratch, type Workspace } from '../kernels/workspace.ts';

const [DATA, DICTIONARY, DATA_V2] = [0, 2, 3];
const ZSTD_BLOCK = 1 << 17;
/** No codec here packs better than about this, so a page that claims to is damaged. */
const BEST_RATIO = 1 << 15;

export const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'ZSTD', 'GZIP', 'BROTLI', 'LZ4', 'LZ4_RAW'];

let lz4: typeof import('hyparquet-compressors') | undefined;

/** Must be awaited before a page in one of these codecs is unpacked. */
export async function loadCodecs(codecs: string[]): Promise<void> {
  if (codecs.some((codec) => codec.startsWith('LZ4'))) lz4 ??= await import('hyparquet-compressors');
}

/** Addresses in a workspace. */
export interface Extent {
  start: number;
  end: number;
}

export interface Page {
  isDictionary: boolean;
  count: number;
  encoding: string;
  /** Which rows have a value, if the column is optional. */
  levels: Extent | undefined;
  values: Extent;
}

export function check(holds: unknown, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

export class Unpacker {
  readonly #target: Scratch;
  readonly #literals: Scratch;

  constructor(private readonly workspace: Workspace) {
    this.#target = new Scratch(workspace);
    this.#literals = new Scratch(workspace);
  }

  /** The unpacked bytes, valid until the next call. */
  unpack(codec: string, { start, end }: Extent, size: number): Extent {
    const { workspace } = this;
    const length = end - start;
    check(size >= 0 && (codec === 'BROTLI' || size <= BEST_RATIO * length), 'a page has an impossible size');
    if (codec === 'UNCOMPRESSED') {
      check(size === length, 'a page has the wrong size');
      return { start, end };
    }
    const target = this.#target.withRoom(size);
    if (codec === 'SNAPPY')
      check(workspace.kernels.unpackSnappy(start, length, target, size), 'a page is not valid Snappy');
    else if (codec === 'ZSTD') {
      check(
        workspace.kernels.unpackZstd(start, length, target, size, this.#literals.withRoom(ZSTD_BLOCK)),
        'a page is not valid Zstandard',
      );
    } else {
      const packed = workspace.bytesAt(start, length);
      const bytes = codec.startsWith('LZ4')
        ? lz4?.compressors[codec as 'LZ4']?.(packed, size)
        : (codec === 'GZIP' ? gunzipSync : brotliDecompressSync)(packed, { maxOutputLength: size + 1 });
      check(bytes?.length === size, 'a page has the wrong size');
      workspace.bytesAt(target, size).set(bytes);
    }
    return { start: target, end: target + size };
  }
}

/** A chunk's pages as they are stored. Those that have a checksum must pass it. */
export function* storedPagesIn(
  chunk: Buffer,
): Generator<Extent & { header: ReturnType<typeof deserializeTCompactProtocol> }> {
  const reader = { view: new DataView(chunk.buffer, chunk.byteOffset, chunk.length), offset: 0 };
  while (reader.offset < chunk.length) {
    const header = deserializeTCompactProtocol(reader);
    const [{ field_3: length, field_4: checksum }, { offset }] = [header, reader];
    check(length >= 0 && length <= chunk.length - offset, 'a page runs past its column');
    reader.offset += length;
    check(
      checksum === undefined || (crc32(chunk.subarray(offset, reader.offset)) | 0) === checksum,
      'a page fails its checksum',
    );
    yield { header, start: chunk.byteOffset + offset, end: chunk.byteOffset + reader.offset };
  }
}

/** The pages of a flat column's chunk, each valid until the next. */
export function* pagesIn(
  chunk: Buffer,
  { codec }: ColumnMetaData,
  isOptional: boolean,
  workspace: Workspace,
): Generator<Page, undefined> {
  const unpacker = new Unpacker(workspace);
  for (const { header, start, end } of storedPagesIn(chunk)) {
    const { field_1: type, field_2: size } = header;
    const details =
      type === DATA
        ? header.field_5
        : type === DICTIONARY
          ? header.field_7
          : type === DATA_V2
            ? header.field_8
            : undefined;
    check(Number.isInteger(details?.field_1) && details.field_1 >= 0, 'a page has no valid header');
    const page = {
      isDictionary: type === DICTIONARY,
      count: details.field_1,
      encoding: Encodings[type === DATA_V2 ? details.field_4 : details.field_2],
    };

    if (type === DATA_V2) {
      const levels = { start: start + details.field_6, end: start + details.field_6 + details.field_5 };
      check(start <= levels.start && levels.start <= levels.end && levels.end <= end, 'a page has too many levels');
      const [packed, rest] = [{ start: levels.end, end }, size - (levels.end - start)];
      const values = details.field_7 === false || rest === 0 ? packed : unpacker.unpack(codec, packed, rest);
      yield { ...page, levels: isOptional ? levels : undefined, values };
    } else {
      const values = unpacker.unpack(codec, { start, end }, size);
      const levels = isOptional && type === DATA ? afterLength(values, workspace) : undefined;
      yield { ...page, levels, values: { start: levels?.end ?? values.start, end: values.end } };
    }
  }
}

/** The bytes that four bytes at the start give the length of. */
export function afterLength({ start, end }: Extent, workspace: Workspace): Extent {
  const length = workspace.bytesAt(start, 4).readUInt32LE();
  check(start + 4 + length <= end, 'a page is shorter than its levels');
  return { start: start + 4, end: start + 4 + length };
}

/** Decodes Parquet's mixture of runs and bit-packed groups. Its words are those of `Runs` in assembly/parquet.ts. */
export class Runs {
  readonly #state: Int32Array;

  constructor(workspace: Workspace) {
    this.#state = workspace.array(Int32Array, 8);
  }

  get address(): number {
    return this.#state.byteOffset;
  }

  start({ start, end }: Extent, width: number, packed = 0): void {
    check(width <= 32, 'a page has values of over 32 bits');
    this.#state.set([packed > 0 ? end : start, end, width, 0, 0, packed, start, 0]);
  }
}
