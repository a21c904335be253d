import { type FileHandle, open, stat } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';

const CHUNK_BYTES = 1 << 17;
const POLL_MS = 10;
/** So much of a file's start is remembered, to notice that another file has taken its name. */
const FINGERPRINT_BYTES = 1024;
const LF = 10;
const CR = 13;

export interface FilePosition {
  offset: number;
  fingerprint: number;
}

/** Whole lines of a local file from a position, and if asked, those that are added later. */
export class GrowingFile {
  /** The bytes that have been read and not yet consumed. */
  bytes: Buffer = Buffer.alloc(0);
  offset = 0;
  /** Whether there will be no more bytes. */
  ended = false;
  #head: Buffer = Buffer.alloc(0);

  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
    private readonly follow: boolean,
    private readonly signal: AbortSignal,
  ) {}

  static async open(path: string, follow: boolean, signal: AbortSignal): Promise<GrowingFile> {
    try {
      if (!(await stat(path)).isFile()) throw new Error('it is not a regular file');
      return new GrowingFile(path, await open(path), follow, signal);
    } catch (cause) {
      const code = (cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'FILE_NOT_FOUND' : 'READ_FAILED';
      const message = `${path} cannot be read (${(cause as Error).message}). A stream source takes one local file.`;
      throw new ThreadfoldError(code, message, { cause });
    }
  }

  get position(): FilePosition {
    return { offset: this.offset, fingerprint: crc32(this.#head.subarray(0, this.offset)) };
  }

  async seek({ offset, fingerprint }: FilePosition): Promise<void> {
    this.offset = offset;
    this.#head = await this.#readAt(0, Math.min(offset, FINGERPRINT_BYTES));
    if (crc32(this.#head) !== fingerprint || (await this.handle.stat()).size < offset) throw this.#changed();
  }

  consume(count: number): void {
    this.offset += count;
    this.bytes = this.bytes.subarray(count);
  }

  /** The index after the last whole line. Until the end, a final CR may be half of a CRLF. */
  get linesEnd(): number {
    const { bytes } = this;
    if (this.ended) return bytes.length;
    const lastFeed = bytes.lastIndexOf(LF) + 1;
    return lastFeed + bytes.subarray(lastFeed, -1).lastIndexOf(CR) + 1;
  }

  /** Reads on until there are more bytes, or the end. */
  async fill(): Promise<void> {
    const from = this.offset + this.bytes.length;
    for (;;) {
      // Doubling keeps the rescans of a long record linear in total.
      const more = await this.#readAt(from, Math.max(CHUNK_BYTES, this.bytes.length));
      if (more.length > 0) {
        if (from < FINGERPRINT_BYTES)
          this.#head = Buffer.concat([this.#head, more.subarray(0, FINGERPRINT_BYTES - from)]);
        this.bytes = Buffer.concat([this.bytes, more]);
        return;
      }
      this.ended = !this.follow;
      if (this.ended) return;
      await this.#awaitGrowth(from);
    }
  }

  async #awaitGrowth(size: number): Promise<void> {
    for (;;) {
      await setTimeout(POLL_MS, undefined, { signal: this.signal });
      const [held, named] = await Promise.all([this.handle.stat(), stat(this.path).catch(() => undefined)]);
      if (held.size > size && this.#head.equals(await this.#readAt(0, this.#head.length))) return;
      if (held.size !== size || named?.ino !== held.ino) throw this.#changed();
    }
  }

  /** For messages, so it may be slow. */
  async lineAt(offset: number): Promise<number> {
    let line = 1;
    let previous = 0;
    for (let from = 0; from < offset; from += CHUNK_BYTES) {
      for (const byte of await this.#readAt(from, Math.min(CHUNK_BYTES, offset - from))) {
        if (byte === CR || (byte === LF && previous !== CR)) line++;
        previous = byte;
      }
    }
    return line;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  async #readAt(position: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.handle.read(Buffer.allocUnsafe(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  }

  #changed(): ThreadfoldError {
    return new ThreadfoldError(
      'FILE_CHANGED',
      `${this.path} has been replaced, cut short or removed since byte ${this.offset} of it was read. A stream's file may only grow.`,
    );
  }
}
