import { compile } from '../generated.ts';
import type { ObjectShape } from './column.ts';

/** Takes the values of the properties, in order. */
export type InstanceMaker = new (...values: unknown[]) => object;

const makers = new WeakMap<object, Map<string, InstanceMaker>>();

/**
 * Makes instances of a class from their own properties, without running its constructor. A generated constructor gives
 * them all one hidden class with in-object properties, which `Object.create` and assignments by name would not.
 */
export function instanceMaker(prototype: object, names: readonly string[]): InstanceMaker {
  const [byNames, key] = [makers.get(prototype) ?? new Map<string, InstanceMaker>(), JSON.stringify(names)];
  const known = byNames.get(key);
  if (known) return known;
  // An assignment to an inherited name could run a setter, or fail.
  const setting = (name: string, n: number) =>
    name in prototype
      ? `Object.defineProperty(this, ${JSON.stringify(name)}, { value: value${n}, writable: true, enumerable: true, configurable: true });`
      : `this[${JSON.stringify(name)}] = value${n};`;
  const maker = compile<InstanceMaker>(
    names.map((_, n) => `value${n}`),
    names.map(setting).join('\n'),
  );
  maker.prototype = prototype;
  makers.set(prototype, byNames.set(key, maker));
  return maker;
}

const classIds = new WeakMap<object, number>();
let classCount = 0;

/** Equal for equal shapes, on this thread. */
export function shapeKey({ names, prototype }: ObjectShape): string {
  if (prototype && !classIds.has(prototype)) classIds.set(prototype, ++classCount);
  return `${prototype ? classIds.get(prototype) : 0}${JSON.stringify(names)}`;
}
