// Stages new files for a folder that keeps its old ones. They wait in a hidden folder inside it, and not beside it, as
// the folder may be a mounted volume, into which no file can be renamed from outside.
import { existsSync, mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { attempt, outputIsFile } from './errors.ts';
import { type AdditionStaging, type StagingOptions, uniqueName } from './file-system.ts';
import {
  followingLinks,
  newTemporaryFolderOf,
  removeEmptyFolders,
  resumeFolderOf,
  stagingIn,
  temporaryFoldersOf,
} from './hidden-names.ts';
import { journalIn, moveInto, remove, removeLeftovers, reopenLocal, undoCommit } from './local-staging.ts';
import { sync } from './sync.ts';

/** Without a lock, only its age shows that a temporary folder belongs to a killed save. */
const ABANDONED_MS = 7 * 86_400_000;

export function stageLocalAdditions(
  path: string,
  { resumable, lock }: Omit<StagingOptions, 'overwrite'>,
): AdditionStaging {
  const folder = followingLinks(path);
  if (lock) {
    // A killed overwrite may have moved the folder aside.
    removeLeftovers(folder);
    undoCommit(resumeFolderOf(folder), folder);
  }
  if (existsSync(folder) && !statSync(folder).isDirectory()) throw outputIsFile(folder);
  const firstMade = mkdirSync(folder, { recursive: true });
  const anchor = stagingIn(folder);
  const ageOf = (left: string) => Date.now() - (statSync(left, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  for (const left of temporaryFoldersOf(anchor)) if (lock || ageOf(left) > ABANDONED_MS) remove(left);
  const own = resumable ? resumeFolderOf(anchor) : newTemporaryFolderOf(anchor);
  const attempts = join(own, 'attempts');
  mkdirSync(attempts, { recursive: true });
  let isPublished = false;

  return {
    place: attempts,
    stem: `part-${uniqueName()}`,
    journal: resumable ? journalIn(join(own, 'journal'), attempts, lock) : undefined,
    showsReopenedFiles: false,
    verifyOwnership: () => lock?.verify(),
    reopen: reopenLocal,
    publish: (files) =>
      attempt('write', folder, () => {
        lock?.verify();
        moveInto(folder, files);
        // After a power cut, no log may name a file that was still in memory.
        const changed = new Set([folder]);
        for (const { name } of files)
          for (let each = join(folder, name); !changed.has(each); each = dirname(each)) changed.add(each);
        for (const each of changed) sync(each);
        isPublished = true;
      }),
    close() {
      // The folder of a resumable save belongs to whoever has the lock.
      if (resumable && lock && !lock.isHeld()) return;
      remove(own);
      if (isPublished && lock) remove(resumeFolderOf(anchor));
      removeEmptyFolders(folder, firstMade);
    },
  };
}
