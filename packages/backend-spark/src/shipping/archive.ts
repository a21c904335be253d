import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { encode } from '../frames.ts';
import type { ArchiveEntry } from '../protocol.ts';
import { type InstalledPackage, installedName } from './installed.ts';

const NEVER_LOADED = /\.d\.[cm]?ts(\.map)?$|\.[cm]?js\.map$/;

export interface Archive {
  /** A hash of the content. */
  id: string;
  bytes: Uint8Array;
  hasAddon: boolean;
}

const hashOf = (content: string | Uint8Array) => createHash('sha256').update(content).digest('hex').slice(0, 24);

/** Each installed copy has one folder on an executor, as on the driver, so that it is loaded once however it is reached. */
export function folderOf({ root }: { root: string }): string {
  return posix.join(hashOf(root), 'node_modules', installedName(root));
}

/** A package's files, and beside them a link to each of its dependencies: the layout that pnpm uses. */
export function archiveOf({ root, dependencies }: InstalledPackage, only?: string[]): Archive {
  const runs: Uint8Array[] = [];
  const add = (entry: ArchiveEntry, ...parts: Uint8Array[]) => runs.push(...encode(entry, parts));
  const folder = folderOf({ root });
  let hasAddon = false;
  for (const { path, mode } of filesIn(root, only ?? namesIn(root), [root])) {
    hasAddon ||= path.endsWith('.node');
    add(
      { type: 'file', path: posix.join(folder, path), executable: (mode & 0o100) > 0 },
      readFileSync(join(root, path)),
    );
  }
  for (const [name, dependency] of dependencies) {
    // One that has the package's own name can only go inside it.
    const path = posix.join(name === installedName(root) ? folder : hashOf(root), 'node_modules', name);
    add({ type: 'link', path, target: posix.relative(posix.dirname(path), folderOf({ root: dependency })) });
  }
  const bytes = Buffer.concat(runs);
  return { id: `package-${hashOf(bytes)}`, bytes, hasAddon };
}

function namesIn(root: string): string[] {
  return readdirSync(root).filter((name) => name !== 'node_modules' && name !== '.git');
}

/** Follows links, except those that lead back to a folder on the way. */
function* filesIn(root: string, paths: string[], above: string[]): Iterable<{ path: string; mode: number }> {
  for (const path of paths.toSorted()) {
    const stats = statSync(join(root, path), { throwIfNoEntry: false });
    if (stats?.isFile() && !NEVER_LOADED.test(path)) yield { path, mode: stats.mode };
    const folder = stats?.isDirectory() && realpathSync(join(root, path));
    if (!folder || above.includes(folder)) continue;
    const inside = readdirSync(folder).map((name) => posix.join(path, name));
    yield* filesIn(root, inside, [...above, folder]);
  }
}
