import type { FileEntry, FileSystem, ReadableFile, S3Options } from '../storage/file-system.ts';
import { Bucket, keyOf } from './bucket.ts';
import { listS3 } from './listing.ts';
import { createUpload, stageS3 } from './uploads.ts';

const FIRST_RANGE = 1 << 17;
const LARGEST_RANGE = 8 << 20;

export function s3Files(options: S3Options): FileSystem {
  return {
    list: (path, listing) => listS3(new Bucket(path, 'read', options), path, listing),
    open: (file) => openObject(new Bucket(file.path, 'read', options), file),
    create: (place, name) =>
      createUpload(new Bucket(place.slice(0, place.lastIndexOf('/')), 'write', options), place, name),
    stage: (folder, overwrite) => stageS3(new Bucket(folder, 'write', options), folder, overwrite),
  };
}

/** Fetches ranges that grow while reading is sequential: a look at a header stays cheap, and a scan takes few requests. */
function openObject(bucket: Bucket, { path, size, version }: FileEntry): ReadableFile {
  let range: Uint8Array = new Uint8Array();
  let start = 0;
  return {
    read(into, position) {
      if (position >= size) return 0;
      if (position < start || position >= start + range.length) {
        const ahead = position === start + range.length ? Math.min(range.length * 4, LARGEST_RANGE) : 0;
        const end = Math.min(size, position + Math.max(FIRST_RANGE, ahead, into.length));
        // The version keeps two splits from reading two different objects.
        range = bucket.send('GetObject', {
          Key: keyOf(path),
          Range: `bytes=${position}-${end - 1}`,
          IfMatch: version,
        }).bytes;
        start = position;
      }
      const piece = range.subarray(position - start, position - start + into.length);
      into.set(piece);
      return piece.length;
    },
    close() {},
  };
}
