import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative, sep } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';
import { noMatch } from './errors.ts';
import { type FileEntry, isHidden } from './file-system.ts';
import { versionOf } from './local-version.ts';

/** An existing path is taken literally, so that names such as `data [old].csv` need no escaping. */
export function listLocal(path: string): FileEntry[] {
  const matches = statOf(path) ? [path] : expandGlob(path);
  if (matches.length === 0) throw noMatch(path);
  const files = new Map<string, FileEntry>();
  for (const match of matches) collect(match, files, []);
  return [...files.values()];
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

function collect(path: string, files: Map<string, FileEntry>, ancestors: string[]): void {
  const stats = statSync(path);
  if (stats.isFile()) {
    files.set(path, { path, size: stats.size, version: versionOf(path, stats) });
  } else if (stats.isDirectory()) {
    const real = realpathSync(path);
    if (ancestors.includes(real)) return;
    for (const name of readdirSync(path).sort()) {
      if (!isHidden(name)) collect(join(path, name), files, [...ancestors, real]);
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
  const { globSync } = createRequire(import.meta.url)('tinyglobby') as typeof import('tinyglobby');
  const wantsHidden = parts.some(isHidden);
  return globSync(pattern, { cwd, onlyFiles: false, expandDirectories: false })
    .filter((match) => wantsHidden || !match.split('/').some(isHidden))
    .map((match) => join(cwd, dirname(match), basename(match)))
    .sort();
}
