// `reduce`, `aggregate`, a window's `process` and a window join behind one interface, so that each kind of window is written
// once. A user's function may change its arguments, so a fold copies just what that function might change.
import { batchOf, type Column, copy, recordsOf, show, ThreadfoldError } from '@threadfold/codec';
import type { Reducing } from '@threadfold/compiler';
import { builtinOf, describeOrigin, methodOf, type Origin } from '@threadfold/engine';
import type { AnyFunction, FoldPlan, Mutates, Outer } from '../plan/vertex.ts';
import type { JoinedElements } from '../state/records.ts';
import type { StreamAggregator } from '../types.ts';
import { columnMapper } from './column-map.ts';
import type { Elements } from './elements.ts';
import type { Output } from './output.ts';

export interface Fold {
  first(elements: Elements, row: number): unknown;
  add(accumulator: unknown, elements: Elements, row: number): unknown;
  /** An equal accumulator that may be the first argument of `merge`. */
  own(accumulator: unknown): unknown;
  /** May change `a`, and leaves `b` as it is. */
  merge(a: unknown, b: unknown): unknown;
  /** Emits the results of the output's present window. If the accumulator `isKept`, they must share nothing with it. */
  emit(accumulator: unknown, isKept: boolean, time: number, keyOf: (group: number) => unknown): void;
  /** Unset if the accumulator is a list of all elements, which is worth neither compiling nor caching merges for. */
  readonly reducer?: Reducer;
}

/** A fold in the form that generated loops take. They make the copies themselves. */
export interface Reducer {
  identity: string;
  /** Must not be called before a rich reducer's `open`, which may set its methods. */
  functions(): Pick<Reducing, 'create' | 'add' | 'mutates'>;
  /** The result of an accumulator that stays in use. */
  resultOf(accumulator: unknown): unknown;
  /** The results of accumulators that are not used again. */
  resultsOf(accumulators: Column, length: number): Column;
}

export interface FoldContext {
  out: Output;
  origin: Origin;
  /** Equal for folds that have the same code. */
  identity: string;
  compileAfter: number;
  /** Whether the steps after the operator may change its results. */
  mayChangeResults: boolean;
}

type Merge = (a: unknown, b: unknown) => unknown;

const FEW_PAIRS = 16;
const NO_PARTNER = [undefined];
const same = (value: unknown) => value;

/** An unknown function might keep part of `b`, and change that on its next call. */
function protecting(merge: Merge, mutates: Mutates): Merge {
  if (mutates !== 'any') return merge;
  return (a, b) => (typeof a === 'object' && a !== null ? merge(a, copy(b)) : copy(merge(a, b)));
}

function adding(add: Merge, mutates: Mutates): Fold['add'] {
  const protectedAdd = protecting(add, mutates);
  return (accumulator, elements, row) => (elements.areFresh ? add : protectedAdd)(accumulator, elements.valueAt(row));
}

function reducing(reducer: unknown, mutates: Mutates, { out, identity }: FoldContext): Fold {
  const reduce = (typeof reducer === 'function' ? reducer : methodOf(reducer, 'reduce')) as AnyFunction;
  const own = mutates === 'none' ? same : copy;
  return {
    first: (elements, row) => own(elements.valueAt(row)),
    add: adding(reduce, mutates),
    own,
    merge: protecting(reduce, mutates),
    emit: (value, isKept, time) => out.emit(isKept ? copy(value) : value, time),
    reducer: {
      identity,
      functions: () => ({ create: undefined, add: reduce, mutates }),
      resultOf: copy,
      resultsOf: (accumulators) => accumulators,
    },
  };
}

export function loopFunctionsOf(aggregator: unknown, mutates: Mutates): ReturnType<Reducer['functions']> {
  const [zero, add] = ['createAccumulator', 'add'].map((name) => methodOf(aggregator, name));
  const create = builtinOf('aggregatorCreate', copy, zero, add);
  return { create, add: builtinOf('aggregatorAdd', add), mutates: mutates === 'any' ? 'any' : 'none' };
}

