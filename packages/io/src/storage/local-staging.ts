import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync, renameSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, sep } from 'node:path';
import { invalidArgument } from '../check-options.ts';
import { attempt, outputExists, outputIsFile } from './errors.ts';
import type { Staging } from './file-system.ts';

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
    commit: (files) =>
      attempt('write', folder, () => {
        mkdirSync(finished);
        for (const { name, receipt } of files) renameSync(receipt, join(finished, name));
        writeFileSync(join(finished, '_SUCCESS'), '');
        checkReplaceable(folder, overwrite);
        if (existsSync(folder)) renameSync(folder, previous);
        renameSync(finished, folder);
        removeAside();
      }),
    abort() {
      if (existsSync(previous) && !existsSync(folder)) renameSync(previous, folder);
      removeAside();
      if (firstMade) removeEmptyFolders(dirname(folder), firstMade);
    },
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

function removeEmptyFolders(deepest: string, top: string): void {
  try {
    for (let folder = deepest; folder.length >= top.length; folder = dirname(folder)) rmdirSync(folder);
  } catch {
    // Something else was put there meanwhile, so the folder stays.
  }
}
