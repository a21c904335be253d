import { closeSync, fstatSync, readSync, type Stats } from 'node:fs';
import type { ByteStream } from '../bytes/byte-stream.ts';
import { attempt } from '../storage/errors.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { openAsListed } from '../storage/local-version.ts';
import { type FilePosition, isSameText, MARK_BYTES, textChanged } from './position.ts';

/** A local file that is held open, so that it can be read on whatever it is renamed to. */
export class GrowingFile {
  /** As in `OpenedFile`. */
  readonly version: string | undefined;
  readonly #descriptor: number;
  readonly #assertUnchanged: () => void;

  /** With `listed`, reading fails once the bytes that the listing saw have changed. */
  constructor(
    readonly path: string,
    listed: FileEntry = { path, size: 0 },
  ) {
    ({
      descriptor: this.#descriptor,
      version: this.version,
      assertUnchanged: this.#assertUnchanged,
    } = openAsListed(listed));
  }

  get stats(): Stats {
    return fstatSync(this.#descriptor);
  }

  read(start: number, end: number): Buffer {
    const from = Math.max(0, start);
    const bytes = Buffer.allocUnsafe(end - from);
    return bytes.subarray(0, this.#readInto(bytes, from));
  }

  holds(position: FilePosition): boolean {
    return isSameText(position, this.read(0, MARK_BYTES), this.read(position.offset - MARK_BYTES, position.offset));
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  /** After each read, what came before it must still be there. The size alone misses a file that was refilled. */
  streamOf(start: number, end = Number.POSITIVE_INFINITY): ByteStream {
    let position = start;
    let [head, tail] = [this.read(0, Math.min(start, MARK_BYTES)), this.read(start - MARK_BYTES, start)];
    return (into) => {
      const count = this.#readInto(into.subarray(0, Math.min(into.length, end - position)), position);
      if (!tail.equals(this.read(position - tail.length, position)) || !head.equals(this.read(0, head.length)))
        throw textChanged(this.path, position);
      if (position < MARK_BYTES) head = Buffer.concat([head, into.subarray(0, Math.min(count, MARK_BYTES - position))]);
      tail = Buffer.concat([tail, into.subarray(Math.max(0, count - MARK_BYTES), count)]).subarray(-MARK_BYTES);
      position += count;
      return count;
    };
  }

  #readInto(bytes: Uint8Array, position: number): number {
    const count = attempt('read', this.path, () => readSync(this.#descriptor, bytes, 0, bytes.length, position));
    this.#assertUnchanged();
    return count;
  }
}
