// Checks the arguments of the joins of keyed streams, and makes their plan nodes.
import type { Origin } from '@threadfold/engine';
import { invalid, milliseconds, misuse, optionsOf } from '../arguments.ts';
import type { FoldPlan, Outer } from '../plan/vertex.ts';
import type { IntervalJoinOptions, JoinOptions, OuterJoinOptions, WindowOptions } from '../types.ts';
import type { Handle } from './environment.ts';
import { type Grouping, KEYED_OPTIONS, windowed, withKeyedOperator, withKeyedOptions } from './reductions.ts';

export function joiningWithin(
  grouping: Grouping,
  options: IntervalJoinOptions<never> & OuterJoinOptions,
  origin: Origin,
): Handle {
  const given = optionsOf(options, ['before', 'after', 'outer', 'onLate', ...KEYED_OPTIONS], origin);
  const [before, after] = (['before', 'after'] as const).map((name) =>
    milliseconds(given[name] ?? 0, -Infinity, name, origin),
  );
  if (given.before === undefined && given.after === undefined)
    throw misuse(origin, "give its bounds, as in { before: '1m', after: '5m' }.");
  if (before + after < 0)
    throw misuse(origin, `no element can lie at most ${before} ms before another and at most ${after} ms after it.`);
  return joiningByTime(
    grouping,
    { kind: 'intervalJoin', before, after, outer: outerOf(given.outer, origin) },
    given,
    origin,
  );
}

export function joiningAsOf(grouping: Grouping, options: JoinOptions<never> | undefined, origin: Origin): Handle {
  return joiningByTime(
    grouping,
    { kind: 'asOfJoin' },
    optionsOf(options, ['onLate', ...KEYED_OPTIONS], origin),
    origin,
  );
}

function joiningByTime(grouping: Grouping, fold: FoldPlan, options: JoinOptions<never>, origin: Origin): Handle {
  if (!grouping.sides[0].input.hasEventTime)
    throw misuse(origin, 'both streams need event time. Call withEventTime before keyBy.');
  const onLate = options.onLate as Grouping['onLate'];
  return withKeyedOperator({ ...withKeyedOptions(grouping, options, origin), onLate }, fold, undefined, origin);
}

export function joiningInWindows(
  sides: Grouping,
  windows: unknown,
  options: (WindowOptions<never> & OuterJoinOptions) | undefined,
  origin: Origin,
): Handle {
  const { outer, ...others } = optionsOf(options, ['outer', 'allowedLateness', 'onLate', ...KEYED_OPTIONS], origin);
  const grouping = windowed(sides, windows, others, origin);
  if (grouping.windows?.kind === 'count') throw misuse(origin, 'a join needs windows of time, not countWindow.');
  return withKeyedOperator(grouping, { kind: 'windowJoin', outer: outerOf(outer, origin) }, undefined, origin);
}

function outerOf(outer: unknown, origin: Origin): Outer | undefined {
  if (outer === undefined || outer === 'left' || outer === 'full') return outer;
  throw invalid(origin, 'outer', "'left' or 'full'", outer);
}
