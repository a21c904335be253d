import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { show } from '@threadfold/codec';
import { type Check, checkOptions, flag, invalidArgument, rule } from '../check-options.ts';
import { s3Files } from '../s3/file-system.ts';
import { fileChanged } from './errors.ts';
import type { FileEntry, FileSystem, ReadableFile, S3Options } from './file-system.ts';
import { localFiles } from './local.ts';

/** Makes a user's path absolute, so that it means the same on every worker. */
export function resolvePath(path: unknown): string {
  if (path instanceof URL) return resolvePath(path.protocol === 'file:' ? path.href : decodeURIComponent(path.href));
  if (typeof path !== 'string' || path === '' || path.includes('\0')) {
    throw invalidArgument(`A path must be a non-empty string or a URL, not ${show(path)}.`);
  }
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1]?.toLowerCase();
  if (scheme === undefined) return resolve(path);
  if (scheme === 'file') return resolve(fileURLToPath(path));
  // s3a is Hadoop's name for it.
  if (/^s3a?:\/\/[^/]/i.test(path)) return `s3${path.slice(scheme.length)}`;
  throw invalidArgument(`Cannot use ${path}: paths are local, file:// or s3://bucket/key.`);
}

export function fileSystemOf(path: string, s3: S3Options = {}): FileSystem {
  return path.startsWith('s3://') ? s3Files(s3) : localFiles;
}

export const s3Options: Check = (value) =>
  checkOptions('the option s3', value, {
    endpoint: rule('an http or https address', (url) => typeof url === 'string' && /^https?:\/\/./.test(url)),
    region: rule('a name', (region) => typeof region === 'string' && region !== ''),
    anonymous: flag,
  });

/** Reads exactly `length` bytes that the listing promised. */
export function readRange(
  handle: ReadableFile,
  file: FileEntry,
  position: number,
  length: number,
  bytes: Buffer = Buffer.allocUnsafeSlow(length),
): Buffer {
  for (let done = 0; done < length; ) {
    const count = handle.read(bytes.subarray(done), position + done);
    if (count === 0) throw fileChanged(file.path);
    done += count;
  }
  return bytes;
}
