// The framing of a checkpoint's files. A frame is a length, a CRC-32 and that many bytes. Numbers have 32 bits, and are
// little-endian. Files are read a frame at a time, since Node cannot read over 2 GB at once.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';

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

export function damaged(label: string, why: string): ThreadfoldError {
  return new ThreadfoldError(
    'CHECKPOINT_DAMAGED',
    `${label} is damaged: ${why}. Restore it, or delete it to start afresh.`,
  );
}

export function unusable(folder: string, cause: unknown): ThreadfoldError {
  if (cause instanceof ThreadfoldError) return cause;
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

/** Undefined if there is no such file. */
export function openInput(path: string, label: string): (FramedInput & { close(): void }) | undefined {
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
  const read = (position: number, length: number) => {
    const bytes = new Uint8Array(length);
    for (let done = 0, count = 0; done < length; done += count) {
      count = readSync(descriptor, bytes, done, Math.min(length - done, 1 << 30), position + done);
      if (count === 0) throw damaged(label, 'it is cut short');
    }
    return bytes;
  };
  return { label, size: fstatSync(descriptor).size, read, close: () => closeSync(descriptor) };
}
