// The modes `append` and `replacePartitions`. No file system adds and removes several files at once, so the commit is
// made atomic by the folder's ignore list, which names the files that are not part of its data:
//
//   1. hide the new names      2. publish the files      3. hide the old files instead      4. delete those, and the list
//
// Step 3 is the commit point. A save that finds the list of a killed one takes over its entries, and deletes them in its
// own step 4. That undoes a save that was killed before its step 3, and finishes one that was killed after it.
import { dirname } from 'node:path';
import { outputInUse } from '../storage/errors.ts';
import {
  type AdditionStaging,
  below,
  type FileSystem,
  type StagedName,
  type Staging,
  type StagingOptions,
} from '../storage/file-system.ts';
import { removeEmptyFolders } from '../storage/hidden-names.ts';
import { decodeIgnoreList, encodeIgnoreList, IGNORE_LIST } from '../storage/ignore-list.ts';
import { checkLayout, dataFilesIn, partitionOf } from './existing-files.ts';
import type { SinkFormat, SinkSettings } from './types.ts';

/** Without a lock, a list that is younger than this may be that of a live save, which is worth waiting for. */
const LIVE_MS = 10_000;
const POLL_MS = 100;

export class FolderUpdate implements Staging {
  readonly #additions: AdditionStaging;
  readonly #listPath: string;
  readonly #hasLock: boolean;
  /** The list as this save last wrote it. */
  #list: Buffer | undefined;
  /** What killed saves have left. */
  #inherited: string[] = [];

  constructor(
    private readonly files: FileSystem,
    private readonly path: string,
    private readonly format: SinkFormat,
    private readonly settings: SinkSettings,
    options: StagingOptions,
  ) {
    this.#additions = files.stageAdditions(path, options);
    this.#listPath = below(path, IGNORE_LIST);
    this.#hasLock = options.lock !== undefined;
    try {
      this.#existingFiles();
    } catch (error) {
      // Closing would discard the parts that an earlier run of a resumable save has left.
      if (!options.resumable) this.#additions.close();
      throw error;
    }
  }

  get place(): string {
    return this.#additions.place;
  }

  get stem(): string {
    return this.#additions.stem;
  }

  get journal(): Staging['journal'] {
    return this.#additions.journal;
  }

  verifyOwnership(): void {
    this.#additions.verifyOwnership();
  }

  /**
   * Makes staged parts readable, so that tasks can write them again with more columns. On S3 that completes each upload
   * under its final name and then moves it aside. So those names are hidden meanwhile, and deleted if a move fails.
   */
  reopen(staged: readonly string[], names: readonly string[]): ReturnType<Staging['reopen']> {
    if (!this.#additions.showsReopenedFiles) return this.#additions.reopen(staged, names);
    this.#begin(names);
    try {
      return this.#additions.reopen(staged, names);
    } finally {
      this.#end(names, []);
    }
  }

  commit(files: readonly StagedName[]): void {
    const { objects } = this.files;
    const added = files.map(({ name }) => name);
    const success = below(this.path, '_SUCCESS');
    this.verifyOwnership();
    this.#begin(added);
    const wasMarked = objects.stat(success) !== undefined;
    let replaced: string[];
    try {
      const partitions = new Set(this.settings.mode === 'replacePartitions' ? added.map(partitionOf) : []);
      replaced = this.#existingFiles().filter((name) => partitions.has(partitionOf(name)));
      // Other tools do not know the list, so for them the folder must not claim to be complete.
      objects.delete([success]);
      this.#additions.publish(files);
      this.verifyOwnership();
    } catch (error) {
      this.#undo(added, wasMarked);
      throw error;
    }
    // A resumed save publishes files that an earlier run may have listed.
    const isAdded = new Set(added);
    this.#inherited = this.#inherited.filter((name) => !isAdded.has(name));
    if (!this.#tryToCommit(replaced)) {
      // The save that has taken over will write `_SUCCESS`.
      this.#undo(added, false);
      throw outputInUse(`Another save has taken over ${this.path}`);
    }
    try {
      this.#end(replaced, [success]);
    } catch (error) {
      (error as Error).message +=
        ` The new records are saved, so do not append them again. The next save to ${this.path} deletes the old files.`;
      throw error;
    }
    this.#additions.close();
  }

  #tryToCommit(replaced: string[]): boolean {
    try {
      return this.#write(replaced);
    } catch (error) {
      (error as Error).message +=
        ` The write may still have taken effect, so read ${this.path} to see whether the new records are there.`;
      throw error;
    }
  }

  abort(): void {
    this.#additions.close();
  }

  purge(): void {
    this.#additions.close();
  }

  #existingFiles(): string[] {
    const names = dataFilesIn(this.files, this.path, { refusesTables: true });
    checkLayout(names, this.path, this.format, this.settings.partitionBy);
    return names;
  }

  /** Takes the list over. An owner that is still alive then fails at its commit point, and undoes its save. */
  #begin(names: readonly string[]): void {
    const { objects } = this.files;
    for (let seenAt = 0, seen: Buffer | undefined; ; ) {
      const present = objects.get(this.#listPath);
      if (present && !seen?.equals(present))
        [seen, seenAt] = [present, Math.min(Date.now(), objects.stat(this.#listPath)?.modified ?? Infinity)];
      if (present && !this.#hasLock && Date.now() - seenAt < LIVE_MS) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
        continue;
      }
      [this.#list, this.#inherited] = [present, decodeIgnoreList(present, this.#listPath)];
      if (this.#write(names)) return;
    }
  }

  /** Gives false if another save has taken the list over. */
  #write(names: readonly string[]): boolean {
    const { objects } = this.files;
    const next = encodeIgnoreList(this.stem, new Set([...this.#inherited, ...names]));
    // With the lock there is no race to lose, and a plain write also works on disks that have no hard links.
    if (this.#hasLock) objects.put(this.#listPath, next);
    else if (!objects.putIf(this.#listPath, next, this.#list)) return false;
    this.#list = next;
    return true;
  }

  /** Deletes the listed files, writes the empty `markers`, and deletes the list. */
  #end(names: readonly string[], markers: string[]): void {
    const { objects } = this.files;
    const isOwn = () => objects.get(this.#listPath)?.equals(this.#list as Buffer);
    const paths = [...(isOwn() ? this.#inherited : []), ...names].map((name) => below(this.path, name));
    objects.delete(paths);
    if (!this.path.startsWith('s3://')) for (const path of paths) removeEmptyFolders(dirname(path), `${this.path}/`);
    if (!isOwn()) return;
    for (const marker of markers) objects.put(marker, new Uint8Array());
    objects.delete([this.#listPath]);
  }

  #undo(added: string[], wasMarked: boolean): void {
    try {
      this.#end(added, wasMarked ? [below(this.path, '_SUCCESS')] : []);
    } catch {
      // The list still hides the files, and the next save deletes them. The first error is the one to report.
    }
  }
}
