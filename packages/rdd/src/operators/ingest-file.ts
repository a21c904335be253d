import { closeSync, mkdirSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MOST_PARTITIONS, ThreadfoldError } from '@threadfold/codec';
import { allPartitions } from '../lineage/node.ts';

/** A task holds its whole partition, as bytes. */
const LARGEST_PARTITION = 16 << 20;

/** A file with no name, which therefore goes when its process does, however that ends. */
export class IngestFile {
  readonly close: () => void;
  readonly #descriptor: number;
  /** Where each block starts, and the last one ends. */
  readonly #bounds = [0];

  constructor(private readonly folder: string) {
    const path = join(folder, `threadfold-ingest-${crypto.randomUUID()}`);
    this.#descriptor = this.#writing(() => {
      mkdirSync(folder, { recursive: true });
      return openSync(path, 'wx+', 0o600);
    });
    unlinkSync(path);
    this.close = closeSync.bind(undefined, this.#descriptor);
  }

  add(block: Uint8Array): void {
    this.#writing(() => writeFileSync(this.#descriptor, block));
    this.#bounds.push((this.#bounds.at(-1) as number) + block.length);
  }

  /** Ranges of whole blocks, of about one size. */
  cut(least: number): [start: number, end: number][] {
    const bounds = this.#bounds;
    const total = bounds.at(-1) as number;
    const count = Math.min(MOST_PARTITIONS, Math.max(least, Math.ceil(total / LARGEST_PARTITION)));
    let block = 0;
    return allPartitions(count).map((partition) => {
      const start = bounds[block];
      while (bounds[block] * count < total * (partition + 1) && block < bounds.length - 1) block++;
      return [start, partition === count - 1 ? total : bounds[block]];
    });
  }

  read(start: number, end: number): Uint8Array {
    const bytes = new Uint8Array(end - start);
    for (let done = 0; done < bytes.length; ) {
      const count = readSync(this.#descriptor, bytes, done, bytes.length - done, start + done);
      if (count === 0)
        throw new ThreadfoldError(
          'DATA_LOST',
          `The temporary file of ingested records in ${this.folder} was cut short.`,
        );
      done += count;
    }
    return bytes;
  }

  #writing<T>(work: () => T): T {
    try {
      return work();
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      throw new ThreadfoldError(
        code === 'ENOSPC' ? 'DISK_FULL' : 'TMP_DIR_UNUSABLE',
        `Cannot keep ingested records in ${this.folder}: ${message}. Choose another folder with the tmpDir option.`,
        { cause },
      );
    }
  }
}
