import type { VectorClass } from '@threadfold/codec';
import type { FunctionNode } from '@threadfold/ir';
import type { Guess, Primitive } from '../guess.ts';

// What is known, while a loop is being written, of the values that a lambda will meet. `code` is source text.

export type Value = Constant | Scalar | Stateful | HeapObject | Choice | Closure | Sequence | Match | Collection;

/** A value whose fields are in the machine's state. */
export type Stateful = Made | List | ItemIterator;

/** A primitive, or an object or function that exists already. */
export interface Constant {
  kind: 'constant';
  value: unknown;
}

/** A value that only the loop will know. The code of a string does no work until it is run, and then only once. */
export interface Scalar {
  kind: 'scalar';
  type: Primitive | 'any';
  code: string;
  /** For `any`: what the first values were, which is assumed and checked when it matters. */
  guess?: Guess;
  /** Set for a number that is surely a 32-bit integer. */
  integer?: boolean;
  range?: Range;
  /** A string that is these bytes, or with `lowered`, their lower case. */
  span?: Span;
  lowered?: Span;
  /** A string that is an entry of a dictionary. */
  coded?: { dictionary: string; code: string };
  /** A string that depends on nothing but this entry. */
  stemsFrom?: Scalar['coded'];
  /** For a string of a column: writes what `JSON.parse` of it gives. */
  parsed?: () => Value;
  /** A string that is this time in ISO 8601. */
  iso?: string;
  /** Names the few words on which a string depends, so that it need be made only once for each set of them. */
  atoms?: (atoms: Atoms) => void;
  /** A BigInt's two words. */
  words?: [low: string, high: string];
  /** A number that is an index into a span, if `found`: the byte there, and the length of what was found there. */
  place?: { span: Span; byte: string; found: string; skips?: number };
}

/** A value that one expression stands for. */
export type Simple = Scalar | Constant;

/** Bounds on a value, apart from NaN. */
export interface Range {
  min: number | string;
  max: number | string;
  nan: boolean;
}

/** Bytes of a text column. `column` names it, and begins the names of its bytes, their view and its ASCII flag. */
export interface Span {
  column: string;
  start: string;
  end: string;
}

export interface Atoms {
  word(code: string): void;
  coded(dictionary: string, code: string): void;
  span(span: Span): void;
}

/** An object that the lambdas make or are given. It exists only in the machine's state, until it escapes. */
export interface Made {
  kind: 'object' | 'instance' | 'array' | 'date';
  id: number;
  /** The prototype of an instance of a class. */
  prototype?: object;
  /** The allocation site of an array, for `needsBuffer`. */
  site?: object;
  /** Set for an item of an input list, which can be read again from its index. */
  row?: { read: RowReader; index: string };
}

/** Gives the value at an index of a column. */
export type RowReader = (index: string) => Value;

/** An array whose items are in memory at run time, so that it may have any length. Its one field is `length`. */
export interface List {
  kind: 'list';
  id: number;
  storage: ItemStorage;
  /** The position of its first item in the storage. */
  start: string;
  /** Set if it is a real array, which is then read-only. */
  heap?: HeapObject;
  /** Set for a typed array in a column. Its items and length are read there, and using `heap` makes the array. */
  arrayClass?: VectorClass;
  /** For a list that is read from a column: what to pass to `needsBuffer` if it is changed. */
  site?: object;
}

/** Where the items of a list are: in a column, in a list buffer or in a real array. */
export interface ItemStorage {
  /** Is the same in every pass over a loop's body. */
  name: string;
  read: RowReader;
  objects(): ItemObjects;
  /** Writes code that keeps the items before this position from being overwritten by a later list. */
  keep?(end: string): void;
}

/**
 * The objects in a list's items. They are its `own` if no other list was their source, `distinct` if at least no two items
 * have the same one, and otherwise `repeated`.
 */
export type ItemObjects = 'none' | 'own' | 'distinct' | 'repeated';

/** Items by index, however they are stored. */
export interface Indexed {
  length(): Simple;
  /** The index must be below the length. */
  at(index: Simple): Value;
  /** Whether the items are variables or constants, so that only a constant index is cheap. */
  isFixed: boolean;
  /** Whether no two items can have the same object. */
  isDistinct(): boolean;
}

/** What `keys()`, `values()` or `entries()` gives. It has the field `isUsed` once it has been iterated over. */
export interface ItemIterator {
  kind: 'iterator';
  id: number;
  items: Indexed;
}

/** A Set or a Map that a lambda makes. */
export interface Collection {
  kind: 'collection';
  keys: List;
  /** Undefined for a Set. */
  values: List | undefined;
  /** Names its `KeyPositions`. */
  index: string;
}

