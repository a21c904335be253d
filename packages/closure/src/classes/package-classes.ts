import { hashOf } from '../lazy.ts';
import { indexExports } from '../packages/export-paths.ts';
import type { PackageOrigin } from '../packages/origins.ts';

// A class that a package exports is named by its module and its path there. Only modules that a closure has used are
// looked into, so an id read from a file can never make a thread load code.

const PREFIX = 'package:';
const modules = new Map<string, { origin: PackageOrigin; exports: unknown }>();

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

export function packageClassId(prototype: object): string | undefined {
  for (const [id, { origin, exports }] of modules) {
    const found = new WeakMap<object, PackageOrigin>();
    indexExports(exports, origin, found);
    if (found.has(prototype)) return id + JSON.stringify(found.get(prototype)?.path);
  }
  return undefined;
}

export function packagePrototype(id: string): object | undefined {
  if (!id.startsWith(PREFIX)) return undefined;
  const [module, path] = split(id);
  const origin = modules.get(module)?.origin;
  if (!origin || path.at(-1) !== 'prototype') return undefined;
  return path.reduce((value, key) => value && Reflect.get(value, key), modules.get(module)?.exports as object);
}
