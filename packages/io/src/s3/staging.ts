import { randomBytes } from 'node:crypto';
import { invalidArgument } from '../check-options.ts';
import { outputExists, outputIsFile } from '../storage/errors.ts';
import type { FileEntry, FileStaging, Staging } from '../storage/file-system.ts';
import { type Bucket, keyOf } from './bucket.ts';
import { S3Journal } from './journal.ts';
import { objectAt } from './listing.ts';
import { abortUploads, type Receipt } from './uploads.ts';

export function stageS3(bucket: Bucket, path: string, overwrite: boolean, resumable: boolean): Staging {
  const folder = path.replace(/\/+$/, '');
  if (keyOf(folder) === '') throw invalidArgument(`${path} is a whole bucket. Save to a folder in it.`);
  if (objectAt(bucket, keyOf(folder))) throw outputIsFile(folder);
  const prefix = `${keyOf(folder)}/`;
  const success = `${prefix}_SUCCESS`;
  const job = randomBytes(6).toString('hex');
  const journal = resumable ? new S3Journal(bucket, prefix) : undefined;
  const isLeftOver = (key: string) => journal?.earlierJobs.some((id) => key.includes(id)) ?? false;
  const isOurs = (key: string) => key.includes(job) || isLeftOver(key);
  /** Hidden objects that hold the parts which were reopened. */
  const copies: string[] = [];
  const existingKeys = () => {
    const keys = bucket.keys(prefix).filter((key) => key !== prefix && !copies.includes(key));
    if (!keys.every(isLeftOver) && !overwrite) throw outputExists(folder);
    return keys;
  };
  const markSuccess = () => bucket.send('PutObject', { Key: success, Body: new Uint8Array() });
  existingKeys();
  journal?.begin(job);

  return {
    place: `${folder}/${job}`,
    journal,
    // An upload can be read only once it is completed, so each is visible until it has been moved aside.
    reopen(receipts) {
      const isMarked = existingKeys().includes(success);
      if (isMarked) bucket.delete([success]);
      try {
        return receipts.map((text) => {
          const receipt: Receipt = JSON.parse(text);
          const copy = `${prefix}_${job}-${copies.length}`;
          copies.push(copy);
          try {
            bucket.send('CompleteMultipartUpload', receipt);
            bucket.copy(receipt.Key, copy);
          } finally {
            bucket.delete([receipt.Key]);
          }
          return objectAt(bucket, copy) as FileEntry;
        });
      } finally {
        if (isMarked) markSuccess();
      }
    },
    commit(files) {
      const receipts = files.map(({ receipt }): Receipt => JSON.parse(receipt));
      const old = existingKeys();
      // While old and new parts lie side by side, the folder must not claim to be complete.
      if (old.includes(success)) bucket.delete([success]);
      try {
        for (const receipt of receipts) bucket.send('CompleteMultipartUpload', receipt);
      } catch (error) {
        try {
          bucket.delete(receipts.map(({ Key }) => Key));
          if (old.includes(success)) markSuccess();
        } catch (second) {
          (error as Error).message +=
            ` Parts with ${job} in their names may remain, because undoing the save failed too. ${(second as Error).message}`;
        }
        throw error;
      }
      bucket.delete([...old.filter((key) => key !== success), ...copies]);
      abortUploads(bucket, prefix, isOurs);
      markSuccess();
      journal?.remove();
    },
    abort() {
      abortUploads(bucket, prefix, isOurs, journal ? [...copies, ...bucket.keys(prefix).filter(isLeftOver)] : copies);
      journal?.remove();
    },
  };
}

export function stageS3Files(bucket: Bucket, folder: string, stem: string): FileStaging {
  const place = `${folder.replace(/\/+$/, '')}/`;
  const prefix = keyOf(place) + stem;
  return {
    place,
    publish: ({ receipt }) => void bucket.send('CompleteMultipartUpload', JSON.parse(receipt)),
    close: () => abortUploads(bucket, prefix, (key) => key === prefix || key.startsWith(`${prefix}-part-`)),
  };
}
