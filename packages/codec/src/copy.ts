import { isPlainDate } from './columns/layout.ts';
import {
  bytesOf,
  classify,
  defineOwn,
  hasPrivateNames,
  isConstant,
  isRegularArray,
  timeOf,
  viewOver,
  viewTypeOf,
} from './kinds.ts';

/** Most values are small trees. Only past this many objects does a copy pay for remembering what it has seen. */
const SMALL = 64;

let objectsLeft = 0;

/** A deep copy that keeps classes and cycles. What cannot be copied, such as a function, is shared. */
export function copy<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  objectsLeft = SMALL;
  const tree = copyTree(value);
  return (objectsLeft >= 0 ? tree : copyGraph(value)) as T;
}

/** Copies plain arrays, objects and dates, and gives up by leaving `objectsLeft` negative. */
function copyTree(value: object): unknown {
  if (--objectsLeft < 0) return value;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) {
    const result: Record<string, unknown> = { ...value };
    for (const name in result) {
      const field = result[name];
      if (typeof field === 'object' && field !== null) result[name] = copyTree(field);
    }
    return result;
  }
  if (prototype === Date.prototype && isPlainDate(value)) return new Date(value.getTime());
  if (prototype !== Array.prototype || !isRegularArray(value as unknown[])) {
    objectsLeft = -1;
    return value;
  }
  const result = (value as unknown[]).slice();
  for (let i = 0; i < result.length; i++) {
    const item = result[i];
    if (typeof item === 'object' && item !== null) result[i] = copyTree(item);
  }
  return result;
}

function copyGraph(root: object): unknown {
  const copies = new Map<object, object>();
  const copyOf = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (!copies.has(value)) copies.set(value, value !== root && isConstant(value) ? value : emptyCopy(value));
    return copies.get(value);
  };
  const result = copyOf(root);
  // A Map's iterator also visits what is added meanwhile, so depth costs no stack.
  for (const [original, target] of copies) {
    if (original === target || ArrayBuffer.isView(original)) continue;
    const { kind } = classify(original);
    if (kind === 'map') {
      for (const [key, item] of Map.prototype.entries.call(original))
        Map.prototype.set.call(target, copyOf(key), copyOf(item));
    } else if (kind === 'set') {
      for (const item of Set.prototype.values.call(original)) Set.prototype.add.call(target, copyOf(item));
    }
    for (const [name, field] of Object.entries(original)) defineOwn(target, name, copyOf(field));
  }
  return result;
}

function emptyCopy(value: object): object {
  const prototype = Object.getPrototypeOf(value);
  const like = (made: object) =>
    Object.getPrototypeOf(made) === prototype ? made : Object.setPrototypeOf(made, prototype);
  switch (classify(value).kind) {
    case 'object':
      return Object.create(prototype);
    case 'array':
      return like(new Array((value as unknown[]).length));
    case 'date':
      return like(new Date(timeOf(value)));
    case 'map':
      return like(new Map());
    case 'set':
      return like(new Set());
    case 'view':
      return like(viewOver(viewTypeOf(value as ArrayBufferView) ?? 'DataView', bytesOf(value as ArrayBufferView)));
    case 'buffer':
      return (value as ArrayBuffer).slice(0);
    case 'url':
      return like(new URL((value as URL).href));
    default:
      return value;
  }
}

/** A copy, unless part of the value has state that a copy would lack, such as private fields or a socket's handle. */
export function copyIfAble<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  objectsLeft = SMALL;
  const tree = copyTree(value);
  if (objectsLeft >= 0) return tree as T;
  const flat = copyFlatInstance(value);
  if (flat) return flat as T;
  const parts = new Set<unknown>([value]);
  for (const part of parts) {
    if (typeof part === 'function') return value;
    if (typeof part !== 'object' || part === null || ArrayBuffer.isView(part)) continue;
    if (classify(part).kind === 'opaque' || hasPrivateNames(Object.getPrototypeOf(part))) return value;
    for (const inner of part instanceof Map || part instanceof Set ? [...part].flat() : Object.values(part))
      parts.add(inner);
  }
  return copyGraph(value) as T;
}

/** Most instances have only primitives and dates as fields, and need no search for cycles. Undefined for any other. */
function copyFlatInstance(value: object): object | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (classify(value).kind !== 'object' || hasPrivateNames(prototype)) return undefined;
  const result = Object.create(prototype);
  for (const name of Object.keys(value)) {
    const field = (value as Record<string, unknown>)[name];
    const isPrimitive = field === null || (typeof field !== 'object' && typeof field !== 'function');
    if (!isPrimitive && !isPlainDate(field)) return undefined;
    defineOwn(result, name, isPrimitive ? field : new Date(timeOf(field)));
  }
  return result;
}
