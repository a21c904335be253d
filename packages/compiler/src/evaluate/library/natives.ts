import { Unsupported } from '../values.ts';

const sourceOf = Function.prototype.toString;

/** Whether this is the standard function of that name, and not one that a package has put in its place. */
export function isStandard(fn: unknown, name: string): boolean {
  return typeof fn === 'function' && sourceOf.call(fn) === `function ${name}() { [native code] }`;
}

const ALIASES = new Map<unknown, string>([
  [Symbol.iterator, 'values'],
  [Symbol.match, '[Symbol.match]'],
  [Symbol.matchAll, '[Symbol.matchAll]'],
  [Symbol.replace, '[Symbol.replace]'],
  [Symbol.split, '[Symbol.split]'],
  [Symbol.toPrimitive, '[Symbol.toPrimitive]'],
]);

/** Refuses if the program, or a package, has replaced one of these standard methods. */
export function rely(prototype: object, ...names: (string | symbol)[]): void {
  for (const name of names) {
    const { value } = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
    const own = name === 'constructor' ? value?.prototype === prototype && value.name : (ALIASES.get(name) ?? name);
    if (!isStandard(value, own)) throw new Unsupported(`the method ${String(name)}`);
  }
}
