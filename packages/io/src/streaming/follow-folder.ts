// Follows folders and globs, on a disk or on S3: it lists them again and again, and reads what is new or has grown.
//
// Names may come in any order, so the position is a map with an entry for each file. An entry is dropped once its file is
// gone, which bounds the map by the files that exist. The map may be large, so a reading carries only its `changes`.
import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ThreadfoldError } from '@threadfold/codec';
import { CR, LF } from '../bytes/window.ts';
import { withoutPacking } from '../packing/members.ts';
import type { ReadEnvironment, SourceSpec } from '../source/types.ts';
import type { FileEntry } from '../storage/file-system.ts';
import { fileSystemOf } from '../storage/locate.ts';
import { folderValuesIn } from '../table/folder-values.ts';
import { GrowingFile } from './growing-file.ts';
import {
  applyFolderChanges,
  type FilePosition,
  type FolderChanges,
  type FolderPosition,
  type FollowedFile,
} from './position.ts';
import type { Reading } from './raw-split.ts';
import { readingsOf } from './texts.ts';

const POLL_MS = { local: 100, s3: 1000 };
/** The pause is at least so many times as long as the last listing took. */
const PAUSE_PER_LISTING = 4;
/** A local file that has not changed for this long is taken to be complete, so its last line counts without a line break. */
const COMPLETE_MS = 2000;
/** The whole lines of a new file are read once it has been there for this long, which gives its format time to show. */
const FIRST_LINES_MS = 200;

/** Separates a path from the rest of the key of an entry whose name another file has taken. No listing has such a key. */
const DISPLACED = '\0';

const isOnS3 = (path: string) => path.startsWith('s3://');
const codeOf = (error: unknown) => (error instanceof ThreadfoldError ? error.code : undefined);
const versionOf = ({ size, version }: FileEntry) => `${size} ${version}`;

export class FolderFollower {
  readonly #known: FolderPosition;
  readonly #changes: FolderChanges = [];
  /** The known files that the last listing lacked. A listing that races with a rename can miss one, so it takes two. */
  #missing = new Set<string>();
  #wasHolding = false;
  #listedIdentities = new Map<string, string | undefined>();
  /** For each file that has unread content: when it was first listed, and since when it has had its present version. */
  #pending = new Map<string, { listedAt: number; version: string; since: number }>();

  constructor(
    private readonly paths: string[],
    private readonly spec: SourceSpec,
    private readonly env: ReadEnvironment,
    from: FolderPosition | undefined,
  ) {
    this.#known = new Map(from);
  }

  async *readings(signal: AbortSignal): AsyncGenerator<Reading<undefined>> {
    for (;;) {
      const began = performance.now();
      const files = this.#list();
      const pause = Math.max(
        POLL_MS[this.paths.some(isOnS3) ? 's3' : 'local'],
        PAUSE_PER_LISTING * (performance.now() - began),
      );
      if (files) yield* this.#poll(files);
      await setTimeout(pause, undefined, { signal });
    }
  }

