import { mkdirSync } from 'node:fs';
import { open, readdir, rename, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { Lock, sync } from '@threadfold/io';
import { STATE_FILE, STATE_FOLDER } from '../state/changelog.ts';
import { type FramedInput, openInput, unusable } from '../state/frames.ts';
import type { StateFile } from '../state/saved-state.ts';

export const MANIFEST = 'checkpoint';

/** Holds a stream's latest checkpoint, for one stream at a time: its manifest, and the files of keyed state that it lists. */
export class CheckpointFolder {
  readonly path: string;
  readonly file: string;
  readonly #lock: Lock;
  /** The names of the state files that the last manifest of this run listed, which are durable already. */
  #listed = new Set<string>();
  #hasCleanedUp = false;

  constructor(path: string) {
    this.path = resolve(path);
    this.file = join(this.path, MANIFEST);
    this.#lock = new Lock(join(this.path, 'lock'), (holder) => {
      const message = `${holder} is running a stream with the checkpoints in ${this.path}. Give each stream a folder of its own; if none is running, delete ${this.#lock.path}.`;
      return new ThreadfoldError('CHECKPOINT_IN_USE', message);
    });
  }

  async acquire(): Promise<void> {
    try {
      mkdirSync(this.path, { recursive: true });
      await this.#lock.acquire();
    } catch (error) {
      throw unusable(this.path, error);
    }
  }

  /** Undefined if there is no checkpoint. */
  read<Result>(decode: (input: FramedInput) => Result): Result | undefined {
    // A failed attempt may have left files that no manifest lists.
    this.#hasCleanedUp = false;
    let input: ReturnType<typeof openInput>;
    try {
      input = openInput(this.file, `The checkpoint ${this.file}`);
      return input && decode(input);
    } catch (error) {
      throw Object(error).syscall ? unusable(this.path, error) : error;
    } finally {
      input?.close();
    }
  }

  /**
   * The rename replaces the old manifest whole or not at all. The workers have written the `files`, which are made durable
   * before it, and those that it no longer lists are removed after it. Gives the number of bytes that are new.
   */
  async write(manifest: Uint8Array[], files: StateFile[]): Promise<number> {
    const [draft, folder] = [`${this.file}.draft`, join(this.path, STATE_FOLDER)];
    const added = [
      ...new Map(files.filter(({ name }) => !this.#listed.has(name)).map((file) => [file.name, file])).values(),
    ];
    try {
      this.#lock.verify();
      await Promise.all(added.map(({ name }) => writeDurably(join(folder, name), 'r+', [])));
      if (added.length > 0) for (const each of [folder, this.path]) sync(each);
      await writeDurably(draft, 'w', manifest);
      this.#lock.verify();
      await rename(draft, this.file);
      sync(this.path);
      await this.#removeAllBut(new Set(files.map(({ name }) => name)));
    } catch (error) {
      throw unusable(this.path, error);
    }
    return [...added.map(({ bytes }) => bytes), ...manifest.map(({ length }) => length)].reduce((a, b) => a + b);
  }

  /** The files of a checkpoint that has been restored need not be synced again. */
  adopt(files: StateFile[]): void {
    this.#listed = new Set(files.map(({ name }) => name));
  }

  async #removeAllBut(listed: Set<string>): Promise<void> {
    const folder = join(this.path, STATE_FOLDER);
    // No worker is writing a file now, since the next checkpoint begins only after this one.
    const present = this.#hasCleanedUp ? [...this.#listed] : await readdir(folder).catch(() => []);
    [this.#listed, this.#hasCleanedUp] = [listed, true];
    const obsolete = present.filter((name) => STATE_FILE.test(name) && !listed.has(name));
    // A process that has lost the lock must not remove its successor's files.
    if (obsolete.length > 0) this.#lock.verify();
    await Promise.all(obsolete.map((name) => rm(join(folder, name), { force: true })));
  }

  release(): void {
    this.#lock.release();
  }
}

async function writeDurably(path: string, flags: string, pieces: Uint8Array[]): Promise<void> {
  const handle = await open(path, flags);
  try {
    if (pieces.length > 0) await handle.writeFile(Buffer.concat(pieces));
    await handle.sync();
  } finally {
    await handle.close();
  }
}
