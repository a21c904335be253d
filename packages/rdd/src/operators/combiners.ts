import { copy, ThreadfoldError } from '@threadfold/codec';
import {
  aggregatorKeepingGetters,
  type CapturedRef,
  describeOrigin,
  keepingGetters,
  type LawCheck,
  type Origin,
  type Reduction,
  type Ref,
} from '@threadfold/engine';
import { commutingNumbers, type Traits } from '@threadfold/ir';
import { carefulAggregators, commutingAggregators } from '../aggregators/marks.ts';
import { invalidArgument } from '../arguments.ts';
import { builtin, Shipment } from '../lineage/functions.ts';
import type { Resource } from '../lineage/resources.ts';
import type { Runtime } from '../scheduling/runtime.ts';
import type { Aggregator, Reducer, RichReducer } from '../types.ts';

type AnyAggregator = Aggregator<never, unknown, unknown>;

/** Every reduction in one form: how values fold into accumulators, and how accumulators merge. */
export interface KeyedCombiner {
  origin: Origin;
  resources: Resource[];
  values: Reduction;
  partials: Reduction;
  /** An aggregator's `getResult`. */
  finish?: Ref;
}

/** With what the driver needs to do the last merge itself. */
export interface Combiner extends KeyedCombiner {
  merge: RichReducer<unknown>;
  zero?: [unknown];
  /** Whether calling `merge` a few times more, to check its laws, can have no effect. */
  harmless: boolean;
}

interface Parts {
  zero?: [unknown];
  create?: Ref;
  /** Absent if values are merged like accumulators. */
  add?: Omit<Merger, 'local'>;
  merge: Merger;
  finish?: Ref;
}

interface Merger extends Pick<Traits, 'mutates' | 'returns' | 'picks'> {
  ref: Ref;
  /** See `commutingNumbers`. */
  numbers?: number;
  local: RichReducer<unknown>;
}

let nextCheckId = 0;

function assemble(
  runtime: Runtime,
  shipment: Shipment,
  { zero, create, add, merge, finish }: Parts,
  checked = true,
): Combiner {
  const { origin } = shipment;
  const zeroRef = zero && shipment.value(zero[0]);
  const mode = runtime.settings.checkReducers;
  const check = (direct: boolean): LawCheck | undefined =>
    checked && mode !== 'off'
      ? { id: nextCheckId++, merge: merge.ref, zero: zeroRef, direct, fatal: mode === 'error' }
      : undefined;
  const { ref, mutates, returns, picks } = add ?? merge;
  // A zero is added once for each partition that has a key, which must make no difference either.
  const commutes = { numbers: (!zero || changesNothing(zero[0]) ? merge.numbers : 0) ?? 0 };
  return {
    origin,
    resources: shipment.resources,
    values: { zero: zeroRef, create, add: ref, mutates, returns, picks, check: check(!add), commutes, origin },
    // Accumulators come fresh from their blocks, so nothing else can see a change to them.
    partials: {
      add: merge.ref,
      mutates: 'none',
      returns: merge.returns,
      picks: merge.picks,
      check: check(true),
      commutes,
      origin,
    },
    merge: merge.local,
    zero: zero && [copy(zero[0])],
    harmless: checked && (merge.mutates !== 'any' || (merge.ref.kind === 'captured' && merge.ref.stateless)),
    finish,
  };
}

function changesNothing(zero: unknown, depth = 0): boolean {
  if (typeof zero !== 'object' || zero === null) return [0, 0n, Infinity, -Infinity].includes(zero as number);
  return depth < 4 && Object.values(zero).every((part) => changesNothing(part, depth + 1));
}

function mergerOf(reducer: Reducer<unknown>, shipment: Shipment): Merger {
  if (typeof reducer === 'function') {
    return {
      ...shipment.traits(reducer),
      ref: shipment.value(reducer),
      numbers: commutingNumbers(reducer),
      local: { reduce: (a, b) => reducer(a, b) },
    };
  }
  if (isAggregator(reducer) && !reducer.reduce) throw misplacedAggregator(shipment.origin);
  if (typeof reducer?.reduce !== 'function' || Array.isArray(reducer)) {
    throw invalidArgument(
      shipment.origin,
      'the reducer',
      'a function (a, b) => ... or an object with a reduce method',
      reducer,
    );
  }
  return {
    ...shipment.traits(reducer.reduce),
    ref: { ...shipment.value(reducer), method: 'reduce', lifecycle: true },
    local: reducer,
  };
}

