import { setTimeout } from 'node:timers/promises';
import type { ObjectStore, S3Options } from '../storage/file-system.ts';
import { Bucket, keyOf } from './bucket.ts';
import type { Failure } from './protocol.ts';

const POLL_MS = 2;
/** Only a blocking wait notices that the S3 thread has died. */
const LONGEST_POLLING_MS = 30_000;

const statusOf = (error: unknown) => ((error as Error).cause as Failure | undefined)?.status;

function unlessMissing<T>(request: () => T): T | undefined {
  try {
    return request();
  } catch (error) {
    if (statusOf(error) === 404 && ((error as Error).cause as Failure).name !== 'NoSuchBucket') return undefined;
    throw error;
  }
}

export function s3Objects(options: S3Options): ObjectStore {
  const reading = (path: string) => new Bucket(path, 'read', options);
  const writing = (path: string) => new Bucket(path, 'write', options);
  const download = (path: string) => unlessMissing(() => reading(path).send('GetObject', { Key: keyOf(path) }));
  const isEqual = (a: Uint8Array | undefined, b: Uint8Array | undefined) =>
    a && b ? Buffer.compare(a, b) === 0 : a === b;
  return {
    namesIn(folder, startAfter) {
      const prefix = keyOf(`${folder.replace(/\/+$/, '')}/`);
      return reading(folder)
        .list(prefix, startAfter && prefix + startAfter)
        .map(({ path }) => keyOf(path).slice(prefix.length))
        .filter((name) => name !== '' && !name.includes('/'));
    },

    stat(path) {
      const head = unlessMissing(() => reading(path).send('HeadObject', { Key: keyOf(path) }));
      return head && { path, size: head.ContentLength ?? 0, modified: Number(head.LastModified) };
    },

    get(path) {
      const bytes = download(path)?.bytes;
      return bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    },

    put: (path, Body) => void writing(path).send('PutObject', { Key: keyOf(path), Body }),

    startPut(path, bytes) {
      // A message to the S3 thread copies the whole buffer behind a view.
      const Body = bytes.slice();
      const request = writing(path).begin('PutObject', { Key: keyOf(path), Body });
      let isDone = false;
      const wait = () => {
        if (!isDone) request.wait();
        isDone = true;
      };
      return {
        wait,
        async finish() {
          for (const since = Date.now(); !isDone && !request.isAnswered() && Date.now() - since < LONGEST_POLLING_MS; )
            await setTimeout(POLL_MS);
          wait();
        },
      };
    },

    putIf(path, Body, expected) {
      // This look also protects a little on a store that ignores the condition.
      const present = download(path);
      if (!isEqual(present?.bytes, expected)) return false;
      try {
        const condition = present ? { IfMatch: present.ETag } : { IfNoneMatch: '*' };
        writing(path).send('PutObject', { Key: keyOf(path), Body, ...condition });
        return true;
      } catch (error) {
        const isRefused =
          Object(error).code === 'FILE_CHANGED' || statusOf(error) === 409 || (present && statusOf(error) === 404);
        // If a reply is lost, the SDK repeats the request, which then fails on what the first one wrote.
        if (isEqual(download(path)?.bytes, Body)) return true;
        if (isRefused) return false;
        throw error;
      }
    },

    move(from, to) {
      writing(to).copy(keyOf(from), keyOf(to));
      writing(from).delete([keyOf(from)]);
    },

    delete(paths) {
      if (paths.length > 0) writing(paths[0]).delete(paths.map(keyOf));
    },
  };
}
