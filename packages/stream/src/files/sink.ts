import {
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ThreadfoldError } from '@threadfold/codec';
import { textOf, toJson, wellFormed } from '@threadfold/io';
import { flag, invalid, optionsOf, originOf, text } from '../arguments.ts';
import { syncFolder } from '../checkpoint/folder.ts';
import type { Sink } from '../types.ts';

export interface FileSinkOptions {
  /** `'json'` writes JSON Lines; `'text'` writes strings as they are. Default: `'json'`. */
  format?: 'json' | 'text';
  /** Replace a file that has content. A stream that resumes from a checkpoint always appends. */
  overwrite?: boolean;
}

/** The pending file's first `length` bytes belong at `offset` of the output. */
interface Commit {
  offset: number;
  length: number;
}

const COPY_BYTES = 1 << 20;

/**
 * Appends a line for each result to a local file. With checkpoints, lines appear as each checkpoint completes, and
 * exactly once however often the stream is killed.
 * @example
 * await sc.stream([{ n: 1 }]).sinkTo(fileSink('results.jsonl'));
 */
export function fileSink(path: string | URL, options?: FileSinkOptions): Sink<unknown> {
  const origin = originOf('fileSink');
  const { format = 'json', overwrite } = optionsOf(options, ['format', 'overwrite'], origin);
  if (format !== 'json' && format !== 'text') throw invalid(origin, 'format', "'json' or 'text'", format);
  const file = resolve(path instanceof URL ? fileURLToPath(path) : text(path, 'the path', origin));
  return new FileSink(file, format === 'json' ? toJson : textOf, flag(overwrite, 'overwrite', origin));
}

/** Results wait in a hidden file. A commit copies them to a fixed offset, so doing it twice does no harm. */
class FileSink implements Sink<unknown, Commit> {
  readonly #pendingPath: string;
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

  open({ restored, checkpointed }: { restored: Commit | undefined; checkpointed: boolean }): void {
    this.close();
    this.#guarded(() => {
      const openOrMake = (path: string) => openSync(path, constants.O_RDWR | constants.O_CREAT);
      mkdirSync(dirname(this.path), { recursive: true });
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
      syncFolder(dirname(this.path));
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
    if (this.#output !== undefined) closeSync(this.#output);
    if (this.#pending !== undefined) closeSync(this.#pending);
    if (this.#pending !== undefined && !this.#promised) rmSync(this.#pendingPath, { force: true });
    this.#output = this.#pending = undefined;
  }

  #guarded(work: () => void): void {
    try {
      work();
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
