import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as threadfold from 'threadfold';
import { installedRoot, OWN_ROOT } from '../installation.ts';

/** The shell's `sc`, from the same copy of threadfold that an import typed in this folder would give. */
export async function openContext(): Promise<threadfold.Context> {
  const root = installedRoot(resolve('package.json')) ?? OWN_ROOT;
  const entry = createRequire(join(root, 'package.json')).resolve('threadfold');
  const library: typeof threadfold = await import(pathToFileURL(entry).href);
  return new library.Context();
}
