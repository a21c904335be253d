import { providedNames } from '../handles.ts';
import { type AnyFunction, sourceOf } from '../values.ts';

/** The outer variables of functions that were revived here. They are constants, and any other name is a global. */
export const revivedVariables = new WeakMap<object, ReadonlyMap<string, unknown>>();

const NONE: ReadonlyMap<string, unknown> = new Map();

/** A function's source and the values of its outer variables, if it came from the driver or is the engine's own. */
export function definitionOf(fn: AnyFunction): { source: string; variables: ReadonlyMap<string, unknown> } | undefined {
  const variables = revivedVariables.get(fn) ?? (providedNames.has(fn) ? NONE : undefined);
  return variables && { source: sourceOf(fn), variables };
}
