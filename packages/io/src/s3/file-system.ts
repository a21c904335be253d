import type { FileSystem, S3Options } from '../storage/file-system.ts';
import { stageS3Additions } from './additions.ts';
import { Bucket, keyOf } from './bucket.ts';
import { openObject } from './downloads.ts';
import { listS3, objectAt } from './listing.ts';
import { s3Objects } from './objects.ts';
import { stageS3, stageS3Files } from './staging.ts';
import { createUpload } from './uploads.ts';

export function s3Files(options: S3Options): FileSystem {
  return {
    list: (path, listing) => listS3(new Bucket(path, 'read', options), path, listing),
    open: (file) => openObject(file, options),
    create: (place, name) =>
      createUpload(new Bucket(place.slice(0, place.lastIndexOf('/')), 'write', options), place, name),
    stage: (folder, staging) => stageS3(new Bucket(folder, 'write', options), folder, staging),
    stageAdditions: (folder, { resumable }) =>
      stageS3Additions(new Bucket(folder, 'write', options), folder, resumable),
    objects: s3Objects(options),
    stageFiles: (folder, stem) => stageS3Files(new Bucket(folder, 'write', options), folder, stem),
    kindOf(path) {
      const bucket = new Bucket(path, 'write', options);
      if (objectAt(bucket, keyOf(path))) return 'file';
      return bucket.send('ListObjectsV2', { Prefix: `${keyOf(path)}/`, MaxKeys: 1 }).Contents?.length
        ? 'folder'
        : undefined;
    },
  };
}