function aggregating(
  aggregator: Required<StreamAggregator<unknown, unknown, unknown>>,
  mutates: FoldPlan & { kind: 'aggregate' },
  { out, identity, origin, compileAfter }: FoldContext,
): Fold {
  const add = adding((accumulator, value) => aggregator.add(value, accumulator), mutates.add);
  // An unknown `getResult` might refill one object for every result.
  const mayReuseResult = mutates.getResult === 'any';
  const finalResultOf = (accumulator: unknown) =>
    mayReuseResult ? copy(aggregator.getResult(accumulator)) : aggregator.getResult(accumulator);
  const resultOf = (accumulator: unknown) =>
    mutates.getResult === 'none' ? copy(aggregator.getResult(accumulator)) : finalResultOf(copy(accumulator));
  let getResults: ReturnType<typeof columnMapper> | undefined;
  return {
    // `createAccumulator` may hand out one shared zero.
    first: (elements, row) =>
      elements.partials ? elements.partials[row] : add(copy(aggregator.createAccumulator()), elements, row),
    add: (accumulator, elements, row) =>
      elements.partials ? aggregator.merge(accumulator, elements.partials[row]) : add(accumulator, elements, row),
    own: mutates.merge === 'none' ? same : copy,
    merge: protecting((a, b) => aggregator.merge(a, b), mutates.merge),
    emit: (accumulator, isKept, time) => out.emit(isKept ? resultOf(accumulator) : finalResultOf(accumulator), time),
    reducer: {
      identity,
      functions: () => loopFunctionsOf(aggregator, mutates.add),
      resultOf,
      resultsOf(accumulators, length) {
        if (mayReuseResult) return recordsOf(batchOf(accumulators, length)).map(finalResultOf);
        getResults ??= columnMapper(
          {
            kind: 'map',
            fn: methodOf(aggregator, 'getResult'),
            identity: `${identity} getResult`,
            where: () => describeOrigin(origin),
          },
          compileAfter,
        );
        const results = getResults(batchOf(accumulators, length));
        // `getResult` may return an object that it has captured.
        return Array.isArray(results) ? results.map(copy) : results;
      },
    },
  };
}

/** The accumulator is the list of the window's elements. */
function listing(fn: AnyFunction, { out, origin }: FoldContext): Fold {
  return {
    first: (elements, row) => [elements.valueAt(row)],
    add: (list: unknown[], elements, row) => list.push(elements.valueAt(row)) && list,
    own: (list: unknown[]) => list.slice(),
    merge: appendAll,
    emit(list: unknown[], _isKept, time, keyOf) {
      const span = Number.isNaN(out.end) ? undefined : { start: out.start, end: out.end };
      // One element may also be in another key's list, so the function always gets copies.
      out.emitAll(copies(fn(copy(keyOf(out.group)), list.map(copy), span), origin), time);
    },
  };
}

function appendAll(list: unknown[], more: unknown[]): unknown[] {
  for (const value of more) list.push(value);
  return list;
}

function* copies(results: unknown, origin: Origin): Iterable<unknown> {
  if (typeof (results as Iterable<unknown> | undefined)?.[Symbol.iterator] !== 'function') {
    const message = `The function of ${describeOrigin(origin)} must return an array or another iterable, but it returned ${show(results)}. Return [] for no results.`;
    throw new ThreadfoldError('NOT_ITERABLE', message);
  }
  for (const result of results as Iterable<unknown>) yield copy(result);
}

/** The accumulator has the window's elements of each input. */
function joining(outer: Outer | undefined, { out, mayChangeResults }: FoldContext): Fold {
  const own = mayChangeResults ? copy : same;
  return {
    first: (elements, row) =>
      elements.sides?.[row] === 0 ? [[elements.valueAt(row)], []] : [[], [elements.valueAt(row)]],
    add: (sides: JoinedElements, elements, row) =>
      sides[elements.sides?.[row] as number].push(elements.valueAt(row)) && sides,
    own: ([lefts, rights]: JoinedElements) => [lefts.slice(), rights.slice()],
    merge: (a: JoinedElements, b: JoinedElements) => [appendAll(a[0], b[0]), appendAll(a[1], b[1])],
    emit(sides: JoinedElements, _isKept, time) {
      const lefts = outer === 'full' && sides[0].length === 0 ? NO_PARTNER : sides[0];
      const rights = outer && sides[1].length === 0 ? NO_PARTNER : sides[1];
      // A generator bounds the memory of many pairs, but costs more than a few do.
      if (lefts.length * rights.length > FEW_PAIRS || out.isFull)
        out.emitAll(pairsOf(lefts.slice(), rights.slice(), own), time);
      else for (const left of lefts) for (const right of rights) out.emit([own(left), own(right)], time);
    },
  };
}

function* pairsOf(lefts: unknown[], rights: unknown[], own: typeof same): Iterable<unknown> {
  for (const left of lefts) for (const right of rights) yield [own(left), own(right)];
}

export function foldOf(plan: FoldPlan, code: unknown, context: FoldContext): Fold {
  if (plan.kind === 'reduce') return reducing(code, plan.mutates, context);
  if (plan.kind === 'aggregate') return aggregating(code as never, plan, context);
  return plan.kind === 'windowJoin' ? joining(plan.outer, context) : listing(code as AnyFunction, context);
}
