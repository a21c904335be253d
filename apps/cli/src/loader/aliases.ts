import { dirname } from 'node:path';
import type { createPathsMatcher } from 'get-tsconfig';
import { requireHere } from '../installation.ts';
import { nearest } from './compile.ts';
import { isFile, sourceFor } from './redirect.ts';

const matchers = new Map<string, ReturnType<typeof createPathsMatcher>>();

/** The file that `paths` or `baseUrl` in the nearest tsconfig.json give for a specifier. */
export function aliasedFile(specifier: string, parent: string): string | undefined {
  const folder = dirname(parent);
  if (!matchers.has(folder)) {
    const mayHaveAliases = /"(paths|baseUrl|extends)"/.test(nearest('tsconfig.json', parent));
    const library: typeof import('get-tsconfig') | undefined = mayHaveAliases ? requireHere('get-tsconfig') : undefined;
    const config = library?.getTsconfig(folder);
    matchers.set(folder, library && config ? library.createPathsMatcher(config) : null);
  }
  const paths = matchers.get(folder)?.(specifier) ?? [];
  return paths.map((path) => (isFile(path) ? path : sourceFor(path))).find(Boolean);
}
