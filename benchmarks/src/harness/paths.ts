import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
/** An ignored folder for generated data and installed peers. */
export const TOOLS = join(ROOT, '.tools');
export const CLI = join(ROOT, 'dist/cli.js');
