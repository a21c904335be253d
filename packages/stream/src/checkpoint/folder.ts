import { mkdirSync } from 'node:fs';
import { open, readFile, rename } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { Lock, sync } from '@threadfold/io';

/** Holds a stream's latest checkpoint, for one stream at a time. */
export class CheckpointFolder {
  readonly file: string;
  readonly #path: string;
  readonly #lock: Lock;

  constructor(path: string) {
    this.#path = resolve(path);
    this.file = join(this.#path, 'checkpoint');
    this.#lock = new Lock(join(this.#path, 'lock'), (holder) => {
      const message = `${holder} is running a stream with the checkpoints in ${this.#path}. Give each stream a folder of its own; if none is running, delete ${this.#lock.path}.`;
      return new ThreadfoldError('CHECKPOINT_IN_USE', message);
    });
  }

  async acquire(): Promise<void> {
    try {
      mkdirSync(this.#path, { recursive: true });
      await this.#lock.acquire();
    } catch (error) {
      throw this.#unusable(error);
    }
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
      this.#lock.verify();
      const handle = await open(draft, 'w');
      try {
        await handle.writeFile(Buffer.concat(pieces));
        await handle.sync();
      } finally {
        await handle.close();
      }
      this.#lock.verify();
      await rename(draft, this.file);
      sync(this.#path);
    } catch (error) {
      throw this.#unusable(error);
    }
  }

  release(): void {
    this.#lock.release();
  }

  #unusable(cause: unknown): unknown {
    if (cause instanceof ThreadfoldError) return cause;
    const message = `Checkpoints cannot be kept in ${this.#path}: ${(cause as Error).message}`;
    return new ThreadfoldError('CHECKPOINT_FAILED', message, { cause });
  }
}
