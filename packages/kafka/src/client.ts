import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Client from '@platformatic/kafka';
import { ThreadfoldError } from '@threadfold/codec';

const USED = [
  ...(['ConnectionPool', 'parseBroker', 'createAPI', 'apiVersionsV1', 'Reader', 'Writer', 'ProtocolError'] as const),
  ...(['crc32c', 'compressionsAlgorithms', 'compressionsAlgorithmsByBitmask'] as const),
];
/** The client's modules that export those and the requests. Its others take a third of its loading time, on every thread. */
const PARTS = ['errors.js', 'protocol/index.js', 'apis/index.js', 'network/connection-pool.js', 'network/utils.js'];

export type Kafka = Pick<typeof Client, (typeof USED)[number]>;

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
    const entry = pathToFileURL(require.resolve(NAME));
    const parts = await Promise.all(PARTS.map((part) => import(new URL(part, entry).href).catch(() => ({}))));
    const kafka = Object.assign({}, ...parts);
    // A later version may be laid out differently.
    return { ...(USED.every((name) => name in kafka) ? kafka : await import(entry.href)), ...nativeChecksum(entry) };
  }
  const message = `Kafka needs its client, in version ${OLDEST.client.join('.')} or later. Install it with: npm install ${NAME}@2`;
  throw new ThreadfoldError('MISSING_DEPENDENCY', message);
}

/** The client copies its input before it calls this optional dependency, which takes longer than the checksum does. */
function nativeChecksum(clientEntry: URL): Partial<Kafka> {
  try {
    return { crc32c: createRequire(clientEntry)('@node-rs/crc32').crc32c };
  } catch {
    return {};
  }
}
