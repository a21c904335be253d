import { copy, show, ThreadfoldError } from '@threadfold/codec';
import type { Reducing } from '@threadfold/compiler';
import { builtinOf, describeOrigin, methodOf, type Origin } from '@threadfold/engine';
import type { AnyFunction, FoldPlan, Mutates } from '../plan/vertex.ts';
import type { StreamAggregator, TimeSpan } from '../types.ts';
import type { Output } from './output.ts';

/** `reduce`, `aggregate` and `process` in one form. It copies just what the user's functions might change. */
export interface Fold {
  /** `first` and `add` for a generated loop, which makes the copies itself. */
  forLoop(): Pick<Reducing, 'create' | 'add' | 'mutates'>;
  first(value: unknown): unknown;
  add(accumulator: unknown, value: unknown): unknown;
  /** An equal accumulator that may be the first argument of `merge`. */
  own(accumulator: unknown): unknown;
  /** May change `a`, and leaves `b` as it is. */
  merge(a: unknown, b: unknown): unknown;
  /** `kept` says that the accumulator stays in use, so that the result must share nothing with it. */
  emit(key: unknown, accumulator: unknown, kept: boolean, time: number, span?: TimeSpan): void;
  /** Whether merged accumulators are worth keeping for the next window. Lists of elements are not. */
  readonly condenses: boolean;
}

type Merge = (a: unknown, b: unknown) => unknown;

const FEW_PAIRS = 16;
const same = (value: unknown) => value;

/** An unknown function might keep part of `b`, and change that on its next call. */
function sparing(merge: Merge, mutates: Mutates, out?: Output): Merge {
  if (mutates !== 'any') return merge;
  return (a, b) =>
    out?.areInputsFresh ? merge(a, b) : typeof a === 'object' && a !== null ? merge(a, copy(b)) : copy(merge(a, b));
}

function resultOf(key: unknown, value: unknown, span: TimeSpan | undefined): object {
  return span ? { key: copy(key), start: span.start, end: span.end, value } : { key: copy(key), value };
}

function reducing(reducer: unknown, mutates: Mutates, out: Output): Fold {
  const reduce = typeof reducer === 'function' ? reducer : methodOf(reducer, 'reduce');
  const merge = sparing(reduce as Merge, mutates);
  const own = mutates === 'none' ? same : copy;
  return {
    forLoop: () => ({ create: undefined, add: reduce as AnyFunction, mutates }),
    first: own,
    add: sparing(reduce as Merge, mutates, out),
    own,
    merge,
    emit: (key, value, kept, time, span) => out.emit(resultOf(key, kept ? copy(value) : value, span), time),
    condenses: true,
  };
}

function aggregating(
  aggregator: Required<StreamAggregator<unknown, unknown, unknown>>,
  mutates: FoldPlan & { kind: 'aggregate' },
  out: Output,
): Fold {
  const add = sparing((accumulator, value) => aggregator.add(value, accumulator), mutates.add, out);
  const resultOfKept = (accumulator: unknown) =>
    mutates.getResult === 'none' ? copy(aggregator.getResult(accumulator)) : aggregator.getResult(copy(accumulator));
  return {
    forLoop() {
      const [zero, method] = ['createAccumulator', 'add'].map((name) => methodOf(aggregator, name));
      const create = builtinOf('aggregatorCreate', copy, zero, method);
      return { create, add: builtinOf('aggregatorAdd', method), mutates: mutates.add === 'any' ? 'any' : 'none' };
    },
    // `createAccumulator` may hand out one shared zero.
    first: (value) => add(copy(aggregator.createAccumulator()), value),
    add,
    own: mutates.merge === 'none' ? same : copy,
    merge: sparing((a, b) => aggregator.merge(a, b), mutates.merge),
    emit(key, accumulator, kept, time, span) {
      out.emit(resultOf(key, kept ? resultOfKept(accumulator) : aggregator.getResult(accumulator), span), time);
    },
    condenses: true,
  };
}

/** Keeps a window's elements. */
function listing(resultsOf: (key: unknown, list: unknown[], span?: TimeSpan) => Iterable<unknown>, out: Output): Fold {
  const first = (value: unknown) => [value];
  const add = (list: unknown, value: unknown) => (list as unknown[]).push(value) && list;
  return {
    forLoop: () => ({ create: first, add, mutates: 'none' }),
    first,
    add,
    own: (list: unknown[]) => list.slice(),
    merge(a: unknown[], b: unknown[]) {
      for (const value of b) a.push(value);
      return a;
    },
    emit: (key, list: unknown[], _kept, time, span) => out.emitAll(resultsOf(key, list, span), time),
    condenses: false,
  };
}

function* copies(results: unknown, origin: Origin): Iterable<unknown> {
  if (typeof (results as Iterable<unknown> | undefined)?.[Symbol.iterator] !== 'function') {
    const message = `The function of ${describeOrigin(origin)} must return an array or another iterable, but it returned ${show(results)}. Return [] for no results.`;
    throw new ThreadfoldError('NOT_ITERABLE', message);
  }
  for (const result of results as Iterable<unknown>) yield copy(result);
}

/** A join's element, which is in one of the two lists. */
export type Sided = [left: unknown[], right: unknown[]];

function sidesOf(list: unknown[]): Sided {
  const sides: Sided = [[], []];
  for (const sided of list as Sided[]) sides[sided[1].length].push(sided[sided[1].length][0]);
  return sides;
}

/** A generator costs more than a few pairs do. */
function pairsOf(key: unknown, sides: Sided, span: TimeSpan | undefined, own: typeof same): Iterable<unknown> {
  if (sides[0].length * sides[1].length > FEW_PAIRS) return manyPairs(key, sides, span, own);
  const pairs = [];
  for (const left of sides[0]) for (const right of sides[1]) pairs.push(resultOf(key, [own(left), own(right)], span));
  return pairs;
}

function* manyPairs(key: unknown, sides: Sided, span: TimeSpan | undefined, own: typeof same): Iterable<unknown> {
  for (const left of sides[0]) for (const right of sides[1]) yield resultOf(key, [own(left), own(right)], span);
}

/** `isSpoilable` says that the steps after the operator may change its results. */
export function foldOf(fold: FoldPlan, code: unknown, origin: Origin, out: Output, isSpoilable: boolean): Fold {
  if (fold.kind === 'reduce') return reducing(code, fold.mutates, out);
  if (fold.kind === 'aggregate') return aggregating(code as never, fold, out);
  // Always copies: one element may also be in another key's list.
  if (fold.kind === 'process')
    return listing((key, list, span) => copies((code as AnyFunction)(copy(key), list.map(copy), span), origin), out);
  return listing((key, list, span) => pairsOf(key, sidesOf(list), span, isSpoilable ? copy : same), out);
}
