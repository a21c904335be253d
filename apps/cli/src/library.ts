import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as threadfold from 'threadfold';
import { installedRoot, OWN_ROOT } from './installation.ts';

/** The same copy of threadfold that an import in the working folder would give. */
export function loadLibrary(): Promise<typeof threadfold> {
  const root = installedRoot(resolve('package.json')) ?? OWN_ROOT;
  const entry = createRequire(join(root, 'package.json')).resolve('threadfold');
  return import(pathToFileURL(entry).href);
}
