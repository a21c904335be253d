import { copy, keysEqual } from '@threadfold/codec';
import { findBrokenLaws, isSmallSample, MOST_SAMPLES } from '@threadfold/engine';
import type { NodeOf } from '../api/graph.ts';
import type { AnyFunction } from '../plan.ts';
import { isMerging } from '../windows.ts';

const MOST_KEYS = 3;
const MOST_RECORDS = 4096;

/** Whether windows merge this reducer's results, and calling it a few times more can have no effect. */
export function isCheckable({ plan }: NodeOf<'keyed'>): boolean {
  const { windows, fold, code } = plan;
  return isMerging(windows) && fold.kind === 'reduce' && fold.mutates !== 'any' && typeof code.original === 'function';
}

/** Tries the reducer on the first values of the first keys. Returns warnings, or throws if `fatal`. */
export function checkLaws(
  { origin }: NodeOf<'keyed'>,
  merge: AnyFunction,
  keyOf: AnyFunction,
  values: readonly unknown[],
  fatal: boolean,
): string[] {
  const groups: { key: unknown; samples: unknown[] }[] = [];
  for (const value of values.slice(0, MOST_RECORDS)) {
    const key = keyOf(value);
    const group = groups.find((each) => keysEqual(each.key, key));
    if (group ? group.samples.length >= MOST_SAMPLES : groups.length >= MOST_KEYS) continue;
    if (!isSmallSample(value)) break;
    if (group) group.samples.push(copy(value));
    else groups.push({ key, samples: [copy(value)] });
  }
  const probe = { merge, zero: undefined, groups: groups.map(({ samples }) => samples), origin, fatal };
  return findBrokenLaws(probe).map(({ message }) => message);
}
