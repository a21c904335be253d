import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './paths.ts';

type Environment = Promise<{ python: string; bin: string }>;

const scripts = () => import(pathToFileURL(join(ROOT, 'scripts/python-env.js')).href);

/** A Python environment with these packages, in the ignored folder. */
export async function pythonEnv(name: string, packages: string[]): Environment {
  return (await scripts()).pythonEnv(name, packages);
}

/** The environment with deltalake, pyarrow and fastavro, which the tests use too. */
export async function dataToolsEnv(): Environment {
  return pythonEnv(...((await scripts()).DATA_TOOLS as [string, string[]]));
}
