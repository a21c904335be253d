import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readdirSync, realpathSync, rmdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

// What a save keeps beside its output, `out`, while it runs:
//
//   .out.<hash>.lock     held by the one save that may write `out`
//   .out.<random>.tmp    the staged files of one run
//   .out.<hash>.resume   the same for a resumable save, where its next run finds them

/** A name is cut to this length, so that the hidden one stays within the file system's limit. */
const LONGEST_STEM = 40;

const stemOf = (path: string) => `.${basename(path).slice(0, LONGEST_STEM)}.`;
const hashOf = (path: string) => createHash('sha256').update(basename(path)).digest('hex').slice(0, 12);
/** Names that were cut may be equal, so the hash tells whose temporary folder it is. */
const temporaryStemOf = (path: string) =>
  stemOf(path) + (basename(path).length < LONGEST_STEM ? '' : `${hashOf(path)}.`);

export const lockFileOf = (path: string) => join(dirname(path), `${stemOf(path)}${hashOf(path)}.lock`);
export const resumeFolderOf = (path: string) => join(dirname(path), `${stemOf(path)}${hashOf(path)}.resume`);
export const newTemporaryFolderOf = (path: string) =>
  join(dirname(path), `${temporaryStemOf(path)}${randomBytes(6).toString('hex')}.tmp`);

/** What is staged inside a folder is named after this path, so that the next save to the folder finds what a kill has left. */
export const stagingIn = (folder: string) => join(folder, 'staging');

/** The temporary folders of all runs that have written to this path and not cleaned up. */
export function temporaryFoldersOf(path: string): string[] {
  const stem = temporaryStemOf(path);
  return readdirSync(dirname(path))
    .filter((name) => name.startsWith(stem) && /^[0-9a-f]{12}\.tmp$/.test(name.slice(stem.length)))
    .map((name) => join(dirname(path), name));
}

/** An output that is a symbolic link is replaced where the link points. */
export const followingLinks = (path: string) => (existsSync(path) ? realpathSync(path) : path);

/** Undoes a recursive `mkdirSync`, given what that returned. */
export function removeEmptyFolders(deepest: string, firstMade: string | undefined): void {
  if (firstMade === undefined) return;
  try {
    for (let folder = deepest; folder.length >= firstMade.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // Something else was put there meanwhile, so the folder stays.
  }
}