  /** Undefined if a file was removed while it was being listed. */
  #list(): Map<string, FileEntry> | undefined {
    const files = new Map<string, FileEntry>();
    for (const path of this.paths) {
      try {
        for (const file of fileSystemOf(path, this.spec.settings.s3).list(path, { refusesTables: true }))
          files.set(file.path, { ...file, folderValues: folderValuesIn(file.path, path) });
      } catch (error) {
        // A missing folder is an error, and does not count as an empty one. Otherwise, if it were unmounted for a moment, all its files would be read again.
        if (!isOnS3(path) && !existsSync(/[*?[{]/.test(path) ? dirname(path.replace(/[*?[{].*/s, 'x')) : path))
          throw error;
        if (isRemoved(error)) return undefined;
        // With a cause, it is a bucket that is missing.
        if (codeOf(error) !== 'FILE_NOT_FOUND' || (error as Error).cause) throw error;
      }
    }
    return files;
  }

  *#poll(files: Map<string, FileEntry>): Generator<Reading<undefined>> {
    const changed = [...files.values()].filter((file) => this.#known.get(file.path)?.version !== versionOf(file));
    this.#followRenames(changed, files);
    const gone = [...this.#known.keys()].filter((path) => !files.has(path));
    for (const path of gone) if (this.#missing.has(path)) this.#forget(path);
    this.#missing = new Set(gone);
    this.#notePending(changed);
    const unreadOf = ({ path, size }: FileEntry) =>
      Math.max(0, size - (withoutPacking(path) === path ? (this.#known.get(path)?.position?.offset ?? 0) : 0));
    let later = changed.reduce((total, file) => total + unreadOf(file), 0);
    const stamped = (unread: number) => ({
      position: undefined,
      changes: this.#changes.splice(0),
      lag: [this.paths.join(', '), unread] as [string, number],
    });
    for (const file of changed) {
      later -= unreadOf(file);
      for (const { split, batch } of this.#read(file)) yield { split, batch, ...stamped(later + unreadOf(file)) };
    }
    const unfinished = changed.filter(({ path }) => this.#known.get(path)?.version === undefined);
    const unread = unfinished.reduce((total, file) => total + unreadOf(file), 0);
    if (this.#changes.length > 0 || this.#wasHolding !== unread > 0)
      yield { ...stamped(unread), isHolding: unread > 0 };
    this.#wasHolding = unread > 0;
  }

  /** A local file that has been renamed keeps its position, so that it is not read twice. */
  #followRenames(changed: FileEntry[], files: Map<string, FileEntry>): void {
    const local = changed.filter(({ path }) => !isOnS3(path));
    this.#listedIdentities = new Map(local.map(({ path }) => [path, identityOf(path)]));
    if (local.length === 0) return;
    const byIdentity = new Map([...this.#known].map(([path, entry]) => [entry.identity, { path, entry }]));
    const renames = local.flatMap(({ path }) => {
      const identity = this.#listedIdentities.get(path);
      const old = identity === undefined ? undefined : byIdentity.get(identity);
      // A second name for a file that keeps its first is a hard link.
      return old && old.path !== path && !(files.has(old.path) && identityOf(old.path) === identity)
        ? [{ ...old, to: path }]
        : [];
    });
    for (const { path } of renames) this.#record(path, undefined);
    for (const { to, entry } of renames) {
      this.#displace(to, 'renamed');
      this.#record(to, { ...entry, version: undefined });
    }
  }

  /** The entry stays for two more listings under another key, as its file may have been renamed since the last one. */
  #displace(path: string, how: 'renamed' | 'replaced'): void {
    const entry = this.#known.get(path);
    if (!entry) return;
    this.#record(path, undefined);
    this.#record([path, how, entry.identity].join(DISPLACED), entry);
  }

  #notePending(changed: FileEntry[]): void {
    const [now, before] = [performance.now(), this.#pending];
    this.#pending = new Map(
      changed.map((file) => {
        const [last, version] = [before.get(file.path), versionOf(file)];
        return [file.path, last?.version === version ? last : { listedAt: last?.listedAt ?? now, version, since: now }];
      }),
    );
  }

  *#read(file: FileEntry): Generator<Reading> {
    const { path } = file;
    const stats = isOnS3(path) ? undefined : statSync(path, { throwIfNoEntry: false });
    const { listedAt = 0, since = 0 } = this.#pending.get(path) ?? {};
    const quiet = stats?.size === file.size ? Math.max(performance.now() - since, Date.now() - stats.mtimeMs) : 0;
    const isComplete = isOnS3(path) || quiet >= COMPLETE_MS;
    const known = this.#known.get(path);
    if (!isComplete && (withoutPacking(path) !== path || (!known && performance.now() - listedAt < FIRST_LINES_MS)))
      return;
    const identity = stats && identityOf(path);
    // A rename since the listing has brought a file here whose entry is still under its old name.
    if (identity !== this.#listedIdentities.get(path)) return;
    let position = known?.position;
    try {
      if (stats && known?.endsMidLine && position) checkLineEnded(path, position);
      // An entry without a version is read at once and not later by a worker, by when a clean-up job may have removed the file.
      const entry = stats ? { ...file, version: undefined } : file;
      for (const reading of readingsOf(entry, this.spec, position, this.env, isComplete)) {
        // The file is open by now, and must still be the one that `identity` stands for.
        if (stats && position === known?.position && identityOf(path) !== identity) return;
        position = reading.position;
        const last = reading.split?.bytes?.at(-1);
        this.#record(path, { identity, position, endsMidLine: last !== undefined && last !== LF && last !== CR });
        yield reading;
      }
      if (isComplete && (!stats || identityOf(path) === identity))
        this.#record(path, { ...this.#known.get(path), identity, version: versionOf(file) });
    } catch (error) {
      if (isRemoved(error) || codeOf(error) === 'FILE_NOT_FOUND') return;
      if (codeOf(error) !== 'FILE_CHANGED') throw error;
      // A file that is replaced while it is being read is dealt with after the next listing.
      if (!known?.position || position !== known.position) return;
      this.#displace(path, 'replaced');
    }
  }

  #forget(key: string): void {
    const [path, how] = key.split(DISPLACED);
    if (how === 'replaced')
      this.env.warn(
        `replaced ${path}`,
        `${path} has been replaced by other content, which the stream reads from its start.`,
      );
    else if (this.#known.get(key)?.version === undefined)
      this.env.warn(`removed ${path}`, `${path} was removed, perhaps before all of it had been read.`);
    this.#record(key, undefined);
  }

  #record(path: string, entry: FollowedFile | undefined): void {
    applyFolderChanges(this.#known, [[path, entry]]);
    this.#changes.push([path, entry]);
  }
}

const isRemoved = (error: unknown) => Object(Object(error).cause).code === 'ENOENT';

/** An inode alone may be given to a new file as soon as the old one is removed. */
function identityOf(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false, bigint: true });
  return stats && `${stats.ino} ${stats.birthtimeNs}`;
}

/** Throws if the last line, which was taken to be whole, has since been continued. */
function checkLineEnded(path: string, position: FilePosition): void {
  const file = new GrowingFile(path);
  try {
    const [next = LF] = file.read(position.offset, position.offset + 1);
    if (next === LF || next === CR || !file.holds(position)) return;
  } finally {
    file.close();
  }
  throw new ThreadfoldError(
    'READ_FAILED',
    `${path} stopped in the middle of a line for over ${COMPLETE_MS / 1000} s, so that part was read as a record, but the line has since gone on. Write each file under a name that starts with a dot, and rename it when it is complete. To go on, move this file away, or put a line break at byte ${position.offset}.`,
  );
}
