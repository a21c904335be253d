// Stages the files of a stream's sink. Unlike those of a save, they must outlast a crash, because a checkpoint may promise
// them. So they are ordinary files in a hidden folder of the output, on a disk and on S3 alike:
//
//   out/_threadfold-<sink id>/<uuid>   =>   out/day=2024-01-31/part-<time>-00000.parquet
//
// Staged files have no extension, so that a glob for `*.parquet` passes them over too.
import {
  below,
  type FileEntry,
  type ObjectStore,
  type S3Options,
  type StagedName,
  type WritableFile,
} from '../storage/file-system.ts';
import { removeEmptyFolders } from '../storage/hidden-names.ts';
import { fileSystemOf } from '../storage/locate.ts';

/** Holds the bytes in memory, and stores them durably at `finish`. Its receipt is its name within `place`. */
export function createStreamFile(place: string, s3: S3Options | undefined): WritableFile {
  const parts: Buffer[] = [];
  return {
    write: (bytes) => void parts.push(Buffer.from(bytes)),
    finish() {
      const receipt = crypto.randomUUID();
      fileSystemOf(place, s3).objects.put(below(place, receipt), Buffer.concat(parts.splice(0)));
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
