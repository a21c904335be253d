import { types } from 'node:util';
import { internalsOf, scopeObjectsOf } from '../inspect/inspector.ts';
import { type AnyFunction, isNative, isObject, ownValue } from '../values.ts';

// A package's values may hold instances of classes that it does not export, and objects that it keeps in a table, such
// as locales. The path to those goes through the variables of its functions, each written as `<name>`.

const MOST_FUNCTIONS = 400;
const LARGEST_TABLE = 1000;

function variablesOf(fn: AnyFunction): [string, unknown][] {
  const scopes = isNative(fn) ? [] : scopeObjectsOf(internalsOf(fn));
  // An inner variable hides an outer one.
  const entries = scopes
    .reverse()
    .flatMap((object) => Object.keys(object).map((name) => [name, ownValue(object, name)] as const));
  return [...new Map(entries)];
}

export function stepInto(holder: unknown, step: string): unknown {
  if (!isObject(holder)) return undefined;
  const name = /^<(.+)>$/.exec(step)?.[1];
  if (name === undefined) return Reflect.get(holder, step);
  return typeof holder === 'function' ? variablesOf(holder).find(([own]) => own === name)?.[1] : undefined;
}

/** The shortest path from a module's exports to a prototype, a function or an entry of a table. */
export function pathInside(exports: unknown, wanted: object): string[] | undefined {
  const paths = new Map<unknown, string[]>([[exports, []]]);
  let functions = 0;
  for (const [holder, path] of paths) {
    if (!isObject(holder) || types.isProxy(holder) || ArrayBuffer.isView(holder)) continue;
    const isFunction = typeof holder === 'function';
    const isNear = path.length < 2 || path.at(-1)?.startsWith('<');
    const keys = isNear ? Object.keys(holder).slice(0, LARGEST_TABLE) : [];
    const read = (key: string) => (path.length === 0 ? Reflect.get(holder, key) : ownValue(holder, key));
    const members = [...(isFunction ? ['prototype'] : []), ...keys].map((key) => [key, read(key)] as const);
    const variables = isFunction && functions++ < MOST_FUNCTIONS ? variablesOf(holder) : [];
    for (const [step, value] of [...members, ...variables.map(([name, value]) => [`<${name}>`, value] as const)]) {
      // A variable such as "the current locale" may hold another object in another thread.
      const isSteady = typeof value === 'function' || !step.startsWith('<');
      if (value === wanted && isSteady) return [...path, step];
      if (isObject(value) && value !== wanted && !paths.has(value)) paths.set(value, [...path, step]);
    }
  }
  return undefined;
}
