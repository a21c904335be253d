import { builtinOrigin } from '../packages/builtins.ts';
import { shapeOf } from '../source/function-shape.ts';
import { type AnyFunction, classOf, isNative, nameOf, sourceOf } from '../values.ts';

/** The built-in classes whose instances hold nothing that a copy would miss. */
const COPYABLE =
  /^(Object|Array|Map|Set|Date|RegExp|ArrayBuffer|DataView|Buffer|Number|String|Boolean|BigInt|\w*Error|(Big)?(Int|Uint|Float)\d+(Clamped)?Array|TypedArray)$/;

export interface Obstacle {
  problem: string;
  fix: string;
}

export const MAKE_ON_WORKER =
  'Create it inside the function (mapPartitions does so once for each partition), or capture only the plain values needed.';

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
  for (let link: object | null = prototype; link; link = Object.getPrototypeOf(link)) {
    const fn = classOf(link);
    const builtin = fn ? isNative(fn) || builtinOrigin(fn) : hasNativeNext(link);
    if (builtin && !(fn && COPYABLE.test(nameOf(fn)))) {
      return { problem: `is an instance of ${name}, whose state lives inside the runtime`, fix: MAKE_ON_WORKER };
    }
    if (fn && !builtin && hasPrivateMembers(fn)) {
      return {
        problem: `is an instance of ${name}, whose #private members cannot be copied`,
        fix: "Use ordinary properties (TypeScript's `private` is fine), or create the instance inside the function that uses it.",
      };
    }
  }
  return null;
}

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
