import { copy, keysEqual, type PairBatch, valuesOf } from '@threadfold/codec';
import { describeOrigin, findBrokenLaws, isSmallSample, MOST_SAMPLES } from '@threadfold/engine';
import type { AnyFunction, VertexOf } from '../plan/vertex.ts';
import { isMerging } from '../windows.ts';
import type { ControlEvent } from './control-events.ts';
import type { TaskContext } from './task-context.ts';

const MOST_KEYS = 3;
const MOST_LOOKED_AT = 1024;

/** Tries a reducer whose results windows merge on the first values of the first keys. It warns, or throws. */
export function checkLaws(
  { checkReducers, functions }: TaskContext,
  { windows, fold, code, origin }: VertexOf<'keyed'>,
  pairs: Pick<PairBatch, 'length' | 'keys' | 'values'>,
): ControlEvent[] {
  const merge = functions[code] as AnyFunction;
  // Calling it a few times more must have no effect.
  const isHarmless = fold.kind === 'reduce' && fold.mutates !== 'any' && typeof merge === 'function';
  if (checkReducers === 'off' || !isMerging(windows) || !isHarmless) return [];
  const length = Math.min(pairs.length, MOST_LOOKED_AT);
  const [keys, values] = [valuesOf(pairs.keys, length), valuesOf(pairs.values, length)];
  const groups: { key: unknown; samples: unknown[] }[] = [];
  for (let i = 0; i < length && isSmallSample(values[i]); i++) {
    const group = groups.find((each) => keysEqual(each.key, keys[i]));
    if (group && group.samples.length < MOST_SAMPLES) group.samples.push(copy(values[i]));
    else if (!group && groups.length < MOST_KEYS) groups.push({ key: keys[i], samples: [copy(values[i])] });
  }
  const probe = {
    merge,
    zero: undefined,
    groups: groups.map(({ samples }) => samples),
    origin,
    fatal: checkReducers === 'error',
  };
  return findBrokenLaws(probe).map(({ message }) => ({ kind: 'warning', topic: describeOrigin(origin), message }));
}
