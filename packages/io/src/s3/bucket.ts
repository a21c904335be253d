import type * as Sdk from '@aws-sdk/client-s3';
import { ThreadfoldError } from '@threadfold/codec';
import { fileChanged } from '../storage/errors.ts';
import type { FileEntry, S3Options } from '../storage/file-system.ts';
import { type Asking, askS3 } from './bridge.ts';
import type { Failure } from './protocol.ts';

interface Commands {
  HeadObject: [Sdk.HeadObjectRequest, Sdk.HeadObjectOutput];
  GetObject: [Sdk.GetObjectRequest, { bytes: Uint8Array; ContentRange?: string; ETag?: string }];
  ListObjectsV2: [Sdk.ListObjectsV2Request, Sdk.ListObjectsV2Output];
  PutObject: [Sdk.PutObjectCommandInput, unknown];
  CopyObject: [Sdk.CopyObjectRequest, unknown];
  DeleteObjects: [Sdk.DeleteObjectsRequest, Sdk.DeleteObjectsOutput];
  CreateMultipartUpload: [Sdk.CreateMultipartUploadRequest, Sdk.CreateMultipartUploadOutput];
  UploadPart: [Sdk.UploadPartCommandInput, Sdk.UploadPartOutput];
  CompleteMultipartUpload: [Sdk.CompleteMultipartUploadRequest, unknown];
  AbortMultipartUpload: [Sdk.AbortMultipartUploadRequest, unknown];
  ListParts: [Sdk.ListPartsRequest, Sdk.ListPartsOutput];
  ListMultipartUploads: [Sdk.ListMultipartUploadsRequest, Sdk.ListMultipartUploadsOutput];
}

const KEYS_PER_DELETE = 1000;

export const keyOf = (path: string) => path.split('/').slice(3).join('/');

/** The bucket of an `s3://` path. Its failures name that path. */
export class Bucket {
  readonly #name: string;
  readonly #path: string;
  readonly #verb: 'read' | 'write';
  readonly #options: S3Options;

  constructor(path: string, verb: 'read' | 'write', options: S3Options) {
    this.#name = path.split('/')[2];
    this.#path = path;
    this.#verb = verb;
    this.#options = options;
  }

  send<C extends keyof Commands>(command: C, input: Omit<Commands[C][0], 'Bucket'>): Commands[C][1] {
    return this.begin(command, input).wait();
  }

  begin<C extends keyof Commands>(
    command: C,
    input: Omit<Commands[C][0], 'Bucket'>,
  ): { wait(): Commands[C][1] } & Omit<Asking, 'wait'> {
    const { wait, ...rest } = askS3({ command, input: { ...input, Bucket: this.#name }, options: this.#options });
    return {
      ...rest,
      wait: () => {
        const reply = wait();
        if ('failure' in reply) throw this.#errorOf(reply.failure);
        return reply.output as Commands[C][1];
      },
    };
  }

  copy(from: string, Key: string): void {
    this.send('CopyObject', { Key, CopySource: [this.#name, ...from.split('/')].map(encodeURIComponent).join('/') });
  }

  entry(key: string, size: number | undefined, version: string | undefined): FileEntry {
    return { path: `s3://${this.#name}/${key}`, size: size ?? 0, version };
  }

  /** Every object whose key starts with `prefix`, in name order, or only those after the key `startAfter`. */
  list(prefix: string, startAfter = ''): FileEntry[] {
    // A directory bucket lists only whole folders, and in no order.
    const isDirectory = this.#name.endsWith('--x-s3');
    const Prefix = isDirectory ? prefix.slice(0, prefix.lastIndexOf('/') + 1) : prefix;
    const StartAfter = (!isDirectory && startAfter) || undefined;
    const found: [Buffer, FileEntry][] = [];
    let token: string | undefined;
    do {
      const page = this.send('ListObjectsV2', { Prefix, StartAfter, ContinuationToken: token });
      for (const { Key = '', Size, ETag } of page.Contents ?? [])
        if (Key.startsWith(prefix) && Key > startAfter) found.push([Buffer.from(Key), this.entry(Key, Size, ETag)]);
      token = page.NextContinuationToken;
    } while (token);
    return found.sort(([a], [b]) => a.compare(b)).map(([, entry]) => entry);
  }

  keys(prefix: string): string[] {
    return this.list(prefix).map(({ path }) => keyOf(path));
  }

  delete(keys: string[]): void {
    for (let first = 0; first < keys.length; first += KEYS_PER_DELETE) {
      const Objects = keys.slice(first, first + KEYS_PER_DELETE).map((Key) => ({ Key }));
      const [refused] = this.send('DeleteObjects', { Delete: { Objects, Quiet: true } }).Errors ?? [];
      if (refused) throw this.#errorOf({ name: String(refused.Code), message: `${refused.Key} cannot be deleted` });
    }
  }

  #errorOf(failure: Failure): ThreadfoldError {
    const { name, message, status } = failure;
    if (status === 412) return fileChanged(this.#path);
    if (name === 'NoSdk') {
      const fix = 'Install it with: npm install @aws-sdk/client-s3';
      return new ThreadfoldError('MISSING_DEPENDENCY', `${this.#path} needs the AWS SDK. ${fix}`);
    }
    const code = this.#verb === 'write' ? 'WRITE_FAILED' : status === 404 ? 'FILE_NOT_FOUND' : 'READ_FAILED';
    const hint =
      name === 'CredentialsProviderError'
        ? ' Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. For a public bucket, pass { s3: { anonymous: true } }.'
        : '';
    return new ThreadfoldError(code, `Cannot ${this.#verb} ${this.#path}: ${message} (${name}).${hint}`, {
      cause: failure,
    });
  }
}
