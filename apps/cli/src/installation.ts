import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const requireHere = createRequire(import.meta.url);

/** The folder of the built files. */
export const OWN_FOLDER = dirname(fileURLToPath(import.meta.url));
export const OWN_ROOT = dirname(OWN_FOLDER);

export function ownPackage(): { version: string } {
  return requireHere(join(OWN_ROOT, 'package.json'));
}

export function namesThreadfold(specifier: string): boolean {
  return specifier === 'threadfold' || specifier.startsWith('threadfold/');
}

/** The copy of threadfold that is installed for a file, if there is one. */
export function installedRoot(file: string): string | undefined {
  try {
    return dirname(createRequire(file).resolve('threadfold/package.json'));
  } catch {
    return undefined;
  }
}
