import { hashOf } from '../lazy.ts';
import { isObject } from '../values.ts';
import { indexExports } from './export-paths.ts';
import type { PackageOrigin } from './origins.ts';
import { pathInside, stepInto } from './package-internals.ts';

// A class that a package exports is named by its module and its path there. Only modules that a closure has used are
// looked into, so an id read from a file can never make a thread load code.

const PREFIX = 'package:';
const modules = new Map<string, { origin: PackageOrigin; exports: unknown }>();
const resolved = new Map<string, object>();

function moduleId(origin: PackageOrigin): string {
  return `${PREFIX}${origin.package.name}@${hashOf(`${origin.package.root}/${origin.file}`).slice(0, 12)}`;
}

export function noteModule(origin: PackageOrigin, exports: unknown): string {
  const id = moduleId(origin);
  if (!modules.has(id)) modules.set(id, { origin: { ...origin, path: [] }, exports });
  return id;
}

function split(id: string): [module: string, path: string[]] {
  const at = id.indexOf('[');
  return at < 0 ? [id, []] : [id.slice(0, at), JSON.parse(id.slice(at))];
}

/** The module that an id belongs to, if it names a package's module or class. */
export function moduleOf(id: string): PackageOrigin | undefined {
  return id.startsWith(PREFIX) ? modules.get(split(id)[0])?.origin : undefined;
}

/** Names an exported class's prototype, or with `isInternal` any prototype, function or entry of a table. */
export function packageClassId(value: object, isInternal = false): string | undefined {
  for (const [id, { origin, exports }] of modules) {
    const found = new WeakMap<object, PackageOrigin>();
    if (!isInternal) indexExports(exports, origin, found);
    const path = isInternal ? pathInside(exports, value) : found.get(value)?.path;
    if (path) return id + JSON.stringify(path);
  }
  return undefined;
}

export function packagePrototype(id: string): object | undefined {
  if (!id.startsWith(PREFIX)) return undefined;
  if (!resolved.has(id)) {
    const [module, path] = split(id);
    const value = path.length > 0 || id !== module ? path.reduce(stepInto, modules.get(module)?.exports) : undefined;
    if (isObject(value)) resolved.set(id, value);
  }
  return resolved.get(id);
}

export function isPackageId(id: string): boolean {
  return id.startsWith(PREFIX);
}
