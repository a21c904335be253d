import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
/** An ignored folder for generated data and installed peers. */
export const TOOLS = join(ROOT, '.tools');
export const CLI = join(ROOT, 'dist/cli.js');

/** Imports one of the project's scripts, which have no types. */
export const script = (name: string) => import(pathToFileURL(join(ROOT, 'scripts', name)).href);
