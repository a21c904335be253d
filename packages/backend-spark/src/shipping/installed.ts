import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

export interface InstalledPackage {
  root: string;
  version: string;
  /** The folders of those that are installed, by the name that the package imports. */
  dependencies: Map<string, string>;
}

/** Looks where Node would. `require.resolve` cannot, as a package need not export its package.json. */
export function findPackage(name: string, from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const candidate = join(folder, 'node_modules', name);
    if (existsSync(join(candidate, 'package.json'))) return realpathSync(candidate);
    if (folder === dirname(folder)) return undefined;
  }
}

export function readPackage(folder: string): InstalledPackage {
  const root = realpathSync(folder);
  const file = join(root, 'package.json');
  const manifest = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  const names = Object.keys({
    ...manifest.dependencies,
    ...manifest.optionalDependencies,
    ...manifest.peerDependencies,
  });
  const dependencies = new Map<string, string>();
  for (const name of names) {
    const found = findPackage(name, root);
    if (found && found !== root) dependencies.set(name, found);
  }
  return { root, version: manifest.version ?? 'latest', dependencies };
}

/** The name that a package is installed under, with its scope. */
export function installedName(root: string): string {
  const scope = basename(dirname(root));
  return scope.startsWith('@') ? `${scope}/${basename(root)}` : basename(root);
}
