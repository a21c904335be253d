import { createRequire } from 'node:module';
import { ThreadfoldError } from '@threadfold/codec';
import { corruptFile, fileChanged } from '../storage/errors.ts';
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

/** Turns a stream into another, piece by piece. `convert` gets an empty piece last. */
function converted(source: ByteStream, pieceSize: number, convert: (piece: Buffer) => Buffer[]): ByteStream {
  const input = Buffer.allocUnsafe(pieceSize);
  let ready: Buffer[] = [];
  let ended = false;
  return (into) => {
    while (ready.length === 0) {
      if (ended) return 0;
      const count = source(input);
      ended = count === 0;
      ready = convert(input.subarray(0, count)).filter((piece) => piece.length > 0);
    }
    const first = ready[0] as Buffer;
    const count = first.copy(into);
    if (count === first.length) ready.shift();
    else ready[0] = first.subarray(count);
    return count;
  };
}

export function gunzipped(source: ByteStream, path: string): { stream: ByteStream; close(): void } {
  const { Gunzip } = createRequire(import.meta.url)('minizlib') as typeof import('minizlib');
  const gunzip = new Gunzip({ chunkSize: 1 << 16 } as ConstructorParameters<typeof Gunzip>[0]);
  let output: Buffer[] = [];
  let failure: unknown;
  gunzip.on('data', (piece) => output.push(Buffer.from(piece)));
  gunzip.on('error', (error) => {
    failure = error;
  });
  // Deflate expands at most a thousandfold, so small pieces keep memory bounded.
  const stream = converted(source, 1 << 14, (piece) => {
    output = [];
    if (piece.length > 0) gunzip.write(piece);
    else gunzip.end();
    if (failure) throw corruptFile(path, `is truncated or damaged gzip (${(failure as Error).message})`, failure);
    return output;
  });
  return { stream, close: () => gunzip.close() };
}

export function transcodedToUtf8(source: ByteStream, encoding: string, path: string): ByteStream {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  return converted(source, 1 << 16, (piece) => {
    try {
      return [Buffer.from(decoder.decode(piece, { stream: piece.length > 0 }))];
    } catch (cause) {
      const message = `${path} is not valid ${encoding}. If it is complete, name its real encoding in the option encoding.`;
      throw new ThreadfoldError('BAD_ENCODING', message, { cause });
    }
  });
}
