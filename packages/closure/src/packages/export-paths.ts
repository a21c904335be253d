import { types } from 'node:util';
import { isObject, ownValue } from '../values.ts';
import type { PackageOrigin } from './origins.ts';

/** Records the path to each thing that a module exports, and to the prototypes of its classes. */
export function indexExports(
  value: unknown,
  origin: PackageOrigin,
  into: WeakMap<object, PackageOrigin>,
  depth = 2,
): void {
  if (!isObject(value)) return;
  const at = (key: string) => ({ ...origin, path: [...origin.path, key] });
  if (!into.has(value)) into.set(value, origin);
  if (types.isProxy(value)) return;
  if (typeof value === 'function') indexExports(ownValue(value, 'prototype'), at('prototype'), into, 0);
  if (depth === 0 || Array.isArray(value) || ArrayBuffer.isView(value)) return;
  // Compilers turn exports into getters. Other getters may load code or print warnings.
  const compiled = types.isModuleNamespaceObject(value) || Object.hasOwn(value, '__esModule');
  for (const key of Object.keys(value)) {
    try {
      const member = compiled ? Reflect.get(value, key) : ownValue(value, key);
      const deeper = key === 'default' || types.isModuleNamespaceObject(member);
      if (isObject(member)) indexExports(member, at(key), into, deeper ? depth - 1 : 0);
    } catch {
      // An export that is not initialized yet cannot be the value sought.
    }
  }
}
