import { closeSync, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { hostname } from 'node:os';
import { crc32 } from 'node:zlib';
import type { FileEntry } from './file-system.ts';

const TAIL_BYTES = 256;
/** A file untouched for longer than this is not a log being written, so listing need not open it. */
const LIVE_MS = 3_600_000;

export function versionOf(path: string, { size, mtimeMs }: Stats): string {
  if (Date.now() - mtimeMs > LIVE_MS) return JSON.stringify([hostname(), mtimeMs]);
  const descriptor = openSync(path, 'r');
  try {
    return JSON.stringify([hostname(), mtimeMs, tailChecksum(descriptor, size)]);
  } finally {
    closeSync(descriptor);
  }
}

/** Whether the listed bytes are still there: the file is untouched, or has only been appended to. */
export function isAsListed(descriptor: number, { size, version }: FileEntry): boolean {
  // A file that is followed has none.
  if (version === undefined) return true;
  const [host, mtimeMs, tail] = JSON.parse(version);
  const now = fstatSync(descriptor);
  // Another machine may hold its own copy at the same path, with another time.
  if (now.size === size) return now.mtimeMs === mtimeMs || host !== hostname();
  return now.size > size && tail === tailChecksum(descriptor, size);
}

function tailChecksum(descriptor: number, size: number): number {
  const tail = Buffer.alloc(Math.min(size, TAIL_BYTES));
  readSync(descriptor, tail, 0, tail.length, size - tail.length);
  return crc32(tail);
}
