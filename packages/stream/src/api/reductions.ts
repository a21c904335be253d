import { aggregatorKeepingGetters, type Origin } from '@threadfold/engine';
import { idOf, invalid, limitOf, milliseconds, misuse, optionsOf } from '../arguments.ts';
import { KeyedOperator } from '../plan/extensions.ts';
import { type KeyedInput, keyedNode } from '../plan/nodes.ts';
import type { AggregatorLayout, FoldPlan } from '../plan/vertex.ts';
import type { KeyedOptions, Processor, StateOptions, StreamAggregator, WindowOptions } from '../types.ts';
import { isMerging, isWindows, type Windows } from '../windows.ts';
import type { Environment, Handle } from './environment.ts';
import { captureCode, mutationsOf } from './user-code.ts';

/** The arguments of `keyBy` and `window`, which are kept until a reduction makes a plan node of them. A join has two sides. */
export interface Grouping extends KeyedOptions {
  environment: Environment;
  sides: KeyedInput[];
  windows?: Windows;
  lateness?: number;
  ttl?: number;
  onLate?: (value: unknown) => unknown;
  layout?: AggregatorLayout;
}

export const KEYED_OPTIONS = ['id', 'version', 'migrate'] as const;

/** A window's options may be given to `window` or to the reduction after it, but each to only one. */
export function withKeyedOptions(grouping: Grouping, { id, version, migrate }: KeyedOptions, origin: Origin): Grouping {
  const given = { id: idOf(id, origin), version, migrate };
  if (version !== undefined && !(Number.isSafeInteger(version) && version >= 1))
    throw invalid(origin, 'version', 'a whole number from 1', version);
  if (migrate !== undefined) mutationsOf(migrate, 'migrate', origin);
  const twice = KEYED_OPTIONS.find((name) => given[name] !== undefined && grouping[name] !== undefined);
  if (twice) throw misuse(origin, `window has been given the option ${twice} already.`);
  return {
    ...grouping,
    id: given.id ?? grouping.id,
    version: version ?? grouping.version,
    migrate: migrate ?? grouping.migrate,
  };
}

/** Earlier releases ignored a window's second argument, so only an object counts, and it may have other properties. */
export const identified = (grouping: Grouping, options: KeyedOptions | undefined, origin: Origin) =>
  withKeyedOptions(grouping, Object(options), origin);

export function windowed(
  grouping: Grouping,
  windows: unknown,
  options: WindowOptions<never> | undefined,
  origin: Origin,
): Grouping {
  if (!isWindows(windows))
    throw invalid(origin, 'the windows', 'the result of tumbling, sliding, session or countWindow', windows);
  const {
    allowedLateness = 0,
    onLate,
    ...keyed
  } = optionsOf(options, ['allowedLateness', 'onLate', ...KEYED_OPTIONS], origin);
  const lateness = milliseconds(allowedLateness, 0, 'allowedLateness', origin);
  if ((lateness > 0 || onLate) && (windows.kind === 'count' || !grouping.sides[0].input.hasEventTime)) {
    const fix = windows.kind === 'count' ? 'Count windows ignore time.' : 'Call withEventTime before keyBy.';
    throw misuse(origin, `allowedLateness and onLate need event time, as nothing is late without it. ${fix}`);
  }
  return { ...withKeyedOptions(grouping, keyed, origin), windows, lateness, onLate: onLate as Grouping['onLate'] };
}

export function expiring(grouping: Grouping, options: StateOptions | undefined, origin: Origin): Grouping {
  const { ttl, ...keyed } = optionsOf(options, ['ttl', ...KEYED_OPTIONS], origin);
  return { ...withKeyedOptions(grouping, keyed, origin), ttl: limitOf(ttl, 'ttl', origin) };
}

export function withKeyedOperator(grouping: Grouping, fold: FoldPlan, value: unknown, origin: Origin): Handle {
  const { environment, sides, windows, lateness = 0, ttl = Infinity, onLate, id, version = 1, layout } = grouping;
  if (onLate !== undefined && typeof onLate !== 'function') throw invalid(origin, 'onLate', 'a function', onLate);
  const code = value === undefined ? undefined : captureCode(value, environment.library, origin);
  const migrate = grouping.migrate && captureCode(grouping.migrate, environment.library, origin);
  const operator = new KeyedOperator({ windows, lateness, ttl, fold, version, layout }, code, onLate, migrate);
  return { node: keyedNode(operator, sides, origin, id), environment };
}

export function reducing(grouping: Grouping, reducer: unknown, origin: Origin): Handle {
  const reduce = typeof reducer === 'function' ? reducer : (reducer as { reduce?: unknown } | undefined)?.reduce;
  if (typeof reduce !== 'function' || Array.isArray(reducer))
    throw invalid(origin, 'the reducer', 'a function (a, b) => ... or an object with a reduce method', reducer);
  return withKeyedOperator(
    grouping,
    { kind: 'reduce', mutates: mutationsOf(reduce, 'the reducer', origin) },
    reducer,
    origin,
  );
}

export function aggregating(grouping: Grouping, given: unknown, origin: Origin): Handle {
  if (typeof given !== 'object' || given === null)
    throw invalid(origin, 'its argument', 'an object with createAccumulator, add, merge and getResult', given);
  const isCareful = grouping.environment.library.isCareful(given);
  const written = given as StreamAggregator<unknown, unknown, unknown>;
  const aggregator = isCareful ? written : aggregatorKeepingGetters(written, origin);
  const check = (name: keyof typeof aggregator) => mutationsOf(aggregator[name], `the aggregator's ${name}`, origin);
  check('createAccumulator');
  const [add, getResult] = [check('add'), check('getResult')];
  const merge = isMerging(grouping.windows) ? check('merge') : 'any';
  const fold: FoldPlan = isCareful
    ? { kind: 'aggregate', add: 'own', merge, getResult: 'none' }
    : // `add` takes the accumulator second, so a function that changes only its first argument changes the value.
      { kind: 'aggregate', add: add === 'none' ? add : 'any', merge, getResult };
  return withKeyedOperator(
    { ...grouping, layout: grouping.environment.library.layoutOf(given) },
    fold,
    aggregator,
    origin,
  );
}

export function processing(grouping: Grouping, fn: unknown, origin: Origin): Handle {
  mutationsOf(fn, 'its function', origin);
  return withKeyedOperator(grouping, { kind: 'process' }, fn, origin);
}

export function processingEach(grouping: Grouping, given: unknown, origin: Origin): Handle {
  if (typeof given !== 'object' || given === null)
    throw invalid(origin, 'its argument', 'an object such as { onElement(value, context) {} }', given);
  const { onElement, onTimer } = given as Processor<unknown, unknown, unknown, unknown>;
  mutationsOf(onElement, 'onElement', origin);
  if (onTimer !== undefined) mutationsOf(onTimer, 'onTimer', origin);
  return withKeyedOperator(grouping, { kind: 'process' }, given, origin);
}
