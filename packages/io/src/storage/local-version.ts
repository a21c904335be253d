import { closeSync, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { hostname } from 'node:os';
import { crc32 } from 'node:zlib';
import { attempt, fileChanged } from './errors.ts';
import type { FileEntry } from './file-system.ts';

// A local file has no snapshots, so a job can only detect that it has changed. The listing records the file's size and
// times, and a checksum of a few samples of it. Readers compare those when they open the file and after every read.
// Appending is allowed, because a reader stops at the listed size; the samples tell an append from a longer rewrite.

/** A file untouched for longer than this is not a log being written, so listing need not open it. */
const LIVE_MS = 3_600_000;
const SAMPLE_BYTES = 2048;
const BYTES_PER_SAMPLE = 1 << 18;
const MOST_SAMPLES = 16;
/** How long an append may take between setting the file's time and raising its size. */
const APPEND_MS = 50;

type Version = [host: string, mtimeMs: number, ctimeMs: number, checksum?: number];

export function versionOf(path: string, { size, mtimeMs, ctimeMs }: Stats): string {
  const version: Version = [hostname(), mtimeMs, ctimeMs];
  if (Date.now() - Math.max(mtimeMs, ctimeMs) <= LIVE_MS) {
    const descriptor = openSync(path, 'r');
    try {
      version[3] = sampledChecksum(descriptor, size);
    } finally {
      closeSync(descriptor);
    }
  }
  return JSON.stringify(version);
}

/** The parts of a listed file's version that follow its content, and not the machine or its permissions. */
export function contentVersionOf({ path, version = '' }: FileEntry): { version: number | string; checksum?: number } {
  if (path.startsWith('s3://')) return { version };
  const [, mtimeMs, , checksum] = JSON.parse(version) as Version;
  return { version: mtimeMs, ...(checksum !== undefined && { checksum }) };
}

export interface OpenedFile {
  descriptor: number;
  /** The listed version with its checksum, which the listing omits for an old file. It lets later readers accept an append. */
  version: string | undefined;
  /** A write sets the file's time before it changes any byte, so a check that passes after a read vouches for that read. */
  assertUnchanged(): void;
}

/** Opens a file for reading. Throws `FILE_CHANGED` unless it still holds the listed bytes. */
export function openAsListed(file: FileEntry): OpenedFile {
  const descriptor = attempt('read', file.path, () => openSync(file.path, 'r'));
  try {
    return { descriptor, ...watchForChanges(descriptor, file) };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function watchForChanges(descriptor: number, { path, size, version }: FileEntry): Omit<OpenedFile, 'descriptor'> {
  // A file that a stream follows has no version, and neither has a job's own staged output.
  if (version === undefined) return { version, assertUnchanged() {} };
  const [host, listedMtimeMs, listedCtimeMs, listedChecksum] = JSON.parse(version) as Version;
  const stat = () => attempt('read', path, () => fstatSync(descriptor));
  const checksumNow = () => attempt('read', path, () => sampledChecksum(descriptor, size));

  const opened = stat();
  if (listedChecksum === undefined && opened.size !== size) throw fileChanged(path);
  const checksum = listedChecksum ?? checksumNow();
  // Another machine may hold its own copy at the same path, with another time.
  const mtimeMs = host === hostname() ? listedMtimeMs : opened.mtimeMs;
  let verified = { size, mtimeMs, ctimeMs: listedCtimeMs };

  const check = (now: Stats) => {
    if (now.size === verified.size && now.mtimeMs === verified.mtimeMs && now.ctimeMs === verified.ctimeMs) return;
    const isRewritten = now.size === size && now.mtimeMs !== mtimeMs && sizeAfterPause(stat) <= size;
    // A new ctime alone may be a harmless chmod or rename, or a copy that restored the mtime. The samples decide.
    if (now.size < size || isRewritten || checksumNow() !== checksum) throw fileChanged(path);
    verified = now;
  };
  check(opened);
  const complete: Version = [host, listedMtimeMs, listedCtimeMs, checksum];
  return { version: JSON.stringify(complete), assertUnchanged: () => check(stat()) };
}

function sizeAfterPause(stat: () => Stats): number {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, APPEND_MS);
  return stat().size;
}

/** A checksum of evenly spaced samples of the first `size` bytes, which include the start and the end. */
function sampledChecksum(descriptor: number, size: number): number {
  const count = size <= 2 * SAMPLE_BYTES ? 1 : Math.min(MOST_SAMPLES, 1 + Math.ceil(size / BYTES_PER_SAMPLE));
  const sample = Buffer.allocUnsafe(count === 1 ? size : SAMPLE_BYTES);
  let checksum = 0;
  for (let n = 0; n < count; n++) {
    const position = n === 0 ? 0 : Math.round(((size - sample.length) * n) / (count - 1));
    const length = readSync(descriptor, sample, 0, sample.length, position);
    if (length > 0) checksum = crc32(sample.subarray(0, length), checksum);
  }
  return checksum;
}
