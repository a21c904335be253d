import { invalidArgument } from '../check-options.ts';
import { outputIsFile } from '../storage/errors.ts';
import { type AdditionStaging, uniqueName } from '../storage/file-system.ts';
import { type Bucket, keyOf } from './bucket.ts';
import { S3Journal } from './journal.ts';
import { objectAt } from './listing.ts';
import { abortUploads, moveAside } from './uploads.ts';

/** Tasks upload to the final keys, and `publish` completes the uploads. */
export function stageS3Additions(bucket: Bucket, path: string, resumable: boolean): AdditionStaging {
  const folder = path.replace(/\/+$/, '');
  if (keyOf(folder) === '') throw invalidArgument(`${path} is a whole bucket. Save to a folder in it.`);
  if (objectAt(bucket, keyOf(folder))) throw outputIsFile(folder);
  const [prefix, job] = [`${keyOf(folder)}/`, uniqueName()];
  const journal = resumable ? new S3Journal(bucket, folder, job) : undefined;
  journal?.begin();
  const copies: string[] = [];
  return {
    place: `${folder}/`,
    stem: `part-${job}`,
    journal,
    showsReopenedFiles: true,
    verifyOwnership: () => journal?.verifyOwnership(),
    reopen: (receipts) =>
      receipts.map((receipt) => {
        const copy = `${prefix}_${job}-${copies.length}`;
        copies.push(copy);
        return moveAside(bucket, receipt, copy);
      }),
    publish(files) {
      journal?.verifyOwnership();
      for (const { receipt } of files) bucket.send('CompleteMultipartUpload', JSON.parse(receipt));
    },
    close() {
      const state = journal?.state ?? 'current';
      // A later run has taken the uploads over.
      if (state === 'superseded') return;
      const jobs = [job, ...(state === 'current' ? (journal?.earlierJobs ?? []) : [])];
      abortUploads(bucket, prefix, (key) => jobs.some((each) => key.includes(each)), copies);
      if (state === 'current') journal?.remove();
    },
  };
}
