import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { invalidArgument } from '../check-options.ts';
import { atExit } from './at-exit.ts';
import { attempt, outputExists, outputIsFile } from './errors.ts';
import type { FileStaging, Journal, OutputLock, StagedName, Staging, StagingOptions } from './file-system.ts';
import {
  followingLinks,
  newTemporaryFolderOf,
  removeEmptyFolders,
  resumeFolderOf,
  temporaryFoldersOf,
} from './hidden-names.ts';
import { listLocal } from './local-listing.ts';
import { sync } from './sync.ts';

// Output is staged in a hidden sibling of its folder, which is on the same volume, so that a rename publishes it whole.
//
//   attempts/   the files that tasks write
//   journal/    for a resumable save, a note for each finished partition
//   finished/   during the commit: the files of the successful attempts, under their final names
//   previous/   during the commit: the folder that is being replaced

export const remove = (path: string) => rmSync(path, { recursive: true, force: true, maxRetries: 3 });

export function stageLocal(path: string, { overwrite, resumable, lock }: StagingOptions): Staging {
  const folder = followingLinks(path);
  const lasting = resumeFolderOf(folder);
  const aside = resumable ? lasting : newTemporaryFolderOf(folder);
  const [attempts, finished, previous] = ['attempts', 'finished', 'previous'].map((name) => join(aside, name));
  if (lock) removeLeftovers(folder);
  if (lock || resumable) undoCommit(lasting, folder);
  checkReplaceable(folder, overwrite);
  const firstMade = mkdirSync(dirname(folder), { recursive: true });
  mkdirSync(attempts, { recursive: true });
  const purge = () => {
    for (const left of [aside, lasting]) remove(left);
  };

  return {
    place: attempts,
    journal: resumable ? journalIn(join(aside, 'journal'), attempts, lock) : undefined,
    verifyOwnership: () => lock?.verify(),
    reopen: reopenLocal,
    commit: (files) =>
      attempt('write', folder, () => {
        lock?.verify();
        checkReplaceable(folder, overwrite);
        mkdirSync(finished);
        moveInto(finished, files);
        writeFileSync(join(finished, '_SUCCESS'), '');
        // After a power cut, the old data must not be gone while the new is still in memory.
        const replaces = existsSync(folder);
        if (replaces)
          for (const name of [...readdirSync(finished, { recursive: true, encoding: 'utf8' }), '.'])
            sync(join(finished, name));
        // A save that has taken the lock over may have removed some of the files.
        lock?.verify();
        if (replaces) renameSync(folder, previous);
        try {
          renameSync(finished, folder);
        } catch (error) {
          undoCommit(aside, folder);
          throw error;
        }
        if (replaces) sync(dirname(folder));
        purge();
      }),
    abort() {
      // The folder of a resumable save belongs to whoever has the lock.
      if (resumable && lock && !lock.isHeld()) return;
      undoCommit(aside, folder);
      remove(aside);
      removeEmptyFolders(dirname(folder), firstMade);
    },
    purge,
  };
}

export const reopenLocal: Staging['reopen'] = (paths) =>
  paths.flatMap((path) => attempt('read', path, () => listLocal(path, {})));

/** Moves staged files to their names below a folder. */
export function moveInto(folder: string, files: readonly StagedName[]): void {
  for (const { name, receipt } of files) {
    const target = join(folder, name);
    mkdirSync(dirname(target), { recursive: true });
    if (existsSync(target))
      throw new Error(`${name} differs from another part only in ways that this disk ignores, such as case.`);
    renameSync(receipt, target);
  }
}

/** A commit that stopped between its two renames has moved the only copy of the old output aside. */
export function undoCommit(aside: string, folder: string): void {
  const [finished, previous] = [join(aside, 'finished'), join(aside, 'previous')];
  // Without `finished`, the commit succeeded, and `previous` may be half deleted.
  if (existsSync(finished) && existsSync(previous) && !existsSync(folder)) renameSync(previous, folder);
  for (const left of [finished, previous]) remove(left);
}

/** Removes the temporary folders of killed runs. The caller holds the path's lock. */
export function removeLeftovers(path: string): void {
  try {
    for (const left of temporaryFoldersOf(path)) {
      undoCommit(left, path);
      remove(left);
    }
  } catch {
    // They may be another user's. They are hidden from readers, and no reason to fail this save.
  }
}

export function journalIn(folder: string, attempts: string, lock: OutputLock | undefined): Journal {
  mkdirSync(folder, { recursive: true });
  return {
    read: () => attempt('read', folder, () => readdirSync(folder).map((name) => readFileSync(join(folder, name)))),
    write: (name, note, receipts) =>
      attempt('write', folder, () => {
        for (const receipt of receipts) sync(receipt);
        lock?.verify();
        writeFileSync(join(folder, name), note);
      }),
    relocate: (receipt) => join(attempts, basename(receipt)),
    sealOf: (receipt) => statSync(receipt, { throwIfNoEntry: false })?.size.toString(),
    clear() {
      lock?.verify();
      for (const each of [folder, attempts]) for (const name of readdirSync(each)) remove(join(each, name));
    },
  };
}

export function stageLocalFiles(folder: string, stem: string, lock?: OutputLock): FileStaging {
  if (lock) removeLeftovers(join(folder, stem));
  const place = newTemporaryFolderOf(join(folder, stem));
  const firstMade = mkdirSync(place, { recursive: true });
  const close = () => {
    forget();
    remove(place);
    removeEmptyFolders(dirname(place), firstMade);
  };
  const forget = atExit(close);
  return {
    place,
    publish: ({ name, receipt }) =>
      attempt('write', join(folder, name), () => {
        sync(receipt);
        lock?.verify();
        renameSync(receipt, followingLinks(join(folder, name)));
      }),
    close,
  };
}

function checkReplaceable(folder: string, overwrite: boolean): void {
  if (!existsSync(folder)) return;
  if (!statSync(folder).isDirectory()) throw outputIsFile(folder);
  if (!overwrite) throw outputExists(folder);
  const prefix = folder.endsWith(sep) ? folder : folder + sep;
  if ([process.cwd(), homedir()].some((kept) => (kept + sep).startsWith(prefix))) {
    throw invalidArgument(`Overwriting ${folder} would delete the current or the home folder. Save to a subfolder.`);
  }
}
