import { join, relative, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ThreadfoldError } from '@threadfold/codec';
import type { PackageRef } from '../format.ts';
import { providedByName } from '../handles.ts';
import { load } from '../lazy.ts';
import { noteModule } from './package-classes.ts';

/** Where a worker finds a value for itself: a place to start, then a path of properties. */
export type Origin = { path: string[] } & (
  | { from: 'global' }
  | { from: 'provided' | 'builtin'; name: string }
  | { from: 'package'; package: PackageRef; file: string; loader: 'require' | 'import' }
);

export type PackageOrigin = Extract<Origin, { from: 'package' }>;

let packageRoots: Record<string, string> = {};

/** On a cluster executor: maps the folder of each package on the driver to its local copy. */
export function setPackageRoots(roots: Record<string, string>): void {
  packageRoots = { ...roots };
}

export function localRoots(): Record<string, string> {
  return packageRoots;
}

export function packageOrigin(file: string, owner: PackageRef, loader: 'require' | 'import'): PackageOrigin {
  return { from: 'package', package: owner, file: relative(owner.root, file).replaceAll(sep, '/'), loader, path: [] };
}

function describeOrigin(origin: Origin): string {
  if (origin.from === 'global') return ['globalThis', ...origin.path].join('.');
  return [origin.from === 'package' ? `${origin.package.name}/${origin.file}` : origin.name, ...origin.path].join('.');
}

/** The value is boxed, since it may itself be a promise or have a `then`. */
export async function fetchOrigin(origin: Origin, loaded: (file: string) => unknown): Promise<{ value: unknown }> {
  try {
    let value: unknown = globalThis;
    if (origin.from === 'provided') value = providedByName.get(origin.name);
    if (origin.from === 'builtin') value = load(origin.name);
    if (origin.from === 'package') {
      const file = join(packageRoots[origin.package.root] ?? origin.package.root, origin.file);
      value =
        loaded(file) ??
        (origin.loader === 'require' ? load(file) : await import(/* @vite-ignore */ pathToFileURL(file).href));
      noteModule(origin, value);
    }
    for (const key of origin.path) value = (value as Record<string, unknown>)[key];
    if (value === undefined) throw new Error('it does not exist there');
    return { value };
  } catch (cause) {
    const message = `A worker could not load ${describeOrigin(origin)}: ${(cause as Error).message}`;
    throw new ThreadfoldError('MODULE_NOT_AVAILABLE', message, { cause });
  }
}
