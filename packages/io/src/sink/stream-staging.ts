// Stages the files of a stream's sink. Unlike those of a save, they must outlast a crash, because a checkpoint may promise
// them. So they are ordinary files in a hidden folder of the output, on a disk and on S3 alike:
//
//   out/_threadfold-<sink id>/<uuid>   =>   out/day=2024-01-31/part-<time>-00000.parquet
//
// Staged files have no extension, so that a glob for `*.parquet` passes them over too.
import { dirname } from 'node:path';
import {
  below,
  type FileEntry,
  type ObjectStore,
  type PendingPut,
  type S3Options,
  type StagedName,
  type WritableFile,
} from '../storage/file-system.ts';
import { removeEmptyFolders } from '../storage/hidden-names.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { sync } from '../storage/sync.ts';

/** An upload holds its bytes in memory, so a thread that has more in progress waits for the oldest. */
const MOST_UPLOADS = 2;
/** This thread's files that are not yet known to be durable, by their place. */
const unsynced = new Map<string, PendingPut[]>();

/** Resolves when the files that this thread has finished in `place` are durable. */
export async function syncStreamFiles(place: string): Promise<void> {
  const puts = unsynced.get(place);
  if (!puts) return;
  unsynced.delete(place);
  await Promise.all(puts.map((put) => put.finish()));
  if (!place.startsWith('s3://')) for (const folder of [place, dirname(place)]) sync(folder);
}

/** Holds the bytes in memory until `finish`. Its receipt is its name within `place`. */
export function createStreamFile(place: string, s3: S3Options | undefined): WritableFile {
  const parts: Buffer[] = [];
  return {
    write: (bytes) => void parts.push(Buffer.from(bytes)),
    finish() {
      const receipt = crypto.randomUUID();
      const puts = unsynced.get(place) ?? [];
      puts.at(-MOST_UPLOADS)?.wait();
      puts.push(fileSystemOf(place, s3).objects.startPut(below(place, receipt), Buffer.concat(parts.splice(0))));
      unsynced.set(place, puts);
      return receipt;
    },
    discard() {},
  };
}

export class StreamStaging {
  readonly place: string;
  readonly #objects: ObjectStore;

  constructor(
    private readonly folder: string,
    sinkId: string,
    s3: S3Options | undefined,
  ) {
    this.place = below(folder, `_threadfold-${sinkId}`);
    this.#objects = fileSystemOf(folder, s3).objects;
  }

  reopen(receipts: readonly string[]): FileEntry[] {
    return receipts.map((receipt) => this.#objects.stat(below(this.place, receipt)) as FileEntry);
  }

  /** May be repeated. Gives the names of the files that are neither staged nor published. */
  publish(files: readonly StagedName[]): string[] {
    const missing: string[] = [];
    for (const { name, receipt } of files) {
      const [from, to] = [below(this.place, receipt), below(this.folder, name)];
      if (this.#objects.stat(from)) this.#objects.move(from, to);
      else if (!this.#objects.stat(to)) missing.push(name);
    }
    return missing;
  }

  remove(receipts: readonly string[]): void {
    this.#objects.delete(receipts.map((receipt) => below(this.place, receipt)));
  }

  /** Removes all that is staged. */
  clear(): void {
    this.remove(this.#objects.namesIn(this.place));
    if (!this.place.startsWith('s3://')) removeEmptyFolders(this.place, this.place);
  }
}
