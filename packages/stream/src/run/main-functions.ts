import type { UserCode } from '../plan/user-code.ts';
import type { AnyFunction } from '../plan/vertex.ts';
import { Reviver } from '../worker/reviver.ts';

const originals = new WeakMap<object, object>();
const ordinaryHasInstance = Function.prototype[Symbol.hasInstance];

/** The main thread runs the snapshots too, so a function does the same on whichever thread it lands. */
export async function reviveOnMain(codes: UserCode[], needed: Set<number>): Promise<unknown[]> {
  const reviver = new Reviver();
  const functions: unknown[] = [];
  for (const index of needed) {
    const code = codes[index];
    reviver.learn(code.broadcasts);
    const { captured, classes = [] } = code.withClasses ?? {};
    const [fn, ...copies] = (captured ? await reviver.revive(captured) : [await reviver.revive(code)]) as AnyFunction[];
    for (const [n, copy] of copies.entries()) acceptOriginals(copy, classes[n]);
    functions[index] = fn;
  }
  return functions;
}

/** A snapshot has its own copy of each class, while the source's elements are instances of the original. */
function acceptOriginals(copy: AnyFunction, original: object): void {
  if (copy === original) return;
  originals.set(copy, original);
  if (copy[Symbol.hasInstance] !== ordinaryHasInstance) return;
  Reflect.defineProperty(copy, Symbol.hasInstance, { value: hasInstance, configurable: true });
}

function hasInstance(this: AnyFunction, value: unknown): boolean {
  // Every copy of a class has the same original.
  const original = originals.get(this) ?? this;
  if (Object(value) !== value) return false;
  for (let link = Object.getPrototypeOf(value); link; link = Object.getPrototypeOf(link)) {
    if (link === this.prototype || (originals.get(link.constructor) ?? link.constructor) === original) return true;
  }
  return false;
}
