import { crc32 } from 'node:zlib';

// An object file, with little-endian integers:
//
//   MAGIC, version (4 bytes)
//   frames, each holding one encoded block of records
//   a frame holding the index: a JSON list of the blocks' frame lengths
//   the index frame's length (4 bytes), MAGIC
//
// A frame is its content's CRC-32 (4 bytes), then the content. The closing MAGIC shows that the file is whole.
export const MAGIC = Buffer.from('\x89TFO', 'latin1');
export const VERSION = 1;
export const HEADER_SIZE = 8;
export const TRAILER_SIZE = 8;

export function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

export const frameOf = (content: Uint8Array) => Buffer.concat([uint32(crc32(content)), content]);

/** The content of a frame, unless it is damaged. */
export function contentOf(frame: Buffer): Buffer | undefined {
  const content = frame.subarray(4);
  return content.length > 0 && frame.readUInt32LE() === crc32(content) ? content : undefined;
}

/** The ids of a package's classes and of constants, which a checkpoint holds in place of a name. */
export const HAS_NO_NAME = /^(package|rebuilt):|\.constructor$/;
