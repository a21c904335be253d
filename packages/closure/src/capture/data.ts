import { types } from 'node:util';
import type { Ref } from '../format.ts';
import type { Trail } from './messages.ts';
import type { Walker } from './walker.ts';

/** V8 gives these prototypes back by itself. */
const RESTORED = new Set<unknown>([Object, Array, Map, Set, Date, RegExp].map((fn) => fn.prototype));

const needsRef = (value: unknown) =>
  typeof value === 'object' ? value !== null : typeof value === 'function' || typeof value === 'symbol';

/**
 * Gives the stand-in that V8 serializes for a piece of data. A collection of primitives stands for itself, which keeps
 * large tables quick. Anything else is an empty shell, filled later so that cycles and long chains need no recursion.
 */
export function mirrorOf(value: object, trail: Trail, walker: Walker): object {
  const [mirror, fill] = shellOf(value, trail, walker);
  const prototype = Object.getPrototypeOf(value);
  const restoresItself = RESTORED.has(prototype);
  if (!fill && restoresItself) return mirror;
  walker.later(() => {
    if (!restoresItself) walker.image.prototypes.push(mirror, walker.ref(prototype, trail));
    fill?.();
  });
  return mirror;
}

type Shell = [mirror: object, fill?: () => void];

function shellOf(value: object, trail: Trail, walker: Walker): Shell {
  let linked = false;
  const child = (shell: object, member: unknown, key: unknown): Ref => {
    if (!needsRef(member)) return member;
    const ref = walker.ref(member, { from: trail, key });
    if (!linked && walker.nodeOf(ref)) {
      linked = true;
      walker.image.linked.push(shell);
    }
    return ref;
  };
  const withProperties = (shell: object, keys: PropertyKey[], fill?: () => void): Shell => {
    if (keys.length === 0) return [shell, fill];
    return [
      shell,
      () => {
        fill?.();
        for (const key of keys) walker.property(value, shell, key, trail);
      },
    ];
  };

  if (Array.isArray(value)) {
    let present = 0;
    let flat = true;
    for (let i = 0; i < value.length; i++) {
      if (value[i] !== undefined || i in value) present++;
      if (needsRef(value[i])) flat = false;
    }
    // Listing the keys of a long array makes a string for each index; counting its values does not.
    const extras = Object.values(value).length > present ? Object.keys(value).slice(present) : [];
    const keys = [...extras, ...Object.getOwnPropertySymbols(value)];
    if (flat && keys.length === 0) return [value];
    const shell: unknown[] = [];
    return withProperties(shell, keys, () => {
      for (let i = 0; i < value.length; i++) if (i in value) shell[i] = child(shell, value[i], i);
      shell.length = value.length;
    });
  }

  if (ArrayBuffer.isView(value)) {
    // A small Buffer is a window on a pool of unrelated bytes. Other views keep their buffer, which they may share.
    const isBuffer = Buffer.isBuffer(value);
    const large =
      types.isTypedArray(value) &&
      value.length > 4096 &&
      Object.getPrototypeOf(value.constructor).name === 'TypedArray';
    const keys = large || isBuffer ? [] : Reflect.ownKeys(value).slice(types.isTypedArray(value) ? value.length : 0);
    return withProperties(isBuffer ? new Uint8Array(value) : value, keys);
  }

  const keys = Reflect.ownKeys(value);
  if (types.isMap(value)) {
    const entries = () => Map.prototype.entries.call(value);
    if (!some(Map.prototype.keys.call(value)) && !some(Map.prototype.values.call(value)))
      return withProperties(value, keys);
    const shell = new Map();
    return withProperties(shell, keys, () => {
      for (const [key, member] of entries()) shell.set(child(shell, key, key), child(shell, member, key));
    });
  }
  if (types.isSet(value)) {
    const members = () => Set.prototype.values.call(value);
    if (!some(members())) return withProperties(value, keys);
    const shell = new Set();
    return withProperties(shell, keys, () => {
      for (const member of members()) shell.add(child(shell, member, shell.size));
    });
  }
  if (types.isNativeError(value)) {
    const shell = new Error();
    shell.stack = value.stack;
    return withProperties(
      shell,
      keys.filter((key) => key !== 'stack'),
    );
  }
  if (types.isStringObject(value)) return withProperties(value, keys.slice(value.length + 1));
  if (types.isDate(value) || types.isRegExp(value) || types.isArrayBuffer(value) || types.isBoxedPrimitive(value)) {
    return withProperties(value, keys);
  }

  const special: PropertyKey[] = [];
  let flat = true;
  for (const key of keys) {
    const descriptor = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    if (typeof key === 'string' && key !== '__proto__' && descriptor.enumerable && 'value' in descriptor) {
      if (needsRef(descriptor.value)) flat = false;
    } else special.push(key);
  }
  if (flat && special.length === 0 && !types.isArgumentsObject(value)) return [value];
  const shell: Record<string, unknown> = {};
  return withProperties(shell, special, () => {
    // An enumerable accessor is defined later, and keeps its place in the order of keys.
    for (const key of Object.keys(value)) {
      if (special.length === 0 || !special.includes(key)) shell[key] = child(shell, Reflect.get(value, key), key);
      else Object.defineProperty(shell, key, { enumerable: true, writable: true, configurable: true });
    }
  });
}

function some(values: Iterable<unknown>): boolean {
  for (const value of values) if (needsRef(value)) return true;
  return false;
}
