import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { Lock } from '../storage/lock.ts';
import { sync } from '../storage/sync.ts';
import { wellFormed } from './values.ts';

/** The pending file's first `length` bytes belong at `offset` of the output. */
interface Commit {
  offset: number;
  length: number;
}

interface Start {
  restored: Commit | undefined;
  checkpointed: boolean;
}

const COPY_BYTES = 1 << 20;

/** Results wait in a hidden file. A commit copies them to a fixed offset, so doing it twice does no harm. */
export class AppendedFile {
  readonly #pendingPath: string;
  #lock: Lock | undefined;
  #output: number | undefined;
  #pending: number | undefined;
  #offset = 0;
  #length = 0;
  /** Whether a checkpoint may need the pending file. */
  #promised = false;

  constructor(
    private readonly path: string,
    private readonly lineOf: (record: unknown) => string,
    private readonly overwrite: boolean,
  ) {
    this.#pendingPath = join(dirname(path), `.${basename(path)}.pending`);
  }

  /** Gives a promise only if it has to wait for the lock. */
  open(start: Start): Promise<void> | undefined {
    this.#closeFiles();
    const waiting = this.#guarded(() => this.#takeLock());
    if (waiting) return waiting.then(() => this.#open(start));
    this.#open(start);
  }

  #takeLock(): Promise<void> | undefined {
    mkdirSync(dirname(this.path), { recursive: true });
    const path = existsSync(this.path) ? realpathSync(this.path) : this.path;
    const refusal = (holder: string) =>
      new ThreadfoldError(
        'OUTPUT_IN_USE',
        `${holder} is running a stream into ${this.path}. Give each stream a file of its own.`,
      );
    this.#lock ??= new Lock(join(dirname(path), `.${basename(path)}.lock`), refusal);
    try {
      return this.#lock.acquire();
    } catch (error) {
      // A file may be writable in a folder that is not.
      if (!/^(EACCES|EPERM|EROFS)$/.test(Object(error).code)) throw error;
    }
  }

  #open({ restored, checkpointed }: Start): void {
    this.#guarded(() => {
      const openOrMake = (path: string) => openSync(path, constants.O_RDWR | constants.O_CREAT);
      this.#output = openOrMake(this.path);
      const { size } = fstatSync(this.#output);
      if (!restored && size > 0 && !this.overwrite) {
        const message = `${this.path} already has content. Choose another path, or pass { overwrite: true }.`;
        throw new ThreadfoldError('OUTPUT_EXISTS', message);
      }
      if (!restored) ftruncateSync(this.#output);
      this.#offset = this.#length = 0;
      if (!checkpointed) return;
      this.#promised = restored !== undefined;
      this.#pending = openOrMake(this.#pendingPath);
      sync(dirname(this.path));
      if (restored) this.#resume(restored, size);
    });
  }

  #resume({ offset, length }: Commit, size: number): void {
    if (size === offset + length) this.commit({ offset: size, length: 0 });
    else if (size >= offset && size < offset + length && fstatSync(this.#pending as number).size >= length)
      this.commit({ offset, length });
    else {
      throw new ThreadfoldError(
        'OUTPUT_CHANGED',
        `${this.path} has ${size} bytes, but the checkpoint expects ${offset + length}. Put the file back as it was, or delete the checkpoint to start afresh.`,
      );
    }
  }

  write(records: unknown[]): void {
    let lines = '';
    for (const record of records) lines += `${this.lineOf(record)}\n`;
    const bytes = Buffer.from(wellFormed(lines));
    this.#guarded(() => writeAll(this.#pending ?? (this.#output as number), bytes, this.#length));
    this.#length += bytes.length;
  }

  prepare(): Commit {
    this.#lock?.verify();
    this.#guarded(() => fsyncSync(this.#pending ?? (this.#output as number)));
    this.#promised = true;
    return { offset: this.#offset, length: this.#length };
  }

  commit({ offset, length }: Commit): void {
    const [pending, output] = [this.#pending, this.#output as number];
    if (pending === undefined) return;
    this.#guarded(() => {
      const buffer = Buffer.allocUnsafe(Math.min(length, COPY_BYTES));
      for (let done = 0; done < length; ) {
        const count = readSync(pending, buffer, 0, Math.min(buffer.length, length - done), done);
        if (count === 0) throw new Error(`${this.#pendingPath} has been cut short`);
        writeAll(output, buffer.subarray(0, count), offset + done);
        done += count;
      }
      fsyncSync(output);
      ftruncateSync(pending);
    });
    this.#offset = offset + length;
    this.#length = 0;
    this.#promised = false;
  }

  close(): void {
    this.#closeFiles();
    this.#lock?.release();
  }

  #closeFiles(): void {
    if (this.#output !== undefined) closeSync(this.#output);
    if (this.#pending !== undefined) closeSync(this.#pending);
    if (this.#pending !== undefined && !this.#promised) rmSync(this.#pendingPath, { force: true });
    this.#output = this.#pending = undefined;
  }

  #guarded<R>(work: () => R): R {
    try {
      return work();
    } catch (cause) {
      if (cause instanceof ThreadfoldError) throw cause;
      throw new ThreadfoldError('WRITE_FAILED', `${this.path} cannot be written: ${(cause as Error).message}`, {
        cause,
      });
    }
  }
}

function writeAll(file: number, bytes: Buffer, position: number): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, position + done);
}
