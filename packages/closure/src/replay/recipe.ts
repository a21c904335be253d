import { types } from 'node:util';
import type { CallSite } from '../inspect/call-site.ts';
import { isSandboxed } from '../lazy.ts';
import { loadedExportsOf } from '../packages/loaded-exports.ts';
import { type Origin, packageOf, packageOrigin } from '../packages/origins.ts';
import { isObject } from '../values.ts';
import type { Import } from './imports.ts';

/** Code of the user's that a worker runs again, to make a value or a setting. `run.ts` has the form of `code`. */
export class Recipe {
  constructor(
    readonly code: string,
    readonly inputs: unknown[],
    /** What has an outside effect, and is out of reach until the code has run. */
    readonly guarded: unknown[],
    readonly site: CallSite,
    /** Whether a package has a part in it. */
    readonly usesPackage: boolean,
  ) {}
}

/** Stands for a value that a worker finds for itself. */
export class Reference {
  constructor(readonly origin: Origin) {}
}

/** Why some code cannot be run again, as the end of a sentence. */
export class Unrepeatable {
  constructor(readonly reason: string) {}
}

/** Where a package's or Node's value is, and what it is on the driver. Undefined for any other import. */
export function locate({ file, path: written, style }: Import): { origin: Origin; value: unknown } | undefined {
  const isDefault = written[0] === 'default' && style !== 'require';
  if (file.startsWith('node:'))
    return { origin: { from: 'builtin', name: file, path: written.slice(isDefault ? 1 : 0) }, value: undefined };
  const owner = packageOf(file);
  if (!owner) return undefined;
  const { exports, isModule } = loadedExportsOf(file);
  const hasDefault = isModule || (style === 'interop' && Object(exports).__esModule);
  // `threadfold submit` lets the use of a default import decide what it is.
  const isInner = Object(exports).__esModule && written.length > 1 && !(written[1] in Object(exports));
  const path = written.slice(isDefault && !hasDefault && !isInner ? 1 : 0);
  const value = path.reduce(
    (holder: unknown, key) => (isObject(holder) ? Reflect.get(holder, key) : undefined),
    exports,
  );
  return { origin: { ...packageOrigin(file, owner, isModule ? 'import' : 'require'), path }, value };
}

/** Whether a value is complete as soon as V8 has copied it. */
export function isPlainData(value: unknown, seen = new Set<unknown>()): boolean {
  if (!isObject(value)) return typeof value !== 'symbol';
  if (seen.has(value)) return true;
  seen.add(value);
  if (types.isProxy(value) || typeof value === 'function') return false;
  const prototype = Object.getPrototypeOf(value);
  const plain = [Object, Array, Date, RegExp, Map, Set];
  const isPlain = (type: (typeof plain)[number]) =>
    type.prototype === prototype || (isSandboxed && prototype?.constructor?.name === type.name);
  if (!plain.some(isPlain)) return false;
  const properties = Object.values(Object.getOwnPropertyDescriptors(value));
  const items = types.isMap(value) || types.isSet(value) ? [...value] : [];
  return (
    properties.every((it) => 'value' in it && isPlainData(it.value, seen)) && items.every((it) => isPlainData(it, seen))
  );
}
