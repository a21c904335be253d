import { statSync } from 'node:fs';
import { join } from 'node:path';

export const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile() === true;

export function isPath(specifier: string): boolean {
  return /^(\.\.?(\/|$)|\/|file:)/.test(specifier);
}

/** The file that TypeScript would take a path to mean, if none exists under that very name. */
export function sourceFor(path: string): string | undefined {
  if (isFile(path)) return undefined;
  const extensions = ['.ts', '.tsx', '.js', '.jsx', '.mts', '.mjs', '.cts', '.cjs', '.json'];
  return [
    path.replace(/\.([cm]?)js$/, '.$1ts'),
    path.replace(/\.jsx?$/, '.tsx'),
    ...extensions.map((extension) => path + extension),
    ...extensions.map((extension) => join(path, `index${extension}`)),
  ].find(isFile);
}
