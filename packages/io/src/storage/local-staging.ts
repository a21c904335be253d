import { createHash, randomBytes } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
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
import type { FileStaging, Journal, Staging } from './file-system.ts';
import { listLocal } from './local-listing.ts';
import { sync } from './sync.ts';

const hidden = (folder: string, name: string, suffix = `${randomBytes(6).toString('hex')}.tmp`) =>
  join(folder, `.${name.slice(0, 40)}.${suffix}`);
const remove = (path: string) => rmSync(path, { recursive: true, force: true, maxRetries: 3 });

/** Stages output in a hidden sibling of the folder: on the same volume, so that a rename publishes it whole. */
export function stageLocal(path: string, overwrite: boolean, resumable: boolean): Staging {
  const folder = existsSync(path) ? realpathSync(path) : path;
  checkReplaceable(folder, overwrite);
  const [parent, name] = [dirname(folder), basename(folder)];
  const lasting = hidden(parent, name, `${createHash('sha256').update(name).digest('hex').slice(0, 12)}.resume`);
  const aside = resumable ? lasting : hidden(parent, name);
  const attempts = join(aside, 'attempts');
  const finished = join(aside, 'finished');
  const previous = join(aside, 'previous');
  const firstMade = mkdirSync(dirname(folder), { recursive: true });
  mkdirSync(attempts, { recursive: true });
  const restore = () => existsSync(previous) && !existsSync(folder) && renameSync(previous, folder);
  // An earlier run may have died in the middle of its commit.
  restore();
  for (const left of [finished, previous]) remove(left);

  return {
    place: attempts,
    journal: resumable ? journalIn(join(aside, 'journal'), attempts) : undefined,
    reopen: (receipts) => receipts.flatMap((receipt) => attempt('read', receipt, () => listLocal(receipt, {}))),
    commit: (files) =>
      attempt('write', folder, () => {
        checkReplaceable(folder, overwrite);
        mkdirSync(finished);
        for (const { name, receipt } of files) {
          const target = join(finished, name);
          mkdirSync(dirname(target), { recursive: true });
          if (existsSync(target))
            throw new Error(`${name} differs from another part only in ways that this disk ignores, such as case.`);
          renameSync(receipt, target);
        }
        writeFileSync(join(finished, '_SUCCESS'), '');
        // After a power cut, the old data must not be gone while the new is still in memory.
        const replaces = existsSync(folder);
        if (replaces) {
          for (const name of [...readdirSync(finished, { recursive: true, encoding: 'utf8' }), '.'])
            sync(join(finished, name));
          renameSync(folder, previous);
        }
        renameSync(finished, folder);
        if (replaces) sync(dirname(folder));
        // The parts of an unfinished save are out of date now.
        for (const left of [aside, lasting]) remove(left);
      }),
    abort() {
      restore();
      remove(aside);
      if (firstMade) removeEmptyFolders(dirname(folder), firstMade);
    },
  };
}

function journalIn(folder: string, attempts: string): Journal {
  mkdirSync(folder, { recursive: true });
  return {
    read: () => attempt('read', folder, () => readdirSync(folder).map((name) => readFileSync(join(folder, name)))),
    write: (name, note, receipts) =>
      attempt('write', folder, () => {
        for (const receipt of receipts) sync(receipt);
        writeFileSync(join(folder, name), note);
      }),
    sealOf: (receipt) => statSync(receipt, { throwIfNoEntry: false })?.size.toString(),
    clear() {
      for (const each of [folder, attempts]) for (const name of readdirSync(each)) remove(join(each, name));
    },
  };
}

export function stageLocalFiles(folder: string, stem: string): FileStaging {
  const place = hidden(folder, stem);
  const firstMade = mkdirSync(place, { recursive: true }) ?? place;
  return {
    place,
    publish: ({ name, receipt }) =>
      attempt('write', join(folder, name), () => {
        const path = join(folder, name);
        sync(receipt);
        renameSync(receipt, existsSync(path) ? realpathSync(path) : path);
      }),
    close() {
      remove(place);
      removeEmptyFolders(folder, firstMade);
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
