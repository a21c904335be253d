// Avro's object container file, which can be split because a random marker of 16 bytes ends the header and each block:
//
//   "Obj" 1, metadata with the schema and the codec, marker, (record count, byte count, compressed records, marker)*
import { crc32, inflateRawSync } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import { fileStream, streamOf } from '../bytes/byte-stream.ts';
import { Window } from '../bytes/window.ts';
import { BEST_RATIO, unpackBlock } from '../packing/blocks.ts';
import { bunzipped } from '../packing/bzip2.ts';
import { load } from '../packing/load.ts';
import { unzstded } from '../packing/zstd.ts';
import { check } from '../storage/errors.ts';
import type { FileEntry, ReadableFile } from '../storage/file-system.ts';
import { Cursor } from './cursor.ts';

export interface Header {
  schema: string;
  codec: string;
  marker: Buffer;
  /** The position of the first block. */
  end: number;
}

export interface StoredBlock {
  records: number;
  /** Valid until the next block is pulled. */
  bytes: Buffer;
}

const MAGIC = 'Obj\x01';
const MARKER_BYTES = 16;
const LONGEST_VARINT = 10;
const SEARCHED_BYTES = 1 << 16;

/** Reads a file from a position on. */
class Input {
  readonly window: Window;

  constructor(
    handle: ReadableFile,
    private readonly file: FileEntry,
    start: number,
  ) {
    this.window = new Window(fileStream(handle, file, start), start);
  }

  take(length: number): Buffer {
    check(length >= 0 && this.window.position + length <= this.file.size, 'it ends too soon');
    const bytes = this.window.peek(length);
    this.window.from += length;
    return bytes;
  }

  int(): number {
    const cursor = new Cursor(this.window.peek(LONGEST_VARINT));
    const value = cursor.int();
    this.window.from += cursor.position;
    return value;
  }
}

export function readHeader(handle: ReadableFile, file: FileEntry): Header {
  const input = new Input(handle, file, 0);
  check(input.take(MAGIC.length).toString('latin1') === MAGIC, 'it does not start as an Avro file does');
  const metadata = new Map<string, string>();
  const text = () => input.take(input.int()).toString();
  for (let count = input.int(); count !== 0; count = input.int()) {
    // A negative count is followed by a size in bytes.
    if (count < 0) input.int();
    for (let left = Math.abs(count); left > 0; left--) metadata.set(text(), text());
  }
  const schema = metadata.get('avro.schema');
  check(schema, 'it has no schema');
  const marker = Buffer.from(input.take(MARKER_BYTES));
  return { schema, codec: metadata.get('avro.codec') ?? 'null', marker, end: input.window.position };
}

/** The blocks that start at `start` or later, and before `end`. */
export function* blocksIn(
  handle: ReadableFile,
  file: FileEntry,
  header: Header,
  start: number,
  end: number,
): Generator<StoredBlock> {
  const input = new Input(handle, file, Math.max(start, header.end) - MARKER_BYTES);
  const { window } = input;
  for (let found = -1; found < 0; ) {
    const bytes = window.peek(SEARCHED_BYTES);
    found = bytes.indexOf(header.marker);
    if (found < 0 && (bytes.length < SEARCHED_BYTES || window.position >= end)) return;
    window.from += found < 0 ? SEARCHED_BYTES - MARKER_BYTES : found + MARKER_BYTES;
  }
  while (window.position < end) {
    const [records, size] = [input.int(), input.int()];
    check(records >= 0 && size >= 0, 'a block has no valid header');
    const bytes = input.take(size + MARKER_BYTES);
    check(header.marker.equals(bytes.subarray(size)), 'a block does not end in the sync marker');
    yield { records, bytes: bytes.subarray(0, size) };
  }
}

export async function decompressed(bytes: Buffer, codec: string, path: string): Promise<Buffer> {
  switch (codec) {
    case 'null':
      return bytes;
    case 'deflate':
      return inflateRawSync(bytes, { chunkSize: 1 << 17 });
    case 'snappy':
      return unsnappied(bytes);
    case 'zstandard':
    case 'bzip2': {
      const pieces = (codec === 'bzip2' ? bunzipped : unzstded)(streamOf([bytes].values()), path);
      return Buffer.concat(Array.from(pieces, (piece) => Buffer.from(piece)));
    }
    case 'xz': {
      const { XzReadableStream } = load<typeof import('xz-decompress')>('xz-decompress');
      const pieces: Buffer[] = [];
      for await (const piece of new XzReadableStream(new Blob([bytes as Buffer<ArrayBuffer>]).stream()))
        pieces.push(Buffer.from(piece));
      return Buffer.concat(pieces);
    }
    default:
      throw new ThreadfoldError(
        'UNSUPPORTED_FORMAT',
        `${path} has the Avro codec ${JSON.stringify(codec.slice(0, 40))}. Write it with deflate, snappy, zstandard, bzip2 or xz.`,
      );
  }
}

/** Snappy's data starts with its original size, as a varint. Avro puts a checksum of the original bytes after it. */
function unsnappied(stored: Buffer): Buffer {
  const sizeBytes = stored.subarray(0, stored.subarray(0, 5).findIndex((byte) => byte < 128) + 1);
  const size = sizeBytes.reduceRight((value, byte) => 128 * value + (byte & 127), 0);
  check(size <= BEST_RATIO * stored.length, 'a block has an impossible size');
  const bytes = Buffer.allocUnsafeSlow(size);
  if (size > 0) unpackBlock('Snappy', stored.subarray(0, -4), bytes);
  check(size === 0 || crc32(bytes) === stored.readUInt32BE(stored.length - 4), 'a block fails its checksum');
  return bytes;
}
