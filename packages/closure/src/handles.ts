import { ThreadfoldError } from '@threadfold/codec';

/** The key of a method by which an object travels as a handle, or refuses to travel. */
export const TRAVEL: unique symbol = Symbol.for('threadfold.travel');

export type Travel = { kind: string; id: string } | { refuse: string } | { perWorker: object };

export const providedByName = new Map<string, object>();
export const providedNames = new Map<object, string>();

/** Registers a function or class that driver and workers both load, so that it travels by name. */
export function provide(name: string, value: object): void {
  providedByName.set(name, value);
  providedNames.set(value, name);
}

provide('ThreadfoldError', ThreadfoldError);
