// The framing of a checkpoint's files. A frame is a length, a CRC-32 and that many bytes. Numbers have 32 bits, and are
// little-endian. Files are read a frame at a time, since Node cannot read over 2 GB at once.
import { crc32 } from 'node:zlib';
import { grown, ThreadfoldError } from '@threadfold/codec';
import { below, fileSystemOf, readRange, type S3Options } from '@threadfold/io';

export interface FramedInput {
  /** Says in errors where the bytes are from. */
  label: string;
  size: number;
  /** Gives bytes that have a buffer of their own, so that they can be sent to a worker. */
  read(position: number, length: number): Uint8Array;
}

export function wordsOf(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

export const framed = (frame: Uint8Array) => [wordsOf(frame.length, crc32(frame)), frame];

/** Collects frames in memory that is used again. V8 would keep many large, dead buffers until a full garbage collection. */
export class FrameBuffer {
  #bytes: Uint8Array;
  length: number;

  /** Each content starts with the `header`. */
  constructor(private readonly header: Uint8Array) {
    [this.#bytes, this.length] = [new Uint8Array(header), header.length];
  }

  add(frame: Uint8Array): void {
    for (const piece of framed(frame)) {
      if (this.length + piece.length > this.#bytes.length) this.#bytes = grown(this.#bytes, this.length + piece.length);
      this.#bytes.set(piece, this.length);
      this.length += piece.length;
    }
  }

  /** Empties the buffer. The bytes are valid until more is added. */
  take(): Uint8Array {
    const bytes = this.#bytes.subarray(0, this.length);
    this.length = this.header.length;
    return bytes;
  }
}

export function damaged(label: string, why: string): ThreadfoldError {
  return new ThreadfoldError(
    'CHECKPOINT_DAMAGED',
    `${label} is damaged: ${why}. Restore it, or delete it to start afresh.`,
  );
}

export function unusable(folder: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError && !['READ_FAILED', 'WRITE_FAILED'].includes(cause.code)) return cause;
  return new ThreadfoldError(
    'CHECKPOINT_FAILED',
    `Checkpoints cannot be kept in ${folder}: ${(cause as Error).message}`,
    { cause },
  );
}

export function* framesIn({ label, size, read }: FramedInput, start: number): Generator<Uint8Array> {
  for (let at = start; at < size; ) {
    const header = at + 8 <= size ? Buffer.from(read(at, 8)) : undefined;
    if (!header || at + 8 + header.readUInt32LE() > size) throw damaged(label, 'it is cut short');
    const frame = read(at + 8, header.readUInt32LE());
    if (crc32(frame) !== header.readUInt32LE(4)) throw damaged(label, `the checksum at byte ${at + 4} does not match`);
    yield frame;
    at += 8 + frame.length;
  }
}

export function bytesInput(bytes: Uint8Array, label: string): FramedInput {
  return {
    label,
    size: bytes.length,
    read: (position, length) => new Uint8Array(bytes.subarray(position, position + length)),
  };
}

/** A folder of checkpoints, on a disk or on S3. */
export interface CheckpointLocation {
  path: string;
  s3?: S3Options;
}

/** Undefined if there is no such file. */
export function openInput(
  folder: CheckpointLocation,
  name: string,
  label: string,
): (FramedInput & { close(): void }) | undefined {
  const files = fileSystemOf(folder.path, folder.s3);
  const file = files.objects.stat(below(folder.path, name));
  if (!file) return undefined;
  const handle = files.open(file);
  const read = (position: number, length: number) => {
    const { buffer } = readRange(handle, file, position, length);
    return new Uint8Array(buffer, 0, length);
  };
  return { label, size: file.size, read, close: () => handle.close() };
}
