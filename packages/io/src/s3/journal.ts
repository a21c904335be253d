import type { Journal } from '../storage/file-system.ts';
import type { Bucket } from './bucket.ts';
import type { Failure } from './protocol.ts';
import { abortUploads, type Receipt } from './uploads.ts';

/** Hidden objects beside an output folder: the notes, and an empty one for each run, named by its job's id. */
export class S3Journal implements Journal {
  readonly earlierJobs: string[];
  readonly #prefix: string;

  constructor(
    private readonly bucket: Bucket,
    private readonly outputPrefix: string,
  ) {
    this.#prefix = outputPrefix.replace(/([^/]+)\/$/, '.$1.resume/');
    this.earlierJobs = bucket.keys(`${this.#prefix}jobs/`).map((key) => key.slice(key.lastIndexOf('/') + 1));
  }

  begin(job: string): void {
    this.bucket.send('PutObject', { Key: `${this.#prefix}jobs/${job}`, Body: new Uint8Array() });
  }

  read(): Uint8Array[] {
    return this.bucket.keys(`${this.#prefix}notes/`).map((Key) => this.bucket.send('GetObject', { Key }).bytes);
  }

  write(name: string, Body: Uint8Array): void {
    this.bucket.send('PutObject', { Key: `${this.#prefix}notes/${name}`, Body });
  }

  /** A bucket's lifecycle rule may have aborted the upload. */
  sealOf(receipt: string): string | undefined {
    const { Key, UploadId }: Receipt = JSON.parse(receipt);
    try {
      return this.bucket.send('ListParts', { Key, UploadId, MaxParts: 1 }).Parts?.[0]?.ETag;
    } catch (error) {
      if (((error as Error).cause as Failure | undefined)?.status === 404) return undefined;
      throw error;
    }
  }

  clear(): void {
    const { bucket, earlierJobs } = this;
    bucket.delete(bucket.keys(`${this.#prefix}notes/`));
    if (earlierJobs.length > 0)
      abortUploads(bucket, this.outputPrefix, (key) => earlierJobs.some((job) => key.includes(job)));
  }

  remove(): void {
    this.bucket.delete(this.bucket.keys(this.#prefix));
  }
}
