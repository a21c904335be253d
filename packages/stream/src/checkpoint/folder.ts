import { below, fileSystemOf, type ObjectStore } from '@threadfold/io';
import { type CheckpointLocation, type FramedInput, unusable } from '../state/frames.ts';
import type { States } from '../state/saved-state.ts';
import { STATE_FILE, STATE_FOLDER } from '../state/state-files.ts';
import { MANIFEST, type ManifestFile, manifestIn } from './manifest-file.ts';

/** Holds a stream's latest checkpoint: its manifest, and the files of keyed state that it lists. The workers write those. */
export class CheckpointFolder {
  readonly file: string;
  readonly #manifest: ManifestFile;
  readonly #objects: ObjectStore;
  /** The state files that the latest manifest lists. */
  #listed = new Set<string>();
  /** The state files that were there before the present attempt. A failed attempt may have left some that nothing lists. */
  #inherited: string[] = [];

  constructor(readonly location: CheckpointLocation) {
    this.file = below(location.path, MANIFEST);
    this.#manifest = manifestIn(location);
    this.#objects = fileSystemOf(location.path, location.s3).objects;
  }

  async acquire(): Promise<void> {
    await this.#manifest.acquire().catch((error) => Promise.reject(unusable(this.location.path, error)));
  }

  /** Is called before each attempt. Undefined if there is no checkpoint. */
  read<Result extends { states: States }>(decode: (input: FramedInput) => Result): Result | undefined {
    let input: ReturnType<ManifestFile['open']>;
    try {
      // Listed first, so that it has no file of a checkpoint later than the one that is read.
      this.#inherited = this.#objects.namesIn(below(this.location.path, STATE_FOLDER));
      input = this.#manifest.open(`The checkpoint ${this.file}`);
    } catch (error) {
      throw unusable(this.location.path, error);
    }
    try {
      const result = input && decode(input);
      this.#listed = new Set(filesOf(result?.states ?? {}).keys());
      return result;
    } finally {
      input?.close?.();
    }
  }

  /** Tasks that failed may have left state files. Those that the next manifest does not list are removed with it. */
  noteLeftovers(): void {
    this.#inherited = this.#objects.namesIn(below(this.location.path, STATE_FOLDER));
  }

  /** The files of `states` must be durable. Those that are no longer listed are removed. Gives the number of new bytes. */
  async write(manifest: Uint8Array[], states: States): Promise<number> {
    const [bytes, files] = [Buffer.concat(manifest), filesOf(states)];
    const added = [...files].filter(([name]) => !this.#listed.has(name));
    const dropped = Object.values(states).flatMap((state) => state.dropped ?? []);
    try {
      await this.#manifest.replace(bytes, added.length > 0);
      const obsolete = new Set(
        [...this.#listed, ...this.#inherited.splice(0), ...dropped].filter(
          (name) => STATE_FILE.test(name) && !files.has(name),
        ),
      );
      this.#listed = new Set(files.keys());
      // A process that has lost the lock must not remove its successor's files.
      if (obsolete.size > 0) this.#manifest.verify();
      this.#objects.delete([...obsolete].map((name) => below(this.location.path, `${STATE_FOLDER}/${name}`)));
    } catch (error) {
      throw unusable(this.location.path, error);
    }
    return added.reduce((total, [, size]) => total + size, bytes.length);
  }

  release(): void {
    this.#manifest.release();
  }
}

/** The size of each by its name. After a change of workers, several list the same file. */
const filesOf = (states: States) =>
  new Map(Object.values(states).flatMap(({ files = [] }) => files.map(({ name, bytes }) => [name, bytes] as const)));
