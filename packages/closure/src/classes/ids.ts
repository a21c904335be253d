import { hashOf } from '../lazy.ts';
import { type AnyFunction, classOf, isObject, makers, nameOf, ownValue, sourceOf } from '../values.ts';
import { knownId, originalOf, registerOriginal } from './registry.ts';

/** A class, or a function that is evidently used as one. */
export function isClass(fn: AnyFunction): boolean {
  const prototype = ownValue(fn, 'prototype');
  if (!isObject(prototype)) return false;
  // As in decimal.js, each instance names its constructor.
  const isNamedByInstances = !classOf(prototype) && /\.constructor\s*=[^=]/.test(sourceOf(fn));
  if (isNamedByInstances && Reflect.ownKeys(prototype).length > 1) makers.set(prototype, fn);
  if (classOf(prototype) !== fn) return false;
  if (knownId(prototype) || Reflect.ownKeys(prototype).length > 1) return true;
  const source = sourceOf(fn);
  return /^class\b/.test(source) || (/^[A-Z]/.test(nameOf(fn)) && /\bthis\b/.test(source));
}

/** An id that is the same in every run of a program. Classes made by one factory are told apart by a count. */
export function idForOriginal(fn: AnyFunction): string {
  const known = knownId(fn.prototype);
  if (known) return known;
  const stem = `${nameOf(fn)}@${hashOf(sourceOf(fn)).slice(0, 12)}`;
  let id = stem;
  for (let count = 2; originalOf(id); count++) id = `${stem}.${count}`;
  registerOriginal(id, fn.prototype);
  return id;
}
