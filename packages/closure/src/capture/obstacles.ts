import { types } from 'node:util';
import { internalsOf, scopeObjectsOf, valueIn } from '../inspect/inspector.ts';
import { builtinOrigin } from '../packages/builtins.ts';
import { shapeOf } from '../source/function-shape.ts';
import { type AnyFunction, classOf, isNative, nameOf, sourceOf } from '../values.ts';

/** The built-in classes whose instances hold nothing that a copy would miss. */
const COPYABLE =
  /^(Object|Array|Map|Set|Date|RegExp|ArrayBuffer|DataView|Buffer|Number|String|Boolean|BigInt|\w*Error|(Big)?(Int|Uint|Float)\d+(Clamped)?Array|TypedArray)$/;

export interface Obstacle {
  problem: string;
  fix: string;
  /** The classes with `#private` members, if those are all that is in the way. */
  privateIn?: AnyFunction[];
}

export const MAKE_ON_WORKER =
  'Make it on each worker, with perWorker(() => ...), or capture only the plain values needed.';

const verdicts = new WeakMap<object, Obstacle | null>();

/** Why an object with this prototype cannot be rebuilt from its properties, if there is a reason. */
export function obstacleFor(prototype: object | null): Obstacle | null {
  if (!prototype) return null;
  let verdict = verdicts.get(prototype);
  if (verdict === undefined) {
    verdict = examine(prototype);
    verdicts.set(prototype, verdict);
  }
  return verdict;
}

function examine(prototype: object): Obstacle | null {
  const own = classOf(prototype);
  const name = (own && nameOf(own)) || Reflect.get(prototype, Symbol.toStringTag) || 'an unnamed class';
  const privateIn: AnyFunction[] = [];
  for (let link: object | null = prototype; link; link = Object.getPrototypeOf(link)) {
    const fn = classOf(link);
    const builtin = fn ? isNative(fn) || builtinOrigin(fn) : hasNativeNext(link);
    if (builtin && !(fn && COPYABLE.test(nameOf(fn)))) {
      return { problem: `is an instance of ${name}, whose state lives inside the runtime`, fix: MAKE_ON_WORKER };
    }
    if (fn && !builtin && hasPrivateMembers(fn)) privateIn.push(fn);
  }
  return privateIn.length > 0 ? { ...privateMembersOf(name), privateIn } : null;
}

function privateMembersOf(name: string): Obstacle {
  return {
    problem: `is an instance of ${name}, whose #private members cannot be copied`,
    fix: "Use ordinary properties (TypeScript's `private` is fine), or make the instance with perWorker(() => ...).",
  };
}

/** For older targets, compilers keep `#private` members in weak collections, under the key `this`. */
export function holdsPrivateMembers(fn: AnyFunction, variable: string): boolean {
  const name = variable.replaceAll('$', '\\$');
  return new RegExp(`(?<![\\w$.])${name}\\.(set|add|get|has)\\(this\\b|\\(this,\\s*${name}[,)]`).test(sourceOf(fn));
}

/** A closure can carry such members, but a record cannot. */
export function loweredPrivateMembers(prototype: object | null): Obstacle | undefined {
  const fn = prototype && classOf(prototype);
  if (!fn || isNative(fn)) return undefined;
  const scopes = /\(this\s*[,)]/.test(sourceOf(fn)) ? scopeObjectsOf(internalsOf(fn)) : [];
  const isStore = (name: string) => isWeakCollection(valueIn(scopes, name)) && holdsPrivateMembers(fn, name);
  return scopes.flatMap(Object.keys).some(isStore)
    ? privateMembersOf(nameOf(fn))
    : loweredPrivateMembers(Object.getPrototypeOf(prototype));
}

export const isWeakCollection = (value: unknown) => types.isWeakMap(value) || types.isWeakSet(value);

/** Iterators and generators have no class of their own. */
function hasNativeNext(prototype: object): boolean {
  const next = Object.getOwnPropertyDescriptor(prototype, 'next')?.value;
  return typeof next === 'function' && isNative(next);
}

function hasPrivateMembers(fn: AnyFunction): boolean {
  const source = sourceOf(fn);
  return source.startsWith('class') && source.includes('#') && shapeOf(source).hasPrivateInstanceMembers;
}

/** The arguments that make an equal instance, for built-in classes that are wholly described by them. */
export function constructorArguments(value: object, fn: AnyFunction): unknown[] | undefined {
  const origin = builtinOrigin(fn);
  if (!origin) return undefined;
  const name = nameOf(fn);
  if (name === 'URL' || name === 'URLSearchParams') return [String(value)];
  if (name === 'TextEncoder') return [];
  if (name === 'TextDecoder') {
    const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
    return [encoding, { fatal, ignoreBOM }];
  }
  if (origin.path[0] !== 'Intl') return undefined;
  if (name === 'Locale') return [String(value)];
  const options = (value as Intl.Collator).resolvedOptions();
  return [options.locale, { ...options }];
}

/** A package may add such getters to a class when it makes the first instance, which a copy would not be. */
export function hasLazyClass(value: unknown): boolean {
  const prototype =
    typeof value === 'object' && value !== null && !types.isProxy(value) && Object.getPrototypeOf(value);
  const fn = prototype && classOf(prototype);
  if (!fn || isNative(fn) || sourceOf(fn).startsWith('class')) return false;
  return Object.values(Object.getOwnPropertyDescriptors(prototype)).some(({ get }) => get);
}
