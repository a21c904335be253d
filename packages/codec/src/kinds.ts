import { types } from 'node:util';

/** Names users' classes, so that their instances can cross threads as data and keep their methods. */
export interface ClassDirectory {
  /** Throws if instances of this class cannot travel. A constant, as `isConstant` has it, is named in the same way. */
  idOf(prototype: object): string;
  prototypeOf(id: string): object;
}

/** What an object holds besides its properties. An opaque one has state that JavaScript cannot read or rebuild. */
export type Kind =
  'object' | 'array' | 'date' | 'map' | 'set' | 'regexp' | 'view' | 'buffer' | 'url' | 'error' | 'opaque';

export interface Classification {
  kind: Kind;
  /** Whether the prototype is that of a class of the user or of a package. */
  custom: boolean;
}

const PLAIN: Classification = { kind: 'object', custom: false };
const ARRAY: Classification = { kind: 'array', custom: false };
const byPrototype = new WeakMap<object, Classification>();

export function classify(value: object): Classification {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return PLAIN;
  if (prototype === Array.prototype) return ARRAY;
  let known = byPrototype.get(prototype);
  if (!known) {
    known = { kind: kindOf(value, prototype), custom: !isBuiltin(prototype) };
    byPrototype.set(prototype, known);
  }
  return known;
}

let findConstant: (value: object) => boolean = () => false;

export function findConstantsBy(find: typeof findConstant): void {
  findConstant = find;
}

/** Whether each thread has its own of this, as with the constructor of a Decimal or the locale of a moment. */
export function isConstant(value: unknown): boolean {
  if (typeof value === 'function') return findConstant(value);
  if (typeof value !== 'object' || value === null || !classify(value).custom) return false;
  for (const name in value) {
    if (!Object.hasOwn(value, name)) return false;
    if (name !== 'constructor' && typeof Reflect.get(value, name) === 'function') return findConstant(value);
  }
  return false;
}

/** An instance without properties, whose getters hand `this` to other code: that keeps its state in a WeakMap. */
export function hasHiddenState(value: object): boolean {
  if (Object.keys(value).length > 0) return false;
  const links = chainOf(Object.getPrototypeOf(value)).filter((link) => !isBuiltin(link));
  const getters = links.flatMap((link) => Object.values(Object.getOwnPropertyDescriptors(link)).map(({ get }) => get));
  return getters.some((get) => get && /\(this\s*[,)]/.test(Function.prototype.toString.call(get)));
}

function kindOf(value: object, prototype: object): Kind {
  if (chainOf(prototype).some((link) => !isBuiltin(link) && declaresPrivateFields(link))) return 'opaque';
  if (Array.isArray(value)) return 'array';
  if (types.isDate(value)) return 'date';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  if (types.isRegExp(value)) return 'regexp';
  if (ArrayBuffer.isView(value)) return 'view';
  if (types.isAnyArrayBuffer(value)) return 'buffer';
  if (value instanceof URL) return 'url';
  if (types.isNativeError(value)) return 'error';
  const inheritsBuiltin = chainOf(prototype).some((link) => isBuiltin(link) && Object.getPrototypeOf(link) !== null);
  // Some libraries give each instance its `constructor`, and some have none.
  const hasClass =
    constructorOf(prototype) ||
    constructorOf(value)?.prototype === prototype ||
    (!inheritsBuiltin && findConstant(prototype));
  return inheritsBuiltin || types.isGeneratorObject(value) || !hasClass || hasHiddenState(value) ? 'opaque' : 'object';
}

function chainOf(prototype: object | null): object[] {
  return prototype === null ? [] : [prototype, ...chainOf(Object.getPrototypeOf(prototype))];
}

function constructorOf(prototype: object): ((...args: never[]) => unknown) | undefined {
  const maker: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof maker === 'function' ? (maker as () => unknown) : undefined;
}

function sourceOf(prototype: object): string {
  const maker = constructorOf(prototype);
  return maker ? Function.prototype.toString.call(maker) : '';
}

// By source rather than by identity, so that values from another realm (a REPL, a test sandbox) count too.
function isBuiltin(prototype: object): boolean {
  return (
    prototype === Buffer.prototype || prototype === URL.prototype || sourceOf(prototype).endsWith('{ [native code] }')
  );
}

// A declaration starts a class member and is followed by `=`, `;` or the end of its line; a private method has `(`.
function declaresPrivateFields(prototype: object): boolean {
  const code = sourceOf(prototype).replace(/\/\*[\s\S]*?\*\/|\/\/.*|(["'`])(?:\\[\s\S]|(?!\1)[^\\])*\1/g, ' ');
  // Compilers write them as calls of their helpers, and a class from a bundle has another mark.
  return /[{};\n]\s*[#ǂ][\p{ID_Continue}$]+[ \t]*[=;}\r\n]|(__privateAdd|_classPrivateField\w+)\(this\b/u.test(code);
}

/** Finding named properties takes a copy of the array, which for a longer one could exhaust the heap. */
const LONGEST_INSPECTED = 1_000_000;

/** Whether an array has neither holes nor named properties, which copying its items would lose. */
export function isRegularArray(array: unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (array[i] === undefined && !(i in array)) return false;
  // Unlike Object.keys, this makes no string for each index.
  return array.length > LONGEST_INSPECTED || Object.values(array).length === array.length;
}

/** A subclass may override `getTime`, and must still keep its own time when it is copied. */
export const timeOf = (date: unknown): number => Date.prototype.getTime.call(date);

/** The name of a typed array's built-in type. A Buffer is a Uint8Array. */
export function viewTypeOf(view: ArrayBufferView): string {
  return (view as Uint8Array)[Symbol.toStringTag];
}

export function bytesOf(value: ArrayBufferView | ArrayBufferLike): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value);
}

/** A typed array, DataView or Buffer of the named type over its own copy of `bytes`. */
export function viewOver(type: string, bytes: Uint8Array): ArrayBufferView {
  const { buffer } = new Uint8Array(bytes);
  if (type === 'Buffer') return Buffer.from(buffer);
  const View = /^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/.test(type)
    ? Reflect.get(globalThis, type)
    : undefined;
  if (!View) throw new TypeError(`This version of Node has no ${type}`);
  return new View(buffer);
}

/** Adds an own property without running a setter or meeting a read-only property on the prototype chain. */
export function defineOwn(target: object, name: string, value: unknown): void {
  if (name in target)
    Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true });
  else (target as Record<string, unknown>)[name] = value;
}

const withPrivateNames = new WeakMap<object, boolean>();

export function hasPrivateNames(prototype: object | null): boolean {
  if (prototype === null) return false;
  if (!withPrivateNames.has(prototype))
    withPrivateNames.set(
      prototype,
      /\.#[\p{L}_$]/u.test(String(prototype.constructor)) || hasPrivateNames(Object.getPrototypeOf(prototype)),
    );
  return withPrivateNames.get(prototype) as boolean;
}

/** Whether an object with the same prototype and own properties would do in place of this instance. */
export function canBeRebuilt(instance: object): boolean {
  const { kind, custom } = classify(instance);
  return kind === 'object' && custom && !hasPrivateNames(Object.getPrototypeOf(instance)) && !isConstant(instance);
}
