import { types } from 'node:util';

// biome-ignore lint/complexity/noBannedTypes: classes and functions of every signature are meant
export type AnyFunction = Function;

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

export function sourceOf(fn: AnyFunction): string {
  return Function.prototype.toString.call(fn);
}

/** True for engine functions and bound ones, whose source is hidden. */
export function isNative(fn: AnyFunction): boolean {
  return /^function [^(]*\(\) \{ \[native code\] \}$/.test(sourceOf(fn));
}

/** Reads an own property without running a getter. */
export function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

export function nameOf(fn: AnyFunction): string {
  const name = ownValue(fn, 'name');
  return typeof name === 'string' ? name : '';
}

/** Classes of the old style whose prototype does not point back at them. */
export const makers = new WeakMap<object, AnyFunction>();

/** The class whose `prototype` this is, if any. */
export function classOf(prototype: object): AnyFunction | undefined {
  const candidate = makers.get(prototype) ?? ownValue(prototype, 'constructor');
  return typeof candidate === 'function' && ownValue(candidate, 'prototype') === prototype ? candidate : undefined;
}

export function isPlainObject(value: unknown): value is object {
  return isObject(value) && !types.isProxy(value) && Object.getPrototypeOf(value) === Object.prototype;
}
