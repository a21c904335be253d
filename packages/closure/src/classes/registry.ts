import { ThreadfoldError } from '@threadfold/codec';
import { type AnyFunction, classOf, makers } from '../values.ts';

const ids = new WeakMap<object, string>();
/** The classes that this thread declared or imported itself, which win over revived ones. */
const originals = new Map<string, WeakRef<object>>();
const revived = new Map<string, WeakRef<object>>();
const forget = new FinalizationRegistry<string>((id) => {
  for (const table of [originals, revived]) if (!table.get(id)?.deref()) table.delete(id);
});

/** A thread that revives and never captures is a worker: a class it was not sent cannot be one of the driver's. */
export const role = { hasCaptured: false, hasRevived: false };

export function knownId(prototype: object): string | undefined {
  return ids.get(prototype);
}

export function originalOf(id: string): object | undefined {
  return originals.get(id)?.deref();
}

export function registerOriginal(id: string, prototype: object): void {
  ids.set(prototype, id);
  originals.set(id, new WeakRef(prototype));
  forget.register(prototype, id);
}

export function registerRevived(id: string, fn: AnyFunction): void {
  if (!classOf(fn.prototype)) makers.set(fn.prototype, fn);
  const earlier = revived.get(id)?.deref();
  if (earlier === fn.prototype) return;
  if (!ids.has(fn.prototype)) forget.register(fn.prototype, id);
  ids.set(fn.prototype, id);
  revived.set(id, new WeakRef(fn.prototype));
  // A class is revived again if something it captures has changed. Its versions accept each other's instances.
  for (const version of earlier ? [fn, classOf(earlier)] : []) {
    if (version?.[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance]) continue;
    Reflect.defineProperty(version, Symbol.hasInstance, { value: hasInstanceOfAnyVersion, configurable: true });
  }
}

export const REBUILT = 'rebuilt:';
let rebuiltCount = 0;

/** For a class that a package made, such as a clone of Decimal. The id stands for the function, not its prototype. */
export function idForRebuilt(fn: object): string {
  if (!ids.has(fn)) registerOriginal(`${REBUILT}${rebuiltCount++}`, fn);
  return ids.get(fn) as string;
}

export function registerRebuilt(id: string, fn: object): void {
  ids.set(fn, id);
  revived.set(id, new WeakRef(fn));
}

function hasInstanceOfAnyVersion(this: AnyFunction, value: unknown): boolean {
  const id = ids.get(this.prototype);
  if (Object(value) !== value) return false;
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (prototype === this.prototype || (id !== undefined && ids.get(prototype) === id)) return true;
  }
  return false;
}

export function prototypeOf(id: string): object {
  const prototype = originalOf(id) ?? revived.get(id)?.deref();
  if (prototype) return prototype;
  throw new ThreadfoldError(
    'NOT_SERIALIZABLE',
    `The data holds an instance of the class ${id.replace(/@[0-9a-f]{12}(\.\d+)?/, '')}, which this job does not know. ` +
      'Refer to the class in one of the functions of the job, or use plain objects.',
  );
}
