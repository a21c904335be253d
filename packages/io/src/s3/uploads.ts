import { ThreadfoldError } from '@threadfold/codec';
import type { FileEntry, WritableFile } from '../storage/file-system.ts';
import { type Bucket, keyOf } from './bucket.ts';
import { objectAt } from './listing.ts';

// S3 cannot rename, but a multipart upload stays invisible until it is completed. So tasks upload straight to
// their final keys, which carry the job's id, and the driver completes the uploads of the attempts that won.

/** Cloudflare R2 needs every part but the last to have exactly the same size. */
const PART_BYTES = 8 << 20;
const MOST_PARTS = 10_000;

export interface Receipt {
  Key: string;
  UploadId: string;
  MultipartUpload: { Parts: { PartNumber: number; ETag: string | undefined }[] };
}

/** `place` is the output folder followed by the job's id, or by nothing for a file that keeps its name. */
export function createUpload(bucket: Bucket, place: string, name: string): WritableFile {
  const folders = keyOf(place).split('/');
  const job = folders.pop();
  const Key = [...folders, name.replace(/(?<=^|\/)part-\d+(?=[^/]*$)/, job ? `$&-${job}` : '$&')].join('/');
  const UploadId = bucket.send('CreateMultipartUpload', { Key }).UploadId as string;
  const Parts: Receipt['MultipartUpload']['Parts'] = [];
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  const upload = (Body: Buffer) => {
    const PartNumber = Parts.length + 1;
    if (PartNumber > MOST_PARTS)
      throw new ThreadfoldError(
        'WRITE_FAILED',
        `${name} is larger than an upload to S3 can be. Save in more partitions, and without singleFile.`,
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

/** Makes a staged upload readable at a hidden key. It has to be completed for that, so it is visible for a moment. */
export function moveAside(bucket: Bucket, staged: string, hiddenKey: string): FileEntry {
  const upload: Receipt = JSON.parse(staged);
  try {
    bucket.send('CompleteMultipartUpload', upload);
    bucket.copy(upload.Key, hiddenKey);
  } finally {
    bucket.delete([upload.Key]);
  }
  return objectAt(bucket, hiddenKey) as FileEntry;
}

export function abortUploads(
  bucket: Bucket,
  prefix: string,
  isOurs: (key: string) => boolean,
  copies: string[] = [],
): void {
  try {
    bucket.delete(copies);
    for (let marker = {}, isLast = false; !isLast; ) {
      const page = bucket.send('ListMultipartUploads', { Prefix: prefix, ...marker });
      for (const { Key, UploadId } of page.Uploads ?? []) {
        if (Key && isOurs(Key)) bucket.send('AbortMultipartUpload', { Key, UploadId });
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
