// Loads the RocksDB binding, an optional peer dependency. It needs a newer Node than threadfold does, so its types are
// declared here, as far as they are used.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ThreadfoldError } from '@threadfold/codec';

const NAME = '@harperfast/rocksdb-js';

export interface Database {
  getManyBinarySync(keys: Buffer[]): (Buffer | undefined)[];
  putSync(key: Buffer, value: Uint8Array): void;
  removeSync(key: Buffer): void;
  getRange(range: { start?: Buffer; limit: number }): Iterable<{ key: Uint8Array; value: Buffer }>;
  getDBIntProperty(name: string): number | undefined;
  close(): void;
}

interface Binding {
  RocksDatabase: { open(path: string, options: object): Database };
}

/** It may be installed beside threadfold or, when that is global, only in the user's project. */
export function loadRocksDb(): Binding {
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major < 24 && !(major === 22 && minor >= 18)) {
    throw new ThreadfoldError(
      'UNSUPPORTED_RUNTIME',
      `state: 'disk' needs Node 22.18, or 24 or later, as ${NAME} does. This is ${process.version}.`,
    );
  }
  let cause: unknown;
  for (const base of [import.meta.url, join(process.cwd(), 'index.js')]) {
    try {
      return createRequire(base)(NAME);
    } catch (error) {
      if (Object(error).code !== 'MODULE_NOT_FOUND') cause = error;
    }
  }
  // Under an older Node, npm installs the package without its binary.
  const problem = cause ? `, which could not be loaded: ${(cause as Error).message}` : '';
  throw new ThreadfoldError(
    'MISSING_DEPENDENCY',
    `state: 'disk' needs RocksDB${problem}. Install it under this version of Node with: npm install ${NAME}@2`,
    { cause },
  );
}

/** Opens one column family of a database that is only scratch space, and so needs no write-ahead log. */
export function openDatabase(path: string, name: string, writeBufferSize: number): Database {
  return loadRocksDb().RocksDatabase.open(path, {
    name,
    encoding: 'binary',
    keyEncoding: 'binary',
    disableWAL: true,
    writeBufferSize,
    maxWriteBufferNumber: 2,
    maxWriteBufferSizeToMaintain: 1,
  });
}
