import { randomBytes } from 'node:crypto';
import { invalidArgument } from '../check-options.ts';
import { outputExists, outputInUse, outputIsFile } from '../storage/errors.ts';
import type { FileStaging, Staging, StagingOptions } from '../storage/file-system.ts';
import { type Bucket, keyOf } from './bucket.ts';
import { S3Journal } from './journal.ts';
import { objectAt } from './listing.ts';
import { abortUploads, moveAside, type Receipt } from './uploads.ts';

/** The key of a part, which carries the id of the job that wrote it. */
const PART = /\/part-\d+-[0-9a-f]{12}[^/]*$/;

/**
 * S3 has no lock, so two saves may commit at once. Each completes its uploads and then lists the folder. At least one
 * of them sees the other's parts, and withdraws its own.
 */
export function stageS3(bucket: Bucket, path: string, { overwrite, resumable }: StagingOptions): Staging {
  const folder = path.replace(/\/+$/, '');
  if (keyOf(folder) === '') throw invalidArgument(`${path} is a whole bucket. Save to a folder in it.`);
  if (objectAt(bucket, keyOf(folder))) throw outputIsFile(folder);
  const prefix = `${keyOf(folder)}/`;
  const success = `${prefix}_SUCCESS`;
  const job = randomBytes(6).toString('hex');
  const journal = resumable ? new S3Journal(bucket, folder, job) : undefined;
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
  const withdraw = (keys: string[], wasMarked: boolean, error: Error) => {
    try {
      // A run that has taken over may publish these very uploads, and removes them otherwise.
      if (journal && journal.state !== 'current') return;
      bucket.delete(keys);
      if (wasMarked) markSuccess();
    } catch (second) {
      error.message += ` Parts with ${job} in their names may remain, because undoing the save failed too. ${(second as Error).message}`;
    }
  };
  existingKeys();
  journal?.begin();

  return {
    place: `${folder}/${job}`,
    journal,
    verifyOwnership: () => journal?.verifyOwnership(),
    reopen(receipts) {
      journal?.verifyOwnership();
      const isMarked = existingKeys().includes(success);
      if (isMarked) bucket.delete([success]);
      try {
        return receipts.map((text) => {
          const copy = `${prefix}_${job}-${copies.length}`;
          copies.push(copy);
          return moveAside(bucket, text, copy);
        });
      } finally {
        if (isMarked) markSuccess();
      }
    },
    commit(files) {
      const receipts = files.map(({ receipt }): Receipt => JSON.parse(receipt));
      const published = new Set(receipts.map(({ Key }) => Key));
      journal?.verifyOwnership();
      const old = new Set(existingKeys());
      // While old and new parts lie side by side, the folder must not claim to be complete.
      if (old.has(success)) bucket.delete([success]);
      let present: string[];
      try {
        for (const receipt of receipts) bucket.send('CompleteMultipartUpload', receipt);
        abortUploads(bucket, prefix, isOurs);
        present = bucket.keys(prefix);
        if (present.some((key) => PART.test(key) && !old.has(key) && !isOurs(key)))
          throw outputInUse(`Another save is writing to ${folder}`);
        journal?.verifyOwnership();
      } catch (error) {
        withdraw([...published], old.has(success), error as Error);
        throw error;
      }
      bucket.delete(present.filter((key) => (old.has(key) || isOurs(key)) && key !== success && !published.has(key)));
      markSuccess();
      journal?.remove();
    },
    abort() {
      const state = journal?.state ?? 'current';
      if (state === 'superseded') return;
      if (state === 'closed') return abortUploads(bucket, prefix, (key) => key.includes(job), copies);
      const keys = journal ? bucket.keys(prefix) : [];
      // An earlier run may have published its parts, and died before it removed its journal.
      abortUploads(bucket, prefix, isOurs, [...copies, ...(keys.includes(success) ? [] : keys.filter(isLeftOver))]);
      journal?.remove();
    },
    purge() {
      abortUploads(bucket, prefix, () => true, bucket.keys(prefix));
      (journal ?? new S3Journal(bucket, folder, job)).remove();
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
