import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';
import type { CsvLayout } from '../csv/layout.ts';

/** So much of a text's start, and of what was last read, is remembered, to know that text again. */
export const MARK_BYTES = 1024;

/** Where reading goes on. Stream checkpoints store it; those of version 1 have only the first three. */
export interface FilePosition {
  offset: number;
  /** A checksum of the text's start. */
  fingerprint: number;
  /** What was detected at the start of a CSV file, which a longer file might show otherwise. */
  layout?: CsvLayout;
  /** The number of bytes just before `offset`, and their checksum. */
  tail?: [length: number, checksum: number];
  inode?: number;
  /** Among several files: how many come before this one, and its name. Its path and size are stored from version 3 on. */
  file?: [index: number, name: string, path?: string, size?: number];
  /** The text's place in an archive. */
  member?: number;
  /** For a text that cannot be cut, in place of `offset`. */
  records?: number;
}

/** What is remembered of one file of a followed folder. */
export interface FollowedFile {
  position?: FilePosition;
  /** Set once all of this version of the file has been read. */
  version?: string;
  /** Of a local file. It stays the same through a rename. */
  identity?: string;
  /** Whether the last record that was read had no line break. */
  endsMidLine?: boolean;
}

/** The position of a followed folder, by path. */
export type FolderPosition = Map<string, FollowedFile>;
/** In order. A path with no entry is forgotten. */
export type FolderChanges = [path: string, entry: FollowedFile | undefined][];

/** Changes the position, and gives it. */
export function applyFolderChanges(position: FolderPosition | undefined, changes: FolderChanges): FolderPosition {
  const files = position ?? new Map();
  for (const [path, entry] of changes) {
    if (entry) files.set(path, entry);
    else files.delete(path);
  }
  return files;
}

export function positionAt(offset: number, head: Buffer, tail: Buffer): FilePosition {
  return { offset, fingerprint: crc32(head.subarray(0, offset)), tail: [tail.length, crc32(tail)] };
}

export function textChanged(path: string, offset: number): ThreadfoldError {
  return new ThreadfoldError(
    'FILE_CHANGED',
    `${path} has been replaced or cut short since byte ${offset} of it was read, and what it held is in no file beside it. Put that back, or delete the stream's checkpoint to start afresh.`,
  );
}

/** Whether a text with this start, and these bytes before the position, is the one that the position was in. */
export function isSameText({ offset, fingerprint, tail }: FilePosition, head: Buffer, before: Buffer): boolean {
  if (before.length < Math.min(offset, MARK_BYTES) || crc32(head.subarray(0, offset)) !== fingerprint) return false;
  return !tail || crc32(before.subarray(-tail[0])) === tail[1];
}
