import { ownFunctions } from '@threadfold/closure';
import { copy } from '@threadfold/codec';
import { aggregatorKeepingGetters, type Origin, type ReducerContext } from '@threadfold/engine';
import { invalidArgument } from '../arguments.ts';
import { Shipment } from '../lineage/functions.ts';
import type { Aggregator, RichReducer } from '../types.ts';
import { careful, carefulAggregators, commuting, commutingAggregators, layoutOf, withLayout } from './marks.ts';

export type AnyAggregator = Aggregator<never, unknown, unknown>;
export type ResultsOf<Parts extends Record<string, AnyAggregator>> = {
  [Name in keyof Parts]: ReturnType<Parts[Name]['getResult']>;
};
/** What all the aggregators take. */
export type ValueOf<Parts extends Record<string, AnyAggregator>> = {
  [Name in keyof Parts]: (value: Parameters<Parts[Name]['add']>[0]) => void;
}[keyof Parts] extends (value: infer Value) => void
  ? Value
  : never;

type Part = Aggregator<unknown, unknown, unknown> & Omit<RichReducer<unknown>, 'reduce'>;
type AddToAll = (value: unknown, accumulators: unknown[]) => unknown[];

const METHODS = ['createAccumulator', 'add', 'merge', 'getResult'] as const;

/** One aggregator whose accumulator is the list of theirs. */
export function allOf(given: Record<string, AnyAggregator>, origin: Origin): Aggregator<unknown, unknown[], object> {
  const names = typeof given === 'object' && given !== null && !Array.isArray(given) ? Object.keys(given) : [];
  if (names.length === 0 || typeof given.createAccumulator === 'function')
    throw invalidArgument(origin, 'its argument', 'aggregators by name, such as { n: aggregators.count() }', given);
  const parts = names.map((name) => partOf(given[name] as Part, name, origin));
  const [creators, mergers, finishers] = [
    parts.map((part) => part.createAccumulator),
    parts.map((part) => part.merge),
    parts.map((part) => part.getResult),
  ];
  const all: Aggregator<unknown, unknown[], object> = {
    createAccumulator: () => creators.map((create) => create()),
    add: addingToAll(parts, 0, parts.length),
    merge: (a, b) => mergers.map((merge, n) => merge(a[n], b[n])),
    getResult: (accumulators) => Object.fromEntries(names.map((name, n) => [name, finishers[n](accumulators[n])])),
  };
  const layout = names.map((name): [string, ReturnType<typeof layoutOf>] => [name, layoutOf(given[name])]);
  if (parts.every((part) => commutingAggregators.has(part))) return commuting(layout, all);
  if (parts.every((part) => carefulAggregators.has(part))) return careful(layout, all);
  const withLifecycle = Object.assign(all, {
    async open(context: ReducerContext) {
      for (const part of parts) await part.open?.(context);
    },
    async close() {
      for (const part of parts) await part.close?.();
    },
  });
  for (const method of Object.values(withLifecycle)) ownFunctions.add(method);
  return withLayout(layout, withLifecycle);
}

/** An aggregator whose methods need no `this`, and which cannot change what the others see. */
function partOf(given: Part, name: string, origin: Origin): Part {
  if (carefulAggregators.has(given)) return given;
  if (typeof given?.createAccumulator !== 'function')
    throw invalidArgument(origin, name, 'an aggregator, such as aggregators.count()', given);
  const shipment = new Shipment(origin);
  const [, add, merge] = METHODS.map((method) => shipment.traits(given[method], `the ${method} of ${name}`));
  const part = aggregatorKeepingGetters(given, origin);
  return {
    createAccumulator: () => copy(part.createAccumulator()),
    add:
      add.mutates === 'none' && merge.mutates === 'none'
        ? (value, accumulator) => part.add(value, accumulator)
        : (value, accumulator) => part.add(copy(value), accumulator),
    merge: (a, b) => part.merge(a, b),
    getResult: (accumulator) => part.getResult(accumulator),
    open: (context) => part.open?.(context),
    close: () => part.close?.(),
  };
}

/** A tree of calls to known functions, which the compiler can follow as it could not a loop over a list. */
function addingToAll(parts: Part[], start: number, end: number): AddToAll {
  if (end - start > 1) {
    const middle = (start + end) >> 1;
    const [first, second] = [addingToAll(parts, start, middle), addingToAll(parts, middle, end)];
    return (value, accumulators) => second(value, first(value, accumulators));
  }
  const { add } = parts[start];
  return (value, accumulators) => {
    accumulators[start] = add(value, accumulators[start]);
    return accumulators;
  };
}
