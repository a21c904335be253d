import { closeSync, mkdirSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { ThreadfoldError } from '@threadfold/codec';

const WRITE_BUFFER_BYTES = 1 << 18;

/** Where a block lies. The checksum is kept apart from the file, so that no damage to the file can pass. */
export interface BlockLocation {
  offset: number;
  length: number;
  checksum: number;
}

export class DamagedFileError extends ThreadfoldError {
  constructor(
    readonly path: string,
    cause?: unknown,
  ) {
    super(
      'DATA_LOST',
      `The temporary file ${path} is damaged or gone. Set tmpDir to a folder that nothing else cleans.`,
      { cause },
    );
  }
}

/** Appends blocks to a temporary file, which is made on first need in a folder that only this user can enter. */
export class BlockFileWriter {
  #descriptor: number | undefined;
  readonly #buffer = Buffer.allocUnsafeSlow(WRITE_BUFFER_BYTES);
  #buffered = 0;
  #size = 0;

  constructor(readonly path: string) {}

  append(bytes: Uint8Array): BlockLocation {
    if (this.#buffered + bytes.length > WRITE_BUFFER_BYTES) this.flush();
    if (bytes.length > WRITE_BUFFER_BYTES / 4) {
      this.flush();
      this.#write(bytes);
    } else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
    this.#size += bytes.length;
    return { offset: this.#size - bytes.length, length: bytes.length, checksum: crc32(bytes) };
  }

  flush(): void {
    if (this.#buffered > 0) this.#write(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #write(bytes: Uint8Array): void {
    try {
      if (this.#descriptor === undefined) {
        mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
        this.#descriptor = openSync(this.path, 'wx', 0o600);
      }
      for (let done = 0; done < bytes.length; ) done += writeSync(this.#descriptor, bytes, done);
    } catch (cause) {
      throw writeError(dirname(this.path), cause as NodeJS.ErrnoException);
    }
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  remove(): void {
    if (this.#descriptor === undefined) return;
    this.close();
    rmSync(this.path, { force: true });
  }
}

function writeError(folder: string, cause: NodeJS.ErrnoException): ThreadfoldError {
  const fix = 'with the tmpDir option or THREADFOLD_TMP_DIR';
  return ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(cause.code ?? '')
    ? new ThreadfoldError('DISK_FULL', `There is no room left in ${folder}. Choose a larger disk ${fix}.`, { cause })
    : new ThreadfoldError(
        'TMP_DIR_UNUSABLE',
        `Cannot write to ${folder} (${cause.code}). Choose another folder ${fix}.`,
        { cause },
      );
}

/** Reads blocks into one buffer, so each is valid until the next. No file stays open between blocks. */
export class BlockFileReader {
  #buffer = Buffer.allocUnsafeSlow(0);

  read(path: string, { offset, length, checksum }: BlockLocation): Uint8Array {
    if (this.#buffer.length < length) this.#buffer = Buffer.allocUnsafeSlow(Math.ceil(length * 1.25));
    let descriptor: number | undefined;
    let done = 0;
    try {
      descriptor = openSync(path, 'r');
      for (let count = 1; done < length && count > 0; done += count) {
        count = readSync(descriptor, this.#buffer, done, length - done, offset + done);
      }
    } catch (cause) {
      throw new DamagedFileError(path, cause);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
    const bytes = this.#buffer.subarray(0, length);
    if (done < length || crc32(bytes) !== checksum) throw new DamagedFileError(path);
    return bytes;
  }
}
