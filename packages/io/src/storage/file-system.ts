import { join } from 'node:path';

/** How to reach `s3://` paths. Credentials come from the AWS SDK's usual sources and are never part of a job. */
export interface S3Options {
  /** The address of an S3-compatible server. Default: `AWS_ENDPOINT_URL`, else Amazon S3. */
  endpoint?: string;
  /** Default: the SDK's configured region, else `us-east-1`. */
  region?: string;
  /** Send requests unsigned, as a public bucket needs when there are no credentials. */
  anonymous?: boolean;
}

export interface FileEntry {
  /** Absolute, or an `s3://` address. */
  path: string;
  size: number;
  /** Changes with the file's content. */
  version?: string;
  /** The column values in the names of its folders, such as `year=2024`, below the path that was asked for. */
  folderValues?: FolderValue[];
  /** For a file of a table format: its partition columns, with their typed values. */
  partitionValues?: Map<string, unknown>;
}

export type FolderValue = [column: string, value: string | null];

export interface ListOptions {
  /** Files that fail this are left out, unopened. */
  keeps?(path: string): boolean;
  /** Whether to throw at a Delta Lake, Iceberg or Hudi table. */
  refusesTables?: boolean;
}

export interface ReadableFile {
  /** Reads some bytes from `position` into the start of `into` and returns their count, which is 0 at the end. */
  read(into: Uint8Array, position: number): number;
  close(): void;
}

export interface WritableFile {
  write(bytes: Uint8Array): void;
  /** Returns the receipt by which `commit` finds this attempt's bytes. */
  finish(): string;
  discard(): void;
}

/** A finished file that is not published yet. */
export interface StagedName {
  name: string;
  receipt: string;
}

/** The right to write one output. A holder that stands still for long can lose it to a save on another machine. */
export interface OutputLock {
  isHeld(): boolean;
  /** Throws `OUTPUT_IN_USE` if the lock has been lost. */
  verify(): void;
  release(): void;
}

export interface StagingOptions {
  overwrite: boolean;
  resumable: boolean;
  /** With the lock, the temporary files of other runs are known to be left over from a crash, and are removed. */
  lock?: OutputLock;
}

/** Notes that outlast a crash, beside the staged files that they speak of. */
export interface Journal {
  read(): Uint8Array[];
  /** The files of these receipts are on disk before the note is. */
  write(name: string, note: Uint8Array, receipts: readonly string[]): void;
  /** The receipt that an earlier run noted, as this run must give it: the folder may have been moved since. */
  relocate(receipt: string): string;
  /** Something that changes if the staged file is lost or cut short. */
  sealOf(receipt: string): string | undefined;
  /** Removes all notes, and what earlier runs have staged. */
  clear(): void;
}

/** Files that appear in a folder one by one, each whole. */
export interface FileStaging {
  place: string;
  publish(file: StagedName): void;
  /** Removes what was not published. */
  close(): void;
}

/** An output folder in the making. Nothing in it counts as output until `commit`. */
export interface Staging {
  /** Where tasks create their files. */
  place: string;
  /** What the names of the parts start with, if not just `part`. */
  stem?: string;
  /** Set if a later run can find what this one has staged. */
  journal?: Journal;
  /** Throws `OUTPUT_IN_USE` if another save has taken the output over. */
  verifyOwnership(): void;
  /** Lets tasks read finished files, which then cannot be published. `names` are those that they would get. */
  reopen(receipts: readonly string[], names: readonly string[]): FileEntry[];
  /** Publishes just these files, and then `_SUCCESS`. */
  commit(files: readonly StagedName[]): void;
  /** Removes what this run has staged, or has taken over from earlier ones. */
  abort(): void;
  /** For a folder that is never published, once its files have been copied: removes all that any run has staged. */
  purge(): void;
}

/** New files for a folder that keeps its old ones. They have unique names, and are staged until `publish`. */
export interface AdditionStaging extends Pick<Staging, 'place' | 'journal' | 'verifyOwnership' | 'reopen'> {
  /** Starts the name of each file. No other save has it, and a later save's sorts after it. */
  stem: string;
  /** Set if `reopen` shows each file under its final name for a moment. */
  showsReopenedFiles: boolean;
  /** Gives the files their final names, one by one, and makes them durable. */
  publish(files: readonly StagedName[]): void;
  /** Removes what is still staged. */
  close(): void;
}

export interface PendingPut {
  /** Blocks until the bytes no longer take memory. */
  wait(): void;
  /** Resolves when the file is durable. It does not block the thread. */
  finish(): Promise<void>;
}

/** Whole small files by their exact paths, such as a table's log. Hidden names are ordinary here. */
export interface ObjectStore {
  /** The names of the files in a folder, in order, or only those after `startAfter`. A missing folder has none. */
  namesIn(folder: string, startAfter?: string): string[];
  stat(path: string): (FileEntry & { modified: number }) | undefined;
  get(path: string): Buffer | undefined;
  /** Replaces the file atomically and durably. */
  put(path: string, bytes: Uint8Array): void;
  /** Starts to write a file that has a new, unique name. The caller may reuse the bytes at once. */
  startPut(path: string, bytes: Uint8Array): PendingPut;
  /**
   * Does what `put` does only if the file has the content `expected`, or is absent if that is undefined. Gives whether it did.
   * On a disk, only the test for absence is atomic, so for any other the caller must hold a lock.
   */
  putIf(path: string, bytes: Uint8Array, expected: Uint8Array | undefined): boolean;
  /** Gives a file a new path, at which it appears whole and durably. On S3 a crash may leave it at both. */
  move(from: string, to: string): void;
  /** Files that do not exist are no error. */
  delete(paths: readonly string[]): void;
}

/** All that readers and writers need of storage. It is synchronous, so that a stage can be one plain loop. */
export interface FileSystem {
  /** The data files that a file name, folder or glob stands for, in name order. Throws if nothing matches. */
  list(path: string, options: ListOptions): FileEntry[];
  open(file: FileEntry): ReadableFile;
  /** `name` may have folders in it. `attempt` tells apart the files that are made under one name. */
  create(place: string, name: string, attempt: string): WritableFile;
  /** Absent where storage has no locks. Its staging then detects a second save when it commits. */
  lock?(path: string): Promise<OutputLock | undefined>;
  stage(folder: string, options: StagingOptions): Staging;
  stageAdditions(folder: string, options: Omit<StagingOptions, 'overwrite'>): AdditionStaging;
  /** For a file named `stem`, or files named `stem-part-...`. */
  stageFiles(folder: string, stem: string, lock?: OutputLock): FileStaging;
  kindOf(path: string): 'file' | 'folder' | undefined;
  objects: ObjectStore;
}

/** Markers, checksums and unfinished output start with `_` or `.`, as in Hadoop. `_year=2024` is a column. */
export const isHidden = (name: string) => name.startsWith('.') || (name.startsWith('_') && !name.includes('='));

/** A name that sorts by the present time, and that nothing else has. */
export const uniqueName = () => `${new Date().toISOString().replace(/[-:.Z]/g, '')}-${crypto.randomUUID().slice(-12)}`;

/** Joins a path, which may be an `s3://` address, and a name below it that has forward slashes. */
export const below = (folder: string, name: string) =>
  folder.startsWith('s3://') ? `${folder.replace(/\/+$/, '')}/${name}` : join(folder, name);
