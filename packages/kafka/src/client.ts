import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Client from '@platformatic/kafka';
import { ThreadfoldError } from '@threadfold/codec';

export type Kafka = typeof Client;

const NAME = '@platformatic/kafka';
const OLDEST = { node: [22, 22], client: [2, 15] };

function isOlder(version: string, [major, minor]: number[]): boolean {
  const parts = version.split('.').map(Number);
  return parts[0] < major || (parts[0] === major && parts[1] < minor);
}

export function checkNode(): void {
  if (!isOlder(process.versions.node, OLDEST.node)) return;
  throw new ThreadfoldError(
    'UNSUPPORTED_RUNTIME',
    `Kafka needs Node ${OLDEST.node.join('.')} or later, and this is ${process.version}. Its client ${NAME} ${OLDEST.client.join('.')} runs on no older one, and the versions that do return records of aborted transactions.`,
  );
}

/** It may be installed beside threadfold or, when that is global, only in the user's project. */
export async function loadClient(): Promise<Kafka> {
  for (const base of [import.meta.url, join(process.cwd(), 'index.js')]) {
    const require = createRequire(base);
    const manifest = require.resolve
      .paths(NAME)
      ?.map((folder) => join(folder, NAME, 'package.json'))
      .find((path) => existsSync(path));
    if (!manifest || isOlder(require(manifest).version, OLDEST.client)) continue;
    return import(pathToFileURL(require.resolve(NAME)).href);
  }
  const message = `Kafka needs its client, in version ${OLDEST.client.join('.')} or later. Install it with: npm install ${NAME}@2`;
  throw new ThreadfoldError('MISSING_DEPENDENCY', message);
}
