import { ThreadfoldError } from './errors.ts';
import { bytesOf, classify, isConstant, timeOf, viewTypeOf } from './kinds.ts';
import { show } from './show.ts';

const DEEPEST_KEY = 200;
const float = new Float64Array(1);
const floatHalves = new Int32Array(float.buffer);

/** Spreads every input bit over the result: the finishing step of MurmurHash3. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** FNV-1a over UTF-16 code units. */
export function hashString(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}

/** A 32-bit hash that is the same for equal keys, on every thread and machine. */
export function hashKey(key: unknown): number {
  if (typeof key === 'number' && (key | 0) === key) return mix(key);
  return mix(typeof key === 'string' ? hashString(key) : hashAny(key, 0));
}

/** The hash of a part of a key. That of the key is `mix` of it. */
export function hashAny(key: unknown, depth: number): number {
  switch (typeof key) {
    case 'number':
      if ((key | 0) === key) return key | 0;
      float[0] = key;
      return Number.isNaN(key) ? 0x7ff80000 : mix(floatHalves[0]) ^ floatHalves[1];
    case 'string':
      return hashString(key);
    case 'bigint':
    case 'boolean':
    case 'undefined':
      return ~hashString(String(key));
    case 'object':
      return key === null ? 0x6e756c6c : hashObject(key, depth + 1);
    default:
      if (depth > 0 && isConstant(key)) return 0;
      throw invalidKey(`${show(key)} has no value to compare`);
  }
}

function hashObject(key: object, depth: number): number {
  if (depth > DEEPEST_KEY) throw invalidKey(`${show(key)} contains itself or is nested too deeply`);
  const { kind, custom } = classify(key);
  let hash = 1;
  if (custom && depth > 1 && isConstant(key)) return hash;
  if (kind === 'array' || kind === 'view' || kind === 'buffer') {
    const items = kind === 'array' ? (key as unknown[]) : bytesOf(key as ArrayBufferView);
    for (let i = 0; i < items.length; i++) hash = mix(hash + hashAny(items[i], depth)) + 0x3c6ef372;
  } else if (kind === 'object') {
    // A sum does not depend on the order of its terms.
    for (const name of Object.keys(key))
      hash = (hash + mix(hashString(name) ^ mix(hashAny(Reflect.get(key, name), depth)))) | 0;
  } else if (kind === 'map' || kind === 'set') {
    for (const entry of key as Iterable<unknown>) hash = (hash + mix(hashAny(entry, depth))) | 0;
  } else if (kind === 'date') hash = hashAny(timeOf(key), depth);
  else if (kind === 'regexp' || kind === 'url') hash = hashString(String(key));
  else throw invalidKey(`the content of ${show(key)} cannot be read`);
  return hash | 0;
}

function invalidKey(reason: string): ThreadfoldError {
  return new ThreadfoldError(
    'INVALID_KEY',
    `Keys compare by value, but ${reason}. Use a primitive, or an array, date or object of such values, as the key.`,
  );
}

/** Primitives compare as in `Map`; objects by class and content, whatever the order of their properties. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  const left = classify(a);
  const right = classify(b);
  if (left.kind !== right.kind) return false;
  if ((left.custom || right.custom) && Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  switch (left.kind) {
    case 'array':
      return itemsEqual(a as unknown[], b as unknown[]);
    case 'object': {
      const names = Object.keys(a);
      if (names.length !== Object.keys(b).length) return false;
      return names.every((name) => Object.hasOwn(b, name) && keysEqual(Reflect.get(a, name), Reflect.get(b, name)));
    }
    case 'date':
      return Object.is(timeOf(a), timeOf(b));
    case 'view':
    case 'buffer': {
      const [x, y] = [a as ArrayBufferView, b as ArrayBufferView];
      return viewTypeOf(x) === viewTypeOf(y) && Buffer.compare(bytesOf(x), bytesOf(y)) === 0;
    }
    case 'map':
    case 'set':
      return sameInAnyOrder([...(a as Iterable<unknown>)], [...(b as Iterable<unknown>)], keysEqual);
    case 'regexp':
    case 'url':
      return String(a) === String(b);
    default:
      return false;
  }
}

function itemsEqual(a: unknown[], b: unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
  return true;
}

/** Whether each item of `a` has its own match in `b`, and none is left over. */
export function sameInAnyOrder<T>(a: readonly T[], b: readonly T[], same: (x: T, y: T) => boolean): boolean {
  const unmatched = [...b];
  for (const item of a) {
    const match = unmatched.findIndex((other) => same(item, other));
    if (match < 0) return false;
    unmatched.splice(match, 1);
  }
  return unmatched.length === 0;
}
