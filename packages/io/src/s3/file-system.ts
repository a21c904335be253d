import type { FileSystem, S3Options } from '../storage/file-system.ts';
import { Bucket } from './bucket.ts';
import { openObject } from './downloads.ts';
import { listS3 } from './listing.ts';
import { createUpload, stageS3 } from './uploads.ts';

export function s3Files(options: S3Options): FileSystem {
  return {
    list: (path, listing) => listS3(new Bucket(path, 'read', options), path, listing),
    open: (file) => openObject(file, options),
    create: (place, name) =>
      createUpload(new Bucket(place.slice(0, place.lastIndexOf('/')), 'write', options), place, name),
    stage: (folder, overwrite) => stageS3(new Bucket(folder, 'write', options), folder, overwrite),
  };
}