/** A real object that is only known at run time, such as an entry of a captured table. Compiled code only reads it. */
export interface HeapObject {
  kind: 'heap';
  code: string;
  guess: Guess;
}

export interface Choice {
  kind: 'choice';
  test: string;
  yes: Value;
  no: Value;
}

export interface Closure {
  kind: 'closure';
  node: FunctionNode;
  scope: Scope;
}

export interface Scope {
  cells: Map<string, Cell>;
  /** The enclosing scope, or the captured variables. */
  outer: Scope | ReadonlyMap<string, unknown>;
}

/** A variable. Its value is in the machine's state. */
export interface Cell {
  id: number;
  isConstant: boolean;
}

/** The pieces of a split string, and any `map` and `filter` calls on them. They are computed only as they are consumed. */
export interface Sequence {
  kind: 'sequence';
  /** The allocation site of the split, for `needsBuffer`. */
  site: object | undefined;
  /** Makes the array as it was before the calls. */
  array: Scalar;
  cuts?: Cuts;
  calls: { method: 'map' | 'filter'; callback: Value; isCurrent(): boolean }[];
  makesObjects?: boolean;
}

export interface Cuts {
  /** The piece at this index, which is checked to exist. */
  at(index: number): Value;
  count(): Scalar;
  /** A test for whether the string is at most one separator. */
  hasNoText?(): string;
  /** Writes a loop that runs `body` for each piece. */
  each(body: (piece: Scalar) => void): void;
}

/** What a regular expression matched or, with `named`, its `groups`. */
export interface Match {
  kind: 'match';
  code: string;
  named?: boolean;
  /** The groups, if they are known without the array. */
  groups?: Map<string, Value>;
}

/** Thrown where a lambda does something whose meaning is not known for sure. The plain lambda then runs. */
export class Unsupported {
  /** The source of the innermost expression or statement that was being compiled. */
  code: string | undefined;

  constructor(readonly what: string) {}
}

export function unsupported(what: string): never {
  throw new Unsupported(what);
}

/** Thrown to compile the loop again, with the arrays of one allocation site kept in a list buffer. */
export class NeedsBuffer {
  constructor(
    readonly site: object,
    readonly what: string,
  ) {}
}

export function needsBuffer(site: object | undefined, what: string): never {
  throw site ? new NeedsBuffer(site, what) : new Unsupported(what);
}

export const not = (test: string) => (test.startsWith('!') ? test.slice(1) : `!${test}`);

export const constant = (value: unknown): Constant => ({ kind: 'constant', value });
export const UNDEFINED = constant(undefined);
/** The value of a property on the paths on which its object lacks it. */
export const ABSENT = constant(Symbol('absent'));

export function isSameConstant(a: Value, b: Value): boolean {
  return a.kind === 'constant' && b.kind === 'constant' && Object.is(a.value, b.value);
}

export function mayBeAbsent(value: Value): boolean {
  if (value.kind === 'choice') return mayBeAbsent(value.yes) || mayBeAbsent(value.no);
  return isSameConstant(value, ABSENT);
}

export function scalar(type: Scalar['type'], code: string, more?: Partial<Scalar>): Scalar {
  return { kind: 'scalar', type, code, ...more };
}

export function isMade(value: Value): value is Made {
  return value.kind === 'object' || value.kind === 'array' || value.kind === 'date' || value.kind === 'instance';
}

export function isNullish(value: Value): boolean {
  return value.kind === 'constant' && (value.value === null || value.value === undefined);
}

export function isPrimitiveConstant(value: Value | undefined): value is Constant {
  return value?.kind === 'constant' && Object(value.value) !== value.value && typeof value.value !== 'symbol';
}

export function textConstant(value: Value | undefined): string | undefined {
  return value?.kind === 'constant' && typeof value.value === 'string' ? value.value : undefined;
}

/** What `typeof` gives, with 'null' for null. Undefined where only the loop can tell. */
export function typeOf(value: Value): string | undefined {
  if (value.kind === 'constant') return value.value === null ? 'null' : typeof value.value;
  if (value.kind === 'scalar') return value.type === 'any' ? undefined : value.type;
  return value.kind === 'choice' ? undefined : value.kind === 'closure' ? 'function' : 'object';
}

export function alternativesOf(value: Value): Value[] {
  return value.kind === 'choice' ? [...alternativesOf(value.yes), ...alternativesOf(value.no)] : [value];
}

export function isInteger(value: Value): boolean {
  if (value.kind === 'constant') return typeof value.value === 'number' && Object.is(value.value | 0, value.value);
  return value.kind === 'scalar' && value.integer === true;
}

export const isIndex = (name: string) => /^(0|[1-9]\d{0,8})$/.test(name);
