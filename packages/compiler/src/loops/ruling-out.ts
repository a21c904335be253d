import type { ColumnBounds } from '@threadfold/codec';
import { CALLS } from '../evaluate/calls.ts';
import { TooLong } from '../evaluate/code.ts';
import { dateAt } from '../evaluate/library/dates.ts';
import { Machine } from '../evaluate/machine.ts';
import { constant, scalar, type Value } from '../evaluate/values.ts';
import { afterStep, isRefusal } from './compiled-steps.ts';
import type { Flowing, LoopStep } from './types.ts';

/**
 * Gives a test of whether rows within some bounds need not be read: the steps are run on the bounds themselves, and
 * must come to a filter that is sure to drop the row, with nothing on the way that could fail or have an effect.
 */
export function rulingOut(steps: LoopStep[]): (columns: ReadonlyMap<string, ColumnBounds>) => boolean {
  let isUseful = steps.some(({ kind }) => kind === 'filter');
  return (columns) => {
    if (!isUseful) return false;
    const m = new Machine(false, CALLS);
    let record: Flowing | undefined = {
      whole: m.make(
        'object',
        [...columns].map(([name, bounds]) => [name, within(m, bounds)]),
      ),
    };
    try {
      for (let n = 0; n < steps.length && record; n++) record = afterStep(m, steps[n], record);
    } catch (error) {
      if (!(isRefusal(error) || error instanceof TooLong)) throw error;
    }
    isUseful = m.usedRanges || !record;
    return !record && m.exits === 0;
  };
}

/** The code of these values is never run. */
function within(m: Machine, { type, min, max, hasNulls, hasNaNs }: ColumnBounds): Value {
  const range = min === undefined || max === undefined ? undefined : { min, max, nan: hasNaNs };
  if (type === 'other') return scalar('any', m.name('column'));
  const words = type === 'bigint' ? ([m.name('low'), m.name('high')] as [string, string]) : undefined;
  const leaf = scalar(type === 'date' ? 'number' : type, m.name('column'), { range, words });
  const value = type === 'date' ? dateAt(m, leaf) : leaf;
  return hasNulls ? { kind: 'choice', test: m.name('isNull'), yes: constant(null), no: value } : value;
}
