import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import type { FileEntry } from './file-system.ts';
import { localFiles } from './local.ts';

const MOST_HASHED_BYTES = 256 << 20;

/** By path, something that is the same in a later run if the file is. Small input is read, so that a fresh copy of it counts as the same. */
export function contentMarksOf(given: FileEntry[]): Map<string, string> {
  const files = [...new Map(given.map((file) => [file.path, file])).values()];
  const isSmall = files.reduce((total, { size }) => total + size, 0) <= MOST_HASHED_BYTES;
  const markOf = (file: FileEntry) => {
    if (file.path.startsWith('s3://')) return String(file.version);
    return isSmall ? hashOf(file) : String(statSync(file.path).mtimeMs);
  };
  return new Map(files.map((file) => [file.path, markOf(file)]));
}

function hashOf(file: FileEntry): string {
  const [hash, buffer] = [createHash('sha256'), Buffer.allocUnsafe(Math.min(file.size, 1 << 20))];
  const handle = localFiles.open(file);
  try {
    for (let at = 0, count = 1; at < file.size && count > 0; at += count) {
      count = handle.read(buffer.subarray(0, file.size - at), at);
      hash.update(buffer.subarray(0, count));
    }
    return hash.digest('hex');
  } finally {
    handle.close();
  }
}
