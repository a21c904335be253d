import { closeSync, existsSync, openSync, readSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { attempt } from './errors.ts';
import type { FileSystem } from './file-system.ts';
import { stageLocalAdditions } from './local-additions.ts';
import { listLocal } from './local-listing.ts';
import { lockLocal } from './local-lock.ts';
import { localObjects } from './local-objects.ts';
import { stageLocal, stageLocalFiles } from './local-staging.ts';
import { openAsListed } from './local-version.ts';

export const localFiles: FileSystem = {
  list: (path, options) => attempt('read', path, () => listLocal(path, options)),
  lock: lockLocal,
  stage: (folder, options) => attempt('write', folder, () => stageLocal(folder, options)),
  stageAdditions: (folder, options) => attempt('write', folder, () => stageLocalAdditions(folder, options)),
  objects: localObjects,
  stageFiles: (folder, stem, lock) => attempt('write', folder, () => stageLocalFiles(folder, stem, lock)),
  kindOf: (path) => (existsSync(path) ? (statSync(path).isDirectory() ? 'folder' : 'file') : undefined),

  open(file) {
    const { path } = file;
    const { descriptor, assertUnchanged } = openAsListed(file);
    return {
      read(into, position) {
        const count = attempt('read', path, () => readSync(descriptor, into, 0, into.length, position));
        assertUnchanged();
        return count;
      },
      close: () => closeSync(descriptor),
    };
  },

  create(place, name, attemptId) {
    const path = join(place, `${basename(name).slice(0, 40)}.${encodeURIComponent(attemptId)}`);
    const descriptor = attempt('write', path, () => openSync(path, 'wx'));
    let isOpen = true;
    const close = () => {
      if (!isOpen) return;
      isOpen = false;
      closeSync(descriptor);
    };
    return {
      write: (bytes) => attempt('write', path, () => writeFileSync(descriptor, bytes)),
      finish() {
        attempt('write', path, close);
        return path;
      },
      discard() {
        close();
        rmSync(path, { force: true });
      },
    };
  },
};
