import { aggregatorKeepingGetters, type Origin } from '@threadfold/engine';
import { invalid, milliseconds, misuse, optionsOf } from '../arguments.ts';
import type { FoldPlan } from '../plan.ts';
import type { StreamAggregator, WindowOptions } from '../types.ts';
import { isByTime, isMerging, isWindows, type Windows } from '../windows.ts';
import type { Node, UserCode } from './graph.ts';
import { captureCode, mutationsOf } from './user-code.ts';

/** What `keyBy` and `window` have said, until a reduction makes a node of it. */
export interface Grouping {
  input: Node;
  key: UserCode;
  keyOrigin: Origin;
  windows?: Windows;
  lateness?: number;
  onLate?: (value: unknown) => unknown;
}

export function windowed(
  grouping: Grouping,
  windows: unknown,
  options: WindowOptions<unknown> | undefined,
  origin: Origin,
): Grouping {
  if (!isWindows(windows))
    throw invalid(origin, 'its first argument', 'the result of tumbling, sliding, session or countWindow', windows);
  const { allowedLateness = 0, onLate } = optionsOf(options, ['allowedLateness', 'onLate'], origin);
  const lateness = milliseconds(allowedLateness, 0, 'allowedLateness', origin);
  if (onLate !== undefined && typeof onLate !== 'function') throw invalid(origin, 'onLate', 'a function', onLate);
  if ((lateness > 0 || onLate) && !(isByTime(windows) && grouping.input.timed)) {
    const fix = isByTime(windows) ? 'Call withEventTime before keyBy.' : 'Count windows ignore time.';
    throw misuse(origin, `allowedLateness and onLate need event time, as nothing is late without it. ${fix}`);
  }
  return { ...grouping, windows, lateness, onLate };
}

function keyedNode(grouping: Grouping, fold: FoldPlan, value: unknown, origin: Origin): Node {
  const { input, key, keyOrigin, windows, lateness = 0, onLate } = grouping;
  const { environment, timed } = input;
  const code = captureCode(value, environment, origin);
  const plan = { origin, windows, lateness, returnsLate: onLate !== undefined, fold, code, steps: [] };
  return { kind: 'keyed', key, keyOrigin, plan, onLate, environment, origin, inputs: [input], timed };
}

export function reducing(grouping: Grouping, reducer: unknown, origin: Origin): Node {
  const reduce = typeof reducer === 'function' ? reducer : (reducer as { reduce?: unknown } | undefined)?.reduce;
  if (typeof reduce !== 'function' || Array.isArray(reducer))
    throw invalid(origin, 'the reducer', 'a function (a, b) => ... or an object with a reduce method', reducer);
  return keyedNode(grouping, { kind: 'reduce', mutates: mutationsOf(reduce, 'the reducer', origin) }, reducer, origin);
}

export function aggregating(grouping: Grouping, given: unknown, origin: Origin): Node {
  if (typeof given !== 'object' || given === null)
    throw invalid(origin, 'its argument', 'an object with createAccumulator, add, merge and getResult', given);
  const isCareful = grouping.input.environment.isCareful(given);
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
  return keyedNode(grouping, fold, aggregator, origin);
}

export function processing(grouping: Grouping, fn: unknown, origin: Origin): Node {
  mutationsOf(fn, 'its function', origin);
  return keyedNode(grouping, { kind: 'process' }, fn, origin);
}
