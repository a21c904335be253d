import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './paths.ts';

/** A Python environment with these packages, in the ignored folder. */
export async function pythonEnv(name: string, packages: string[]): Promise<{ python: string; bin: string }> {
  const scripts = await import(pathToFileURL(join(ROOT, 'scripts/python-env.js')).href);
  return scripts.pythonEnv(name, packages);
}
