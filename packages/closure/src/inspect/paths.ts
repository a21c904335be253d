import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, sep } from 'node:path';
import type { PackageRef } from '../format.ts';

/** The installed package that a file belongs to. A linked package lies outside node_modules, and is the user's code. */
export function packageOf(file: string): PackageRef | undefined {
  const parts = file.split(sep);
  const at = parts.lastIndexOf('node_modules');
  if (at < 0 || !isAbsolute(file) || parts[at + 1]?.startsWith('.')) return undefined;
  const end = at + (parts[at + 1]?.startsWith('@') ? 3 : 2);
  if (end >= parts.length) return undefined;
  return { name: parts.slice(at + 1, end).join('/'), root: parts.slice(0, end).join(sep) };
}

/** vitest rewrites the specifier of an `import()` to a path from the root of the project, or from `/@fs`. */
export function withoutVite(specifier: string, file: string): string {
  if (specifier.startsWith('/@fs/')) return specifier.slice('/@fs'.length);
  if (!specifier.startsWith('/') || existsSync(specifier)) return specifier;
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, specifier))) return join(folder, specifier);
  }
  return specifier;
}