/** For reduce and fold. */
export function reducing(runtime: Runtime, reducer: unknown, zero: [unknown] | undefined, origin: Origin): Combiner {
  const shipment = new Shipment(origin);
  return assemble(runtime, shipment, {
    zero,
    merge: mergerOf(keepingGetters(reducer as Reducer<unknown>, zero?.[0]), shipment),
  });
}

/** For aggregate, which starts from a zero, and combineByKey, which starts from a function of the first value. */
export function accumulating(
  runtime: Runtime,
  start: { zero: unknown } | { create: unknown },
  add: unknown,
  merge: unknown,
  origin: Origin,
): Combiner {
  if ('zero' in start && isAggregator(start.zero)) throw misplacedAggregator(origin);
  if ('zero' in start && add === undefined)
    throw invalidArgument(origin, 'a lone argument', 'an aggregator, such as aggregators.mean()', start.zero);
  const shipment = new Shipment(origin);
  const zero = 'zero' in start ? start.zero : undefined;
  return assemble(runtime, shipment, {
    ...('zero' in start ? { zero: [start.zero] } : { create: shipment.sync(start.create, 'createCombiner') }),
    add: mergerOf(keepingGetters(add as Reducer<unknown>, zero), shipment),
    merge: mergerOf(keepingGetters(merge as Reducer<unknown>, zero), shipment),
  });
}

function misplacedAggregator(origin: Origin): ThreadfoldError {
  return new ThreadfoldError(
    'INVALID_ARGUMENT',
    `${describeOrigin(origin)} takes functions here. Give an aggregator on its own to aggregate or aggregateByKey.`,
  );
}

export function isAggregator(value: unknown): value is AnyAggregator {
  return typeof (value as AnyAggregator | undefined)?.createAccumulator === 'function';
}

export function aggregating(runtime: Runtime, given: AnyAggregator, origin: Origin): Combiner {
  const aggregator = carefulAggregators.has(given) ? given : aggregatorKeepingGetters(given, origin);
  const shipment = new Shipment(origin);
  const [addTraits, mergeTraits] = (['add', 'merge', 'getResult'] as const).map((name) =>
    shipment.traits(aggregator[name], `the aggregator's ${name}`),
  );
  const whole = shipment.value(aggregator);
  const method = (name: keyof AnyAggregator): CapturedRef => ({ ...whole, method: name, lifecycle: true });
  const careful = carefulAggregators.has(aggregator);
  const { open, close } = aggregator as Partial<RichReducer<unknown>>;
  const isPure = careful || addTraits.mutates === 'none';
  const parts: Parts = {
    create: builtin(
      'aggregatorCreate',
      [],
      [builtin(isPure ? 'identity' : 'copy'), method('createAccumulator'), method('add')],
    ),
    add: {
      ref: builtin('aggregatorAdd', [], [method('add')]),
      mutates: isPure ? 'none' : 'any',
      returns: addTraits.returns,
    },
    merge: {
      ref: method('merge'),
      ...mergeTraits,
      numbers: commutingAggregators.has(aggregator) ? Infinity : undefined,
      local: { reduce: (a, b) => aggregator.merge(a, b), open: open?.bind(aggregator), close: close?.bind(aggregator) },
    },
    finish: method('getResult'),
  };
  return assemble(runtime, shipment, parts, !careful);
}

/** One made of the engine's own functions, which need no check, and whose accumulator is a number in any order. */
export function internal(refs: { create?: Ref; add: Ref; merge: Ref }, origin: Origin): KeyedCombiner {
  const common = { mutates: 'none', commutes: { numbers: 1 }, origin } as const;
  return {
    origin,
    resources: [],
    values: { create: refs.create, add: refs.add, ...common },
    partials: { add: refs.merge, ...common },
  };
}
