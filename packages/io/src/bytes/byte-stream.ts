import { ThreadfoldError } from '@threadfold/codec';
import { fileChanged } from '../storage/errors.ts';
import type { FileEntry, ReadableFile } from '../storage/file-system.ts';

/** Puts the next bytes at the start of `into` and returns their count, which is 0 at the end. */
export type ByteStream = (into: Uint8Array) => number;

/** Reads up to the listed size, so every split sees the same file even if it is growing. */
export function fileStream(handle: ReadableFile, file: FileEntry, start: number): ByteStream {
  let position = start;
  return (into) => {
    if (position >= file.size) return 0;
    const count = handle.read(into.subarray(0, file.size - position), position);
    if (count === 0) throw fileChanged(file.path);
    position += count;
    return count;
  };
}

/** A stream of the pieces, each of which need only stay valid until the next is pulled. */
export function streamOf(pieces: Iterator<Uint8Array>): ByteStream {
  let piece: Uint8Array = new Uint8Array();
  return (into) => {
    while (piece.length === 0) {
      const next = pieces.next();
      if (next.done) return 0;
      piece = next.value;
    }
    const count = Math.min(piece.length, into.length);
    into.set(piece.subarray(0, count));
    piece = piece.subarray(count);
    return count;
  };
}

export function* piecesOf(source: ByteStream, size: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(size);
  for (let count = source(buffer); count > 0; count = source(buffer)) yield buffer.subarray(0, count);
}

export function* transcodedToUtf8(
  source: ByteStream,
  encoding: string,
  path: string,
  fatal: boolean,
): Generator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal, ignoreBOM: true });
  const decode = (piece?: Buffer) => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (cause) {
      const message = `${path} is not valid ${encoding}. If it is complete, name its real encoding in the option encoding, or pass { onBadBytes: 'replace' }.`;
      throw new ThreadfoldError('BAD_ENCODING', message, { cause });
    }
  };
  for (const piece of piecesOf(source, 1 << 16)) yield decode(piece);
  yield decode();
}
