import { createRequire } from 'node:module';
import type { Packr } from 'msgpackr';

/**
 * What msgpackr is given: only primitives that it keeps exactly, bytes, and arrays that start with one of these tags.
 * Left to itself it would change -0, lone surrogates, `__proto__` keys and class instances without a word.
 * Object files store these numbers, so they never change.
 */
export const Tag = {
  object: 0,
  array: 1,
  date: 2,
  map: 3,
  set: 4,
  regexp: 5,
  view: 6,
  buffer: 7,
  url: 8,
  error: 9,
  /** An object that came earlier in the same record. */
  reference: 10,
  negativeZero: 11,
  utf16: 12,
  /** An array with holes or named properties. */
  irregularArray: 13,
  /** Its shape's class is the value itself. */
  constant: 14,
} as const;

/** The class (an id, null for no prototype, undefined for the built-in one) and property names of like objects. */
export type Shape = [classId: string | null | undefined, ...names: string[]];

/** An object is `[tag, shape, content, ...property values]`. */
export const FIRST_PROPERTY = 3;

export const ERROR_TYPES = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

let packr: Packr | undefined;

/** Loaded on first use: jobs on numbers, strings and tuples of them never need it. */
export function msgpack(): Packr {
  if (!packr) {
    const { Packr }: typeof import('msgpackr') = createRequire(import.meta.url)('msgpackr');
    packr = new Packr({ useRecords: false, useBigIntExtension: true });
  }
  return packr;
}
