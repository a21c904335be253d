import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { invalidArgument } from '../check-options.ts';
import { attempt, outputExists, outputIsFile } from './errors.ts';
import type { Staging } from './file-system.ts';
import { listLocal } from './local-listing.ts';

/** Stages output in a hidden sibling of the folder: on the same volume, so that a rename publishes it whole. */
export function stageLocal(path: string, overwrite: boolean): Staging {
  const folder = existsSync(path) ? realpathSync(path) : path;
  checkReplaceable(folder, overwrite);
  const aside = join(dirname(folder), `.${basename(folder).slice(0, 40)}.${randomBytes(6).toString('hex')}.tmp`);
  const attempts = join(aside, 'attempts');
  const finished = join(aside, 'finished');
  const previous = join(aside, 'previous');
  const firstMade = mkdirSync(dirname(folder), { recursive: true });
  mkdirSync(attempts, { recursive: true });
  const removeAside = () => rmSync(aside, { recursive: true, force: true, maxRetries: 3 });

  return {
    place: attempts,
    reopen: (receipts) => receipts.flatMap((receipt) => attempt('read', receipt, () => listLocal(receipt, {}))),
    commit: (files) =>
      attempt('write', folder, () => {
        mkdirSync(finished);
        for (const { name, receipt } of files) {
          const target = join(finished, name);
          mkdirSync(dirname(target), { recursive: true });
          if (existsSync(target))
            throw new Error(`${name} differs from another part only in ways that this disk ignores, such as case.`);
          renameSync(receipt, target);
        }
        writeFileSync(join(finished, '_SUCCESS'), '');
        checkReplaceable(folder, overwrite);
        // After a power cut, the old data must not be gone while the new is still in memory.
        const replaces = existsSync(folder);
        if (replaces) {
          for (const name of [...readdirSync(finished, { recursive: true, encoding: 'utf8' }), '.'])
            sync(join(finished, name));
          renameSync(folder, previous);
        }
        renameSync(finished, folder);
        if (replaces) sync(dirname(folder));
        removeAside();
      }),
    abort() {
      if (existsSync(previous) && !existsSync(folder)) renameSync(previous, folder);
      removeAside();
      if (firstMade) removeEmptyFolders(dirname(folder), firstMade);
    },
  };
}

function sync(path: string): void {
  const isFolder = statSync(path).isDirectory();
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, isFolder ? 'r' : 'r+');
    fsyncSync(descriptor);
  } catch (error) {
    // Windows and some network disks cannot sync a folder.
    if (!isFolder) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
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

function removeEmptyFolders(deepest: string, top: string): void {
  try {
    for (let folder = deepest; folder.length >= top.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // Something else was put there meanwhile, so the folder stays.
  }
}
