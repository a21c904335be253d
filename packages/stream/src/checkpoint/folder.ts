import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open, readFile, rename } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';

const heldHere = new Set<string>();

/** Holds a stream's latest checkpoint, for one stream at a time. */
export class CheckpointFolder {
  readonly file: string;
  readonly #path: string;
  readonly #lock: string;

  constructor(path: string) {
    this.#path = resolve(path);
    this.file = join(this.#path, 'checkpoint');
    this.#lock = join(this.#path, 'lock');
    try {
      mkdirSync(this.#path, { recursive: true });
      this.#acquire();
    } catch (error) {
      throw this.#unusable(error);
    }
  }

  #acquire(): void {
    const me = `${process.pid} ${hostname()}`;
    try {
      writeFileSync(this.#lock, me, { flag: 'wx' });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const [pid, host] = readFileSync(this.#lock, 'utf8').split(' ');
      // A restarted container may have the id of the process that left the lock.
      if (Number(pid) === process.pid ? heldHere.has(this.#path) : host === hostname() && isRunning(Number(pid))) {
        throw new ThreadfoldError(
          'CHECKPOINT_IN_USE',
          `Process ${pid} is running a stream with the checkpoints in ${this.#path}. Give each stream a folder of its own; if none is running, delete ${this.#lock}.`,
        );
      }
      writeFileSync(this.#lock, me);
    }
    heldHere.add(this.#path);
  }

  async read(): Promise<Uint8Array | undefined> {
    try {
      return await readFile(this.file);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw this.#unusable(error);
    }
  }

  /** The rename replaces the old checkpoint whole or not at all. */
  async write(pieces: Uint8Array[]): Promise<void> {
    const draft = `${this.file}.draft`;
    try {
      const handle = await open(draft, 'w');
      try {
        await handle.writeFile(Buffer.concat(pieces));
        await handle.sync();
      } finally {
        await handle.close();
      }
      await rename(draft, this.file);
      syncFolder(this.#path);
    } catch (error) {
      throw this.#unusable(error);
    }
  }

  release(): void {
    heldHere.delete(this.#path);
    rmSync(this.#lock, { force: true });
  }

  #unusable(cause: unknown): unknown {
    if (cause instanceof ThreadfoldError) return cause;
    const message = `Checkpoints cannot be kept in ${this.#path}: ${(cause as Error).message}`;
    return new ThreadfoldError('CHECKPOINT_FAILED', message, { cause });
  }
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Makes the names in a folder survive a power cut. Windows has no such call. */
export function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
