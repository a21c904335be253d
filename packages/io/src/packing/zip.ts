import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import { fileStream, piecesOf, streamOf } from '../bytes/byte-stream.ts';
import { corruptFile } from '../storage/errors.ts';
import type { FileEntry, ReadableFile } from '../storage/file-system.ts';
import { readRange } from '../storage/locate.ts';
import { bunzipped } from './bzip2.ts';
import { inflated } from './deflate.ts';
import type { Entry } from './types.ts';
import { unzstded } from './zstd.ts';

// The zip libraries are asynchronous or hold a whole entry in memory, so the directory is read here.

type Read = (position: number, length: number) => Buffer;
type Unpack = typeof inflated;

interface Listed {
  name: string;
  isEncrypted: boolean;
  method: number;
  checksum: number;
  size: number;
  packedSize: number;
  offset: number;
}

const METHODS: Record<number, Unpack | undefined> = {
  0: (source) => piecesOf(source, 1 << 16),
  8: inflated,
  12: bunzipped,
  93: unzstded,
};
const END_BYTES = 22;
const IN_ZIP64 = 0xffffffff;
const OFFICE_PARTS = ['[Content_Types].xml', 'mimetype'];

export const isZip = (head: Buffer) => /^504b(0304|0506)/.test(head.toString('hex', 0, 4));

/** The files of an archive, in name order. */
export function* zipEntries(handle: ReadableFile, file: FileEntry): Generator<Entry> {
  const { path } = file;
  const refuse = (what: string) => new ThreadfoldError('UNSUPPORTED_FORMAT', `${path} ${what}.`);
  const read: Read = (position, length) => {
    if (position < 0 || position + length > file.size) throw damaged(path);
    return readRange(handle, file, position, length);
  };
  const directory = directoryOf(read, file);
  if (directory.some(({ name }) => OFFICE_PARTS.includes(name)))
    throw refuse('is an Excel workbook or another office document. Save it as CSV');
  for (const listed of directory.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name))) {
    const { name, size, offset, packedSize } = listed;
    if (name.endsWith('/')) continue;
    const unpack = METHODS[listed.method];
    if (listed.isEncrypted || !unpack)
      throw refuse(
        `holds ${name}, ${listed.isEncrypted ? 'encrypted' : `packed by method ${listed.method}`}. Unpack it first`,
      );
    const local = read(offset, 30);
    const start = offset + 30 + local.readUInt16LE(26) + local.readUInt16LE(28);
    if (local.readUInt32LE() !== 0x04034b50 || start + packedSize > file.size) throw damaged(path);
    const packed = fileStream(handle, { ...file, size: start + packedSize }, start);
    const pieces = checked(unpack(packed, `${path}/${name}`), listed, path);
    try {
      yield { name, size, stream: streamOf(pieces) };
    } finally {
      pieces.return(undefined);
    }
  }
}

const damaged = (path: string) => corruptFile(path, 'is a truncated or damaged zip archive');

function* checked(pieces: Iterable<Uint8Array>, { name, size, checksum }: Listed, path: string): Generator<Uint8Array> {
  let [length, sum] = [0, 0];
  for (const piece of pieces) {
    length += piece.length;
    if (length > size) break;
    if (piece.length > 0) sum = crc32(piece, sum);
    yield piece;
  }
  if (length !== size || sum !== checksum) throw corruptFile(path, `is damaged: ${name} fails its checksum`);
}

function directoryOf(read: Read, { path, size }: FileEntry): Listed[] {
  const tailStart = Math.max(0, size - END_BYTES - 0xffff - 20);
  const tail = read(tailStart, size - tailStart);
  const end = tail.lastIndexOf('504b0506', -END_BYTES, 'hex');
  if (end < 0) throw damaged(path);
  try {
    let [length, start] = [tail.readUInt32LE(end + 12), tail.readUInt32LE(end + 16)];
    let expectedEnd = tailStart + end;
    if (end >= 20 && tail.readUInt32LE(end - 20) === 0x07064b50) {
      expectedEnd = Number(tail.readBigUInt64LE(end - 12));
      const wide = read(expectedEnd, 56);
      [length, start] = [40, 48].map((at) => Number(wide.readBigUInt64LE(at)));
    }
    // Of archives that were joined, only the last has its directory at the end.
    if (start + length !== expectedEnd) throw damaged(path);
    return [...listedIn(read(start, length))];
  } catch (error) {
    throw error instanceof ThreadfoldError ? error : damaged(path);
  }
}

function* listedIn(directory: Buffer): Generator<Listed> {
  for (let at = 0; at < directory.length; ) {
    const word = (offset: number) => directory.readUInt32LE(at + offset);
    const half = (offset: number) => directory.readUInt16LE(at + offset);
    if (word(0) !== 0x02014b50) throw new RangeError('no entry');
    const extraStart = at + 46 + half(28);
    const extra = directory.subarray(extraStart, extraStart + half(30));
    const [size, packedSize, offset] = widened([word(24), word(20), word(42)], extra);
    const name = directory.toString('utf8', at + 46, extraStart).replaceAll('\\', '/');
    yield { name, isEncrypted: (half(8) & 1) === 1, method: half(10), checksum: word(16), size, packedSize, offset };
    at = extraStart + half(30) + half(32);
  }
}

/** Numbers that do not fit in 32 bits stand, in order, in the extra field with the id 1. */
function widened(numbers: number[], extra: Buffer): number[] {
  if (!numbers.includes(IN_ZIP64)) return numbers;
  let at = 0;
  while (extra.readUInt16LE(at) !== 1) at += 4 + extra.readUInt16LE(at + 2);
  let taken = 0;
  return numbers.map((number) => (number === IN_ZIP64 ? Number(extra.readBigUInt64LE(at + 4 + 8 * taken++)) : number));
}
