// `sc.newFiles`. Its checkpoint folder holds snapshots of the files that have been processed, each with the size and
// version that it had. A commit merges the snapshots that it finds into a new one, and then deletes them. So a kill
// leaves the old state or the new, and two commits at once leave two snapshots, which the next reader merges.
import { ThreadfoldError } from '@threadfold/codec';
import { checkOptions, invalidArgument } from '../check-options.ts';
import { below, type FileEntry, type ObjectStore, type S3Options, uniqueName } from '../storage/file-system.ts';
import { contentVersionOf } from '../storage/local-version.ts';
import { fileSystemOf, resolvePath, s3Options } from '../storage/locate.ts';

/** Options of `sc.newFiles`. */
export interface NewFilesOptions {
  /** A local or `s3://` folder, in which `commit` notes the files. Each job needs one of its own. */
  checkpoint: string | URL;
  s3?: S3Options;
}

/** What `sc.newFiles` found. */
export interface NewFiles {
  /** The files that are new or changed, as absolute paths in name order. */
  readonly paths: string[];
  /** Notes these files as processed, as they were when they were listed. Call it once their records are saved. */
  commit(): Promise<void>;
}

interface Processed {
  size: number;
  /** A local file's modification time, or an object's ETag. */
  version: number | string;
  /** Of a few samples of a local file that was recent when it was listed. */
  checksum?: number;
  /** When a commit last found the file. */
  seen: number;
}

const VERSION = 1;
const SNAPSHOT = /^files-[\w-]+\.json$/;
/** A file that has been missing for so long is forgotten. A volume that is unmounted for a while must not reset the state. */
const REMEMBERED_MS = 90 * 86_400_000;

export function listNewFiles(given: unknown, options: unknown, warn: (message: string) => void): NewFiles {
  const checks = { checkpoint: resolvePath, s3: s3Options };
  const { checkpoint, s3 } = checkOptions('newFiles', options, checks) as { checkpoint?: string; s3?: S3Options };
  if (!checkpoint)
    throw invalidArgument("newFiles needs a folder in which to note the files, such as { checkpoint: 'state' }.");
  const { objects } = fileSystemOf(checkpoint, s3);
  const seen = Date.now();
  const listed = new Map(
    [given]
      .flat()
      .flatMap((path) => filesAt(resolvePath(path), s3, warn))
      .filter(({ path }) => !path.startsWith(below(checkpoint, 'files-')))
      .map((file): [string, Processed] => [file.path, { size: file.size, ...contentVersionOf(file), seen }]),
  );
  const { files: known } = readState(objects, checkpoint);
  return {
    paths: [...listed].flatMap(([path, file]) => (isSame(known.get(path), file) ? [] : path)),
    async commit() {
      const { files, snapshots } = readState(objects, checkpoint);
      merge(files, listed);
      const kept = [...files].filter(([, file]) => seen - file.seen < REMEMBERED_MS);
      const text = JSON.stringify({ version: VERSION, files: Object.fromEntries(kept) });
      objects.put(below(checkpoint, `files-${uniqueName()}.json`), Buffer.from(`${text}\n`));
      objects.delete(snapshots);
    },
  };
}

/** A night with no files is no error. A folder that does not exist may be a misspelt one, though. */
function filesAt(path: string, s3: S3Options | undefined, warn: (message: string) => void): FileEntry[] {
  const fileSystem = fileSystemOf(path, s3);
  try {
    return fileSystem.list(path, { refusesTables: true });
  } catch (error) {
    // With a cause, it is a missing bucket, or a file that went during the listing.
    if (Object(error).code !== 'FILE_NOT_FOUND' || (error as Error).cause) throw error;
    const folder = path.replace(/[\\/][^\\/]*[*?[{].*$/s, '');
    if (!path.startsWith('s3://') && !fileSystem.kindOf(folder))
      warn(`newFiles found no files, because ${folder} does not exist.`);
    return [];
  }
}

function isSame(before: Processed | undefined, { size, version, checksum }: Processed): boolean {
  if (before?.size !== size || before.version !== version) return false;
  return checksum === undefined || before.checksum === undefined || checksum === before.checksum;
}

/** The later listing of a file wins. */
function merge(files: Map<string, Processed>, more: Iterable<[string, Processed]>): void {
  for (const [path, file] of more) {
    const before = files.get(path);
    if (before && before.seen > file.seen) continue;
    files.set(path, isSame(before, file) ? { ...before, ...file } : file);
  }
}

function readState(objects: ObjectStore, folder: string): { files: Map<string, Processed>; snapshots: string[] } {
  for (;;) {
    const snapshots = objects.namesIn(folder).flatMap((name) => (SNAPSHOT.test(name) ? below(folder, name) : []));
    const contents = snapshots.map((path) => objects.get(path));
    // Another commit has just replaced a snapshot.
    if (contents.includes(undefined)) continue;
    const files = new Map<string, Processed>();
    for (const [n, path] of snapshots.entries()) merge(files, entriesOf(contents[n] as Buffer, path));
    return { files, snapshots };
  }
}

function entriesOf(bytes: Buffer, path: string): [string, Processed][] {
  let state: { version?: number; files?: Record<string, Processed> } | undefined;
  try {
    state = JSON.parse(bytes.toString());
  } catch {
    // This is reported below, as any other content that is not a snapshot.
  }
  if (Number(state?.version) > VERSION)
    throw new ThreadfoldError('CHECKPOINT_VERSION', `${path} was written by a later release. Upgrade threadfold.`);
  const entries = Object.entries(state?.files ?? {});
  if (state?.files && entries.every(([, file]) => typeof file?.size === 'number' && typeof file.seen === 'number'))
    return entries;
  throw new ThreadfoldError(
    'CHECKPOINT_DAMAGED',
    `${path} is damaged. Restore it, or delete it to process every file again.`,
  );
}
