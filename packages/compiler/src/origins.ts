import { type AnyFunction, definitionOf } from '@threadfold/closure';

/** How the engine's own functions came about: as a bound method, or from a maker and its arguments. */
export const origins = new WeakMap<
  object,
  { method: AnyFunction; self: unknown } | { maker: AnyFunction; args: unknown[] }
>();

/** Tells the compiler that `fn` calls this method of `self`. */
export function noteBound(fn: AnyFunction, method: AnyFunction, self: unknown): void {
  origins.set(fn, { method, self });
}

/** Tells the compiler that `fn` came from `maker(...args)`, and sees the maker's parameters as its variables. */
export function noteMade(fn: AnyFunction, maker: AnyFunction, args: unknown[]): void {
  if (!definitionOf(fn) && !args.includes(fn)) origins.set(fn, { maker, args });
}
