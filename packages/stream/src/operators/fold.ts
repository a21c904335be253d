import { copy, show, ThreadfoldError } from '@threadfold/codec';
import type { Reducing } from '@threadfold/compiler';
import { builtinOf, describeOrigin, methodOf, type Origin } from '@threadfold/engine';
import type { AnyFunction, FoldPlan, Mutates } from '../plan/vertex.ts';
import type { StreamAggregator } from '../types.ts';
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
  /** For the output's key and window. `kept` says that the accumulator stays in use, so the result must share nothing with it. */
  emit(accumulator: unknown, kept: boolean, time: number): void;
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
    emit: (value, kept, time) => out.emit(kept ? copy(value) : value, time),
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
    emit: (accumulator, kept, time) =>
      out.emit(kept ? resultOfKept(accumulator) : aggregator.getResult(accumulator), time),
    condenses: true,
  };
}

/** Keeps a window's elements. */
function listing(resultsOf: (list: unknown[]) => Iterable<unknown>, out: Output): Fold {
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
    emit: (list: unknown[], _kept, time) => out.emitAll(resultsOf(list), time),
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

/** A generator costs more than a few pairs do. */
function pairsIn(list: Sided[], own: typeof same): Iterable<unknown> {
  const lefts = [];
  const rights = [];
  for (const sided of list) {
    if (sided[0].length > 0) lefts.push(sided[0][0]);
    else rights.push(sided[1][0]);
  }
  if (lefts.length * rights.length > FEW_PAIRS) return manyPairs(lefts, rights, own);
  const pairs = [];
  for (const left of lefts) for (const right of rights) pairs.push([own(left), own(right)]);
  return pairs;
}

function* manyPairs(lefts: unknown[], rights: unknown[], own: typeof same): Iterable<unknown> {
  for (const left of lefts) for (const right of rights) yield [own(left), own(right)];
}

/** `isSpoilable` says that the steps after the operator may change its results. */
export function foldOf(fold: FoldPlan, code: unknown, origin: Origin, out: Output, isSpoilable: boolean): Fold {
  if (fold.kind === 'reduce') return reducing(code, fold.mutates, out);
  if (fold.kind === 'aggregate') return aggregating(code as never, fold, out);
  if (fold.kind === 'windowJoin') return listing((list) => pairsIn(list as Sided[], isSpoilable ? copy : same), out);
  return listing((list) => {
    const span = Number.isNaN(out.end) ? undefined : { start: out.start, end: out.end };
    // Always copies: one element may also be in another key's list.
    return copies((code as AnyFunction)(copy(out.keys.keyAt(out.slot)), list.map(copy), span), origin);
  }, out);
}
