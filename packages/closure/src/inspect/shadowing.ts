import { shapeOf } from '../source/function-shape.ts';
import { type AnyFunction, sourceOf } from '../values.ts';
import { internalsOf, scopeObjectsOf } from './inspector.ts';

/** Whether the function means a variable of the user's by one of these names of globals. */
export function hasOwnGlobals(fn: AnyFunction, names: string[]): boolean {
  const used = shapeOf(sourceOf(fn)).free.filter(({ name }) => names.includes(name));
  const scopes = used.length > 0 ? scopeObjectsOf(internalsOf(fn)) : [];
  return used.some(({ name }) => scopes.some((scope) => Object.hasOwn(scope, name)));
}
