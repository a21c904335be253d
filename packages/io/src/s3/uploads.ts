import { randomBytes } from 'node:crypto';
import { ThreadfoldError } from '@threadfold/codec';
import { invalidArgument } from '../check-options.ts';
import { outputExists, outputIsFile } from '../storage/errors.ts';
import type { FileEntry, Staging, WritableFile } from '../storage/file-system.ts';
import { type Bucket, keyOf } from './bucket.ts';
import { objectAt } from './listing.ts';

// S3 cannot rename, but a multipart upload stays invisible until it is completed. So tasks upload straight to
// their final keys, which carry the job's id, and the driver completes the uploads of the attempts that won.

/** Cloudflare R2 needs every part but the last to have exactly the same size. */
const PART_BYTES = 8 << 20;
const MOST_PARTS = 10_000;

interface Receipt {
  Key: string;
  UploadId: string;
  MultipartUpload: { Parts: { PartNumber: number; ETag: string | undefined }[] };
}

/** `place` is the output folder followed by the job's id. */
export function createUpload(bucket: Bucket, place: string, name: string): WritableFile {
  const folders = keyOf(place).split('/');
  const job = folders.pop();
  const Key = [...folders, name.replace(/(?<=^|\/)part-\d+(?=[^/]*$)/, `$&-${job}`)].join('/');
  const UploadId = bucket.send('CreateMultipartUpload', { Key }).UploadId as string;
  const Parts: Receipt['MultipartUpload']['Parts'] = [];
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  const upload = (Body: Buffer) => {
    const PartNumber = Parts.length + 1;
    if (PartNumber > MOST_PARTS)
      throw new ThreadfoldError(
        'WRITE_FAILED',
        `${name} is larger than an upload to S3 can be. Save in more partitions.`,
      );
    Parts.push({ PartNumber, ETag: bucket.send('UploadPart', { Key, UploadId, PartNumber, Body }).ETag });
  };
  return {
    write(bytes) {
      pending.push(Buffer.from(bytes));
      pendingBytes += bytes.length;
      if (pendingBytes < PART_BYTES) return;
      let rest = Buffer.concat(pending);
      // A message to the S3 thread copies the whole buffer behind a view.
      for (; rest.length >= PART_BYTES; rest = rest.subarray(PART_BYTES))
        upload(Buffer.from(rest.subarray(0, PART_BYTES)));
      [pending, pendingBytes] = [[Buffer.from(rest)], rest.length];
    },
    finish() {
      if (pendingBytes > 0 || Parts.length === 0) upload(Buffer.concat(pending));
      return JSON.stringify({ Key, UploadId, MultipartUpload: { Parts } } satisfies Receipt);
    },
    // The driver aborts every upload that it does not complete, those of killed tasks included.
    discard() {},
  };
}

export function stageS3(bucket: Bucket, path: string, overwrite: boolean): Staging {
  const folder = path.replace(/\/+$/, '');
  if (keyOf(folder) === '') throw invalidArgument(`${path} is a whole bucket. Save to a folder in it.`);
  if (objectAt(bucket, keyOf(folder))) throw outputIsFile(folder);
  const prefix = `${keyOf(folder)}/`;
  const success = `${prefix}_SUCCESS`;
  const job = randomBytes(6).toString('hex');
  /** Hidden objects that hold the parts which were reopened. */
  const copies: string[] = [];
  const existingKeys = () => {
    const keys = Array.from(bucket.list(prefix), (file) => keyOf(file.path)).filter(
      (key) => key !== prefix && !copies.includes(key),
    );
    if (keys.length > 0 && !overwrite) throw outputExists(folder);
    return keys;
  };
  const markSuccess = () => bucket.send('PutObject', { Key: success, Body: new Uint8Array() });
  existingKeys();

  return {
    place: `${folder}/${job}`,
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
      abortUploads(bucket, prefix, job);
      markSuccess();
    },
    abort: () => abortUploads(bucket, prefix, job, copies),
  };
}

function abortUploads(bucket: Bucket, prefix: string, job: string, copies: string[] = []): void {
  try {
    bucket.delete(copies);
    for (let marker = {}, isLast = false; !isLast; ) {
      const page = bucket.send('ListMultipartUploads', { Prefix: prefix, ...marker });
      for (const { Key, UploadId } of page.Uploads ?? []) {
        if (Key?.includes(job)) bucket.send('AbortMultipartUpload', { Key, UploadId });
      }
      marker = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
      isLast = !page.IsTruncated;
    }
  } catch (error) {
    // No reader sees an unfinished upload, so this must neither fail a good job nor hide why a bad one failed.
    process.emitWarning(`Unfinished uploads may remain. ${(error as Error).message}`, {
      code: 'THREADFOLD_S3_CLEANUP',
    });
  }
}
