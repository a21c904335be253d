import { aggregatorKeepingGetters, type Origin } from '@threadfold/engine';
import { invalid, limitOf, milliseconds, misuse, optionsOf } from '../arguments.ts';
import type { FoldPlan } from '../plan/vertex.ts';
import type { IntervalJoinOptions, Processor, StateOptions, StreamAggregator, WindowOptions } from '../types.ts';
import { isMerging, isWindows, type Windows } from '../windows.ts';
import type { Key, Node } from './graph.ts';
import { captureCode, mutationsOf } from './user-code.ts';

/** What `keyBy` and `window` have said, until a reduction makes a node of it. A join has two inputs. */
export interface Grouping {
  inputs: Node[];
  keys: Key[];
  windows?: Windows;
  lateness?: number;
  ttl?: number;
  onLate?: (value: unknown) => unknown;
}

export function windowed(
  grouping: Grouping,
  windows: unknown,
  options: WindowOptions<never> | undefined,
  origin: Origin,
): Grouping {
  if (!isWindows(windows))
    throw invalid(origin, 'the windows', 'the result of tumbling, sliding, session or countWindow', windows);
  const { allowedLateness = 0, onLate } = optionsOf(options, ['allowedLateness', 'onLate'], origin);
  const lateness = milliseconds(allowedLateness, 0, 'allowedLateness', origin);
  if ((lateness > 0 || onLate) && (windows.kind === 'count' || !grouping.inputs[0].timed)) {
    const fix = windows.kind === 'count' ? 'Count windows ignore time.' : 'Call withEventTime before keyBy.';
    throw misuse(origin, `allowedLateness and onLate need event time, as nothing is late without it. ${fix}`);
  }
  return { ...grouping, windows, lateness, onLate: onLate as Grouping['onLate'] };
}

export function expiring(grouping: Grouping, options: StateOptions | undefined, origin: Origin): Grouping {
  return { ...grouping, ttl: limitOf(optionsOf(options, ['ttl'], origin).ttl, 'ttl', origin) };
}

export function keyedNode(grouping: Grouping, fold: FoldPlan, value: unknown, origin: Origin): Node {
  const { inputs, keys, windows, lateness = 0, ttl = Infinity, onLate } = grouping;
  const [{ environment, timed }] = inputs;
  if (onLate !== undefined && typeof onLate !== 'function') throw invalid(origin, 'onLate', 'a function', onLate);
  const code = value === undefined ? undefined : captureCode(value, environment.library, origin);
  return {
    kind: 'keyed',
    keys,
    plan: { windows, lateness, ttl, fold },
    code,
    onLate,
    environment,
    origin,
    inputs,
    timed,
  };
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
  const isCareful = grouping.inputs[0].environment.library.isCareful(given);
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

export function processingEach(grouping: Grouping, given: unknown, origin: Origin): Node {
  if (typeof given !== 'object' || given === null)
    throw invalid(origin, 'its argument', 'an object such as { onElement(value, context) {} }', given);
  const { onElement, onTimer } = given as Processor<unknown, unknown, unknown, unknown>;
  mutationsOf(onElement, 'onElement', origin);
  if (onTimer !== undefined) mutationsOf(onTimer, 'onTimer', origin);
  return keyedNode(grouping, { kind: 'process' }, given, origin);
}

export function joiningWithin(grouping: Grouping, options: IntervalJoinOptions<never>, origin: Origin): Node {
  const given = optionsOf(options, ['before', 'after', 'onLate'], origin);
  const [before, after] = (['before', 'after'] as const).map((name) =>
    milliseconds(given[name] ?? 0, -Infinity, name, origin),
  );
  if (given.before === undefined && given.after === undefined)
    throw misuse(origin, "give its bounds, as in { before: '1m', after: '5m' }.");
  if (before + after < 0)
    throw misuse(origin, `no element can lie at most ${before} ms before another and at most ${after} ms after it.`);
  if (!grouping.inputs[0].timed) throw misuse(origin, 'both streams need event time. Call withEventTime before keyBy.');
  const onLate = given.onLate as Grouping['onLate'];
  return keyedNode({ ...grouping, onLate }, { kind: 'intervalJoin', before, after }, undefined, origin);
}
