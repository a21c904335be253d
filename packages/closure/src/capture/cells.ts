import type { Scope } from '../inspect/inspector.ts';
import type { FreeName } from '../source/function-shape.ts';
import { type AnyFunction, ownValue, sourceOf } from '../values.ts';

interface Context {
  values: unknown[];
  /** One call of a function makes each of its inner functions once. */
  functions: Map<string, AnyFunction>;
  cells: Map<string, { v: unknown }>;
}

/**
 * A package inside a bundle travels by source, and assigns to its own variables. Each of those becomes an object,
 * which all functions of that scope share.
 */
export class Cells {
  /** Whether a variable has turned out to need a cell after a function had been given its plain value. */
  isStale = false;
  readonly #assigned = new Map<string, Set<string>>();
  readonly #anywhere = new Set<string>();
  readonly #keys = new Map<object, string>();
  readonly #byScope = new Map<object, Context>();
  readonly #contexts = new Map<string, Context[]>();

  /** Undefined if no function that has been met assigns to the variable. */
  of(fn: AnyFunction, scriptId: string, { object }: Scope, { name, assigned }: FreeName): { v: unknown } | undefined {
    if (assigned) this.#anywhere.add(name);
    if (!this.#anywhere.has(name)) return undefined;
    const key = this.#keys.get(object) ?? `${scriptId} ${Object.keys(object)}`;
    this.#keys.set(object, key);
    const names = this.#assigned.get(key) ?? new Set();
    if (assigned && !names.has(name)) {
      this.#assigned.set(key, names.add(name));
      this.isStale = true;
    }
    if (!names.has(name)) return undefined;
    const { cells } = this.#byScope.get(object) ?? this.#contextOf(fn, key, object);
    if (!cells.has(name)) cells.set(name, { v: object[name] });
    return cells.get(name);
  }

  /** The inspector gives a new copy of a scope each time, so scopes are told apart by their values. */
  #contextOf(fn: AnyFunction, key: string, scope: object): Context {
    const values = Object.keys(scope).map((name) => ownValue(scope, name));
    const [source, all] = [sourceOf(fn), this.#contexts.get(key) ?? []];
    const isSmall = values.length < 8;
    const isIt = (it: Context) =>
      (!isSmall || (it.functions.get(source) ?? fn) === fn) &&
      values.every((value, n) => Object.is(value, it.values[n]));
    const context = all.find(isIt) ?? { values, functions: new Map(), cells: new Map() };
    if (!all.includes(context)) this.#contexts.set(key, [...all, context]);
    context.functions.set(source, fn);
    this.#byScope.set(scope, context);
    return context;
  }
}

/** The text of a function in which these variables are read and written through their cells. */
export function throughCells(text: string, names: FreeName[]): string {
  const edits = names.flatMap(({ name, places }) => {
    const forms = { value: `${name}.v`, callee: `(0,${name}.v)`, shorthand: `${name}:${name}.v` };
    // A name that is both read and written, as in `{ n = 0 }`, is listed twice.
    return [...new Map(places.map(({ start, role }) => [start, { start, name, text: forms[role] }])).values()];
  });
  const apply = (result: string, { start, name, text }: (typeof edits)[number]) =>
    result.slice(0, start) + text + result.slice(start + name.length);
  return edits.sort((a, b) => b.start - a.start).reduce(apply, text);
}
