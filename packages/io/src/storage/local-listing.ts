import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { load } from '../packing/load.ts';
import { noMatch } from './errors.ts';
import { type FileEntry, isHidden, type ListOptions } from './file-system.ts';
import { decodeIgnoreList, foldersSavedTo, IGNORE_LIST } from './ignore-list.ts';
import { localObjects } from './local-objects.ts';
import { versionOf } from './local-version.ts';
import { possibleTables, refuseTable, TABLE_MARKS } from './table-formats.ts';

/** An existing path is taken literally, so that names such as `data [old].csv` need no escaping. */
export function listLocal(path: string, options: ListOptions): FileEntry[] {
  const literal = statOf(path);
  const matches = literal ? [path] : expandGlob(path);
  if (matches.length === 0) throw noMatch(path);
  if (options.refusesTables && !literal?.isFile()) {
    const folders = new Set(literal ? [path] : matches.map(dirname));
    for (const folder of new Set([...folders].flatMap(possibleTables))) refuseTableAt(folder);
  }
  const files = new Map<string, FileEntry>();
  const ignored = new Set<string>();
  // A file that is named outright is read in any case.
  const above = literal ? foldersSavedTo(path).slice(1) : [...new Set(matches.map(dirname))].flatMap(foldersSavedTo);
  for (const folder of new Set(literal?.isFile() ? [] : above)) addIgnored(folder, ignored);
  for (const match of matches) collect(match, files, [], { ...options, ignored });
  return [...files.values()];
}

function addIgnored(folder: string, ignored: Set<string>): void {
  const path = join(folder, IGNORE_LIST);
  for (const name of decodeIgnoreList(localObjects.get(path), path)) ignored.add(join(folder, name));
}

function refuseTableAt(folder: string): void {
  refuseTable(folder, (below) => (statOf(join(folder, below))?.isDirectory() ? readdirSync(join(folder, below)) : []));
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function collect(
  path: string,
  files: Map<string, FileEntry>,
  ancestors: string[],
  options: ListOptions & { ignored: Set<string> },
): void {
  if (options.ignored.has(path)) return;
  const stats = statSync(path);
  if (stats.isFile()) {
    if (options.keeps?.(path) ?? true) files.set(path, { path, size: stats.size, version: versionOf(path, stats) });
  } else if (stats.isDirectory()) {
    const real = realpathSync(path);
    if (ancestors.includes(real)) return;
    const names = readdirSync(path).sort();
    if (options.refusesTables && TABLE_MARKS.some(({ folder }) => names.includes(folder))) refuseTableAt(path);
    if (names.includes(IGNORE_LIST)) addIgnored(path, options.ignored);
    for (const name of names) {
      if (!isHidden(name)) collect(join(path, name), files, [...ancestors, real], options);
    }
  } else {
    const message = `${path} is a pipe or a device, which workers cannot read in parts. Save it to a file first.`;
    throw new ThreadfoldError('READ_FAILED', message);
  }
}

function expandGlob(path: string): string[] {
  if (!/[*?[{]/.test(path)) return [];
  let cwd = dirname(path);
  while (!statOf(cwd)?.isDirectory() && cwd !== dirname(cwd)) cwd = dirname(cwd);
  const parts = relative(cwd, path).split(sep);
  // Parentheses are common in file names and rare in patterns.
  const pattern = parts.join('/').replace(/[()]|^!/g, '\\$&');
  const { globSync } = load<typeof import('tinyglobby')>('tinyglobby');
  const wantsHidden = parts.some(isHidden);
  return globSync(pattern, { cwd, onlyFiles: false, expandDirectories: false })
    .filter((match) => wantsHidden || !match.split('/').some(isHidden))
    .map((match) => join(cwd, dirname(match), basename(match)))
    .sort();
}
