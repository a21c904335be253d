import { linkSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { attempt } from './errors.ts';
import type { ObjectStore } from './file-system.ts';
import { newTemporaryFolderOf, stagingIn } from './hidden-names.ts';
import { sync } from './sync.ts';

function unlessMissing<T>(path: string, read: () => T): T | undefined {
  return attempt('read', path, () => {
    try {
      return read();
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes(Object(error).code)) return undefined;
      throw error;
    }
  });
}

/** Writes a hidden file first, so that no reader ever sees a part of the bytes. `name` gives it its real name. */
function writeWhole(path: string, bytes: Uint8Array, name: (temporary: string, path: string) => void): void {
  const temporary = newTemporaryFolderOf(stagingIn(dirname(path)));
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(temporary, bytes);
    sync(temporary);
    name(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
  sync(dirname(path));
}

export const localObjects: ObjectStore = {
  namesIn: (folder, startAfter = '') =>
    (unlessMissing(folder, () => readdirSync(folder)) ?? []).filter((name) => name > startAfter).sort(),

  stat(path) {
    const stats = unlessMissing(path, () => statSync(path));
    return stats && { path, size: stats.size, modified: stats.mtimeMs };
  },

  get: (path) => unlessMissing(path, () => readFileSync(path)),

  put: (path, bytes) => attempt('write', path, () => writeWhole(path, bytes, renameSync)),

  startPut(path, bytes) {
    attempt('write', path, () => {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, bytes, { flag: 'wx' });
    });
    return {
      wait() {},
      async finish() {
        const handle = await open(path, 'r+');
        await handle.sync().finally(() => handle.close());
      },
    };
  },

  putIf: (path, bytes, expected) =>
    attempt('write', path, () => {
      if (expected && !localObjects.get(path)?.equals(expected)) return false;
      try {
        // Unlike a rename, a hard link fails if its name is taken.
        writeWhole(path, bytes, expected ? renameSync : linkSync);
        return true;
      } catch (error) {
        if (Object(error).code === 'EEXIST' && Object(error).syscall === 'link') return false;
        throw error;
      }
    }),

  move: (from, to) =>
    attempt('write', to, () => {
      const firstMade = mkdirSync(dirname(to), { recursive: true }) ?? to;
      renameSync(from, to);
      for (let changed = to; changed.length >= firstMade.length; changed = dirname(changed)) sync(dirname(changed));
    }),

  delete(paths) {
    for (const path of paths) attempt('write', path, () => rmSync(path, { force: true }));
  },
};
