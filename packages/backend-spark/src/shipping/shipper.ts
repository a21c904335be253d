import { basename, dirname, posix } from 'node:path';
import type { PackageRef } from '@threadfold/closure';
import type { Client } from '@threadfold/engine';
import type { ShippedPackage } from '../protocol.ts';
import { type Archive, archiveOf, folderOf } from './archive.ts';
import { findPackage, type InstalledPackage, readPackage } from './installed.ts';

/** Optional, and together larger than all the rest, so each goes only to stages that need it. */
export const CLIENTS: Record<Client, string> = {
  s3: '@aws-sdk/client-s3',
  postgres: 'pg',
  kafka: '@platformatic/kafka',
  rocksdb: '@harperfast/rocksdb-js',
};
const DRIVER_ONLY = ['comlink', 'commander', 'esbuild', 'get-tsconfig', 'piscina'];

export interface Shipment {
  archives: Map<string, Uint8Array>;
  packages: ShippedPackage[];
  /** The executor's script, among the unpacked archives. */
  entry: string;
}

/** Packs threadfold and the user's npm packages for executors. Each is read once, and gets an archive of its own. */
export class Shipper {
  readonly #packed = new Map<string, InstalledPackage & Archive>();
  readonly #runtime: InstalledPackage;
  readonly #entry: string;

  constructor(distFolder: string) {
    const runtime = readPackage(dirname(distFolder));
    for (const name of DRIVER_ONLY) runtime.dependencies.delete(name);
    for (const name of Object.values(CLIENTS)) {
      const client = runtime.dependencies.get(name) ?? findPackage(name, process.cwd());
      if (client) runtime.dependencies.set(name, client);
    }
    this.#runtime = runtime;
    this.#packed.set(runtime.root, { ...runtime, ...archiveOf(runtime, ['package.json', basename(distFolder)]) });
    this.#entry = posix.join(folderOf(runtime), basename(distFolder), 'spark-executor.js');
  }

  ship(used: PackageRef[], clientNames: Iterable<string>): Shipment {
    const clients = [...clientNames].flatMap((name) => this.#runtime.dependencies.get(name) ?? []);
    const roots = [this.#runtime.root, ...used.map(({ root }) => root), ...clients];
    return {
      archives: new Map(this.#withDependencies(roots).map(({ id, bytes }) => [id, bytes])),
      packages: used.map(({ name, root }) => {
        const all = this.#withDependencies([root]);
        const native = all.some(({ hasAddon }) => hasAddon);
        return { name, root, version: all[0].version, folder: folderOf(all[0]), native };
      }),
      entry: this.#entry,
    };
  }

  #withDependencies(roots: string[]): (InstalledPackage & Archive)[] {
    const all = new Set(roots.map((root) => this.#pack(root)));
    for (const { root, dependencies } of all) {
      for (const [name, folder] of dependencies) {
        if (root !== this.#runtime.root || !Object.values(CLIENTS).includes(name)) all.add(this.#pack(folder));
      }
    }
    return [...all];
  }

  #pack(root: string): InstalledPackage & Archive {
    let packed = this.#packed.get(root);
    if (!packed) {
      const installed = readPackage(root);
      packed = { ...installed, ...archiveOf(installed) };
      this.#packed.set(root, packed);
    }
    return packed;
  }
}
