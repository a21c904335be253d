import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import type { ColumnMetaData } from 'hyparquet';
import { Scratch, type Workspace } from '../kernels/workspace.ts';
import { BEST_RATIO, ZSTD_BLOCK } from '../packing/blocks.ts';
import { check } from '../storage/errors.ts';
import type { ChunkBytes } from './chunk-bytes.ts';
import { DATA, DATA_V2, DICTIONARY, type PageHeader, parsePageHeader } from './page-header.ts';
import { assertCellFits, largestCell } from './row-size.ts';

/** Old writers put whole values in a header's statistics. Beyond this, it is taken for damage. */
const LONGEST_HEADER = 256 << 20;
/** The most bytes of levels and lengths that a page holds for each value. */
const MOST_OVERHEAD = 64;
/** A page with more values than this must be in an encoding that can be read a batch at a time. */
export const MOST_UNPACKED = 1 << 27;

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
  /** The repetition levels, which say where rows and lists start, if the column is in a list. */
  repetitions?: Extent;
  /** The definition levels, which say which entries have a value, if any may lack one. */
  definitions?: Extent;
  values: Extent;
}

const isPossibleSize = (codec: string, storedSize: number, size: number) =>
  size >= 0 && (codec === 'BROTLI' || size <= (codec === 'UNCOMPRESSED' ? 1 : BEST_RATIO) * storedSize);

class Unpacker {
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
    check(isPossibleSize(codec, length, size), 'a page has an impossible size');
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

/**
 * The pages of a column chunk, each valid until the next. Those that have a checksum must pass it. `skips` is given each
 * data page's number of values, and a page for which it returns true is left out without being decompressed.
 */
export function* pagesIn(
  bytes: ChunkBytes,
  chunk: ColumnMetaData,
  { isRepeated, isOptional }: { isRepeated: boolean; isOptional: boolean },
  workspace: Workspace,
  skips?: (count: number) => boolean,
): Generator<Page, undefined> {
  const { codec } = chunk;
  const unpacker = new Unpacker(workspace);
  // No page is a single byte, so a last one is padding.
  while (bytes.left > 1) {
    const header = readHeader(bytes);
    const { type, size, storedSize: length, checksum, count, encoding } = header;
    check(count >= 0, 'a page has no valid header');
    check(length >= 0 && length <= bytes.left, 'a page runs past its column');
    check(isPossibleSize(codec, length, size), 'a page has an impossible size');
    if (type !== DICTIONARY && skips?.(count)) {
      bytes.skip(length);
      continue;
    }
    const hasLargeBytes = chunk.type?.endsWith('BYTE_ARRAY') && size > largestCell();
    // The average needs only the header, so a page of one huge value is refused before it is read or unpacked.
    if (hasLargeBytes && count > 0) assertCellFits(chunk, Math.floor(size / count) - MOST_OVERHEAD);

    const stored = bytes.peek(length).subarray(0, length);
    bytes.skip(length);
    check(checksum === undefined || (crc32(stored) | 0) === checksum, 'a page fails its checksum');
    const start = stored.byteOffset;
    const end = start + length;
    const page: Page = { isDictionary: type === DICTIONARY, count, encoding, values: { start, end } };
    if (type === DATA_V2) {
      const middle = start + header.repetitionBytes;
      const after = middle + header.definitionBytes;
      check(start <= middle && middle <= after && after <= end, 'a page has too many levels');
      if (isRepeated) page.repetitions = { start, end: middle };
      if (isOptional) page.definitions = { start: middle, end: after };
      const [packed, rest] = [{ start: after, end }, size - (after - start)];
      page.values = !header.isCompressed || rest === 0 ? packed : unpacker.unpack(codec, packed, rest);
    } else {
      page.values = unpacker.unpack(codec, page.values, size);
      const nextLevels = () => {
        const levels = afterLength(page.values, workspace);
        page.values = { start: levels.end, end: page.values.end };
        return levels;
      };
      if (isRepeated && type === DATA) page.repetitions = nextLevels();
      if (isOptional && type === DATA) page.definitions = nextLevels();
    }
    if (hasLargeBytes && chunk.type === 'BYTE_ARRAY' && (page.isDictionary || encoding === 'PLAIN'))
      assertCellFits(chunk, longestIn(workspace.bytesAt(page.values.start, page.values.end - page.values.start)));
    yield page;
  }
}

/** A header's length is not stored, and statistics can make it long, so parsing is retried with more bytes. */
function readHeader(bytes: ChunkBytes): PageHeader {
  for (let held = bytes.peek(1); ; held = bytes.peek(2 * held.length)) {
    try {
      const header = parsePageHeader(held);
      bytes.skip(header.length);
      return header;
    } catch (error) {
      if (held.length >= Math.min(bytes.left, LONGEST_HEADER)) throw error;
    }
  }
}

/** The length of the longest of plain byte arrays, each of which follows four bytes that give its length. */
function longestIn(values: Buffer): number {
  let longest = 0;
  for (let at = 0; at + 4 <= values.length; at += 4 + values.readUInt32LE(at))
    longest = Math.max(longest, Math.min(values.readUInt32LE(at), values.length - at - 4));
  return longest;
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
