// While a save changes some of a folder's files, the folder has a list of those that are not part of its data. Listings
// leave them out, so our readers see the old data or the new, even after a kill. See sink/folder-update.ts.
import { ThreadfoldError } from '@threadfold/codec';
import { corruptFile } from './errors.ts';

export const IGNORE_LIST = '_uncommitted.json';
const VERSION = 1;

/** `owner` makes the content unique to one save, so that a conditional write can tell whose it is. */
export function encodeIgnoreList(owner: string, names: Iterable<string>): Buffer {
  return Buffer.from(`${JSON.stringify({ version: VERSION, owner, ignored: [...names] })}\n`);
}

/** The names, relative to the list's folder and with forward slashes. */
export function decodeIgnoreList(bytes: Uint8Array | undefined, path: string): string[] {
  if (!bytes) return [];
  let list: { version?: unknown; ignored?: unknown } | undefined;
  try {
    list = JSON.parse(Buffer.from(bytes).toString());
  } catch {
    // This is reported below, as any other content that is not a list.
  }
  if (typeof list?.version === 'number' && list.version > VERSION)
    throw new ThreadfoldError('UNSUPPORTED_FORMAT', `${path} was written by a later release. Upgrade threadfold.`);
  // The next save deletes these files, so none may lie outside the folder.
  const isInside = (name: unknown) => typeof name === 'string' && !name.split(/[\\/]/).includes('..');
  if (Array.isArray(list?.ignored) && list.ignored.every(isInside)) return list.ignored;
  throw corruptFile(path, 'is damaged, so it is unknown which files of its folder belong to an unfinished save');
}

/** The folder and those above it, as far as `key=value` folders lead. A save that changes it may be to any of them. */
export function foldersSavedTo(folder: string): string[] {
  const above = /^(.+)[\\/][^\\/=]+=[^\\/]*$/.exec(folder)?.[1];
  return [folder, ...(above && above !== 's3:/' ? foldersSavedTo(above) : [])];
}
