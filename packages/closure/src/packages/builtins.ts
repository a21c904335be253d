import { builtinModules, isBuiltin } from 'node:module';
import type { Internals } from '../inspect/inspector.ts';
import { load, mainGlobal } from '../lazy.ts';
import { type AnyFunction, isNative, isObject, nameOf, ownValue } from '../values.ts';
import type { Origin } from './origins.ts';

/** Node's own globals are not enumerable, unlike those a program makes, except for these. */
const ENUMERABLE_GLOBALS = new Set([
  ...['global', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'clearImmediate'],
  ...['queueMicrotask', 'structuredClone', 'atob', 'btoa', 'performance', 'fetch', 'navigator'],
  ...['localStorage', 'sessionStorage'],
]);
const PUBLIC_MODULES = new Set(builtinModules.filter((name) => !name.startsWith('_')));
/** The REPL and `node -e` add these, and every builtin module, to the global object. */
const REPL_GLOBALS = new Set(['require', 'module', 'exports', '_', '_error', '__filename', '__dirname']);

const origins = new WeakMap<object, Origin>();
const indexed = new WeakSet<object>();
const indexedModules = new Set<string>();
let modulesSeen = 0;

/** Whether every worker has this global too. */
export function isStandardGlobal(name: string, given: object): boolean {
  if (name === 'console' || name === 'process' || ENUMERABLE_GLOBALS.has(name)) return true;
  if (PUBLIC_MODULES.has(name) || REPL_GLOBALS.has(name)) return false;
  // A sandbox's global object has copies of Node's, which are all enumerable.
  const realm = mainGlobal === globalThis ? given : mainGlobal;
  return Object.getOwnPropertyDescriptor(realm, name)?.enumerable === false && name in globalThis;
}

function index(value: unknown, origin: Origin, depth: number): void {
  if (!isObject(value) || origins.has(value)) return;
  origins.set(value, origin);
  if (depth === 0) return;
  for (const key of Object.getOwnPropertyNames(value)) {
    const member = ownValue(value, key);
    // Data such as `process.argv` differs on a worker, so it has to be copied.
    const isData = Array.isArray(member) && key !== 'prototype';
    if (!isObject(member) || isData || key === 'constructor' || key.startsWith('_')) continue;
    const isNamespace = key === 'prototype' || origin.path.length === 0 || typeof member === 'function';
    if (isNamespace) index(member, { ...origin, path: [...origin.path, key] }, depth - 1);
  }
}

/** Learns the globals of a realm: this one, or a REPL's. Getters are left alone, as they load whole subsystems. */
export function indexRealm(realm: object): void {
  if (indexed.has(realm)) return;
  indexed.add(realm);
  origins.set(realm, { from: 'global', path: [] });
  for (const name of Object.getOwnPropertyNames(realm)) {
    if (!isStandardGlobal(name, realm)) continue;
    const value = name === 'Buffer' || name === 'process' ? Reflect.get(realm, name) : ownValue(realm, name);
    if (name === 'process') index(value, { from: 'builtin', name: 'node:process', path: [] }, 1);
    else index(value, { from: 'global', path: [name] }, 2);
  }
}

function indexLoadedModules(): void {
  const loaded = Reflect.get(mainGlobal.process, 'moduleLoadList') as string[];
  for (; modulesSeen < loaded.length; modulesSeen++) {
    const name = loaded[modulesSeen].replace(/^NativeModule /, '');
    // Some, such as node:sqlite, are listed only with their prefix.
    if (name.startsWith('_') || !isBuiltin(`node:${name}`) || indexedModules.has(name)) continue;
    indexedModules.add(name);
    index(load(`node:${name}`), { from: 'builtin', name: `node:${name}`, path: [] }, 2);
  }
}

/** Where the language or Node keeps this value, if it is one of theirs. */
export function builtinOrigin(value: object): Origin | undefined {
  indexRealm(globalThis);
  if (!origins.has(value)) indexLoadedModules();
  return origins.get(value) ?? (typeof value === 'function' ? byName(value) : undefined);
}

/** Finds globals behind getters, and the natives of a realm whose global object is out of reach. */
function byName(fn: AnyFunction): Origin | undefined {
  const name = nameOf(fn);
  if (name in globalThis && isStandardGlobal(name, globalThis) && Reflect.get(globalThis, name) === fn) {
    return { from: 'global', path: [name] };
  }
  if (fn.constructor === Function || !isNative(fn) || nameOf(fn).startsWith('bound ')) return undefined;
  const realmFunction = fn.constructor as FunctionConstructor;
  indexRealm(realmFunction('return globalThis')());
  return origins.get(fn);
}

/** `import * as fs` gives a namespace whose default export is the module. */
export function builtinNamespaceOrigin(namespace: object): Origin | undefined {
  const main = Reflect.get(namespace, 'default');
  const origin = isObject(main) ? builtinOrigin(main) : undefined;
  return origin?.from === 'builtin' && origin.path.length === 0 && Object.keys(namespace).length > 2
    ? origin
    : undefined;
}

/** Covers what a builtin module exports through getters, such as `fs.promises`. */
export function lazyBuiltinOrigin(value: object): Origin | undefined {
  if (value === Reflect.get(globalThis, 'crypto')) return { from: 'global', path: ['crypto'] };
  if (value === performance) return { from: 'global', path: ['performance'] };
  for (const name of indexedModules) {
    const key = typeof value === 'function' ? nameOf(value) : '';
    if (key && load(`node:${name}`)[key] === value) return { from: 'builtin', name: `node:${name}`, path: [key] };
  }
  return undefined;
}

/** The function that `util.promisify` made this one from. */
export function promisified(fn: AnyFunction, internals: Internals | undefined): unknown {
  if (ownValue(fn, Symbol.for('nodejs.util.promisify.custom')) !== fn) return undefined;
  return internals?.scopes[0]?.object.original;
}
