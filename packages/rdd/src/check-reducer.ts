import { types } from 'node:util';
import {
  breaksAssociativity,
  breaksCommutativity,
  breaksIdentity,
  type Counterexample,
  onCopies,
} from '@threadfold/engine';
import { checkOptions, invalidArgument, originOf } from './arguments.ts';
import { Shipment } from './lineage/functions.ts';
import type { Reducer } from './types.ts';

const MOST_TRIALS = 4096;

export interface ReducerReport<T> {
  associative: boolean;
  commutative: boolean;
  /** Whether the zero changes nothing; undefined if none was given. */
  identity: boolean | undefined;
  /** One for each law that fails. */
  counterexamples: Counterexample<T>[];
}

/**
 * Tests a reducer's laws on copies of the samples, allowing for floating-point rounding. Jobs need associativity and
 * a neutral zero; they keep order, so they do not need commutativity.
 * @example
 * checkReducer((a, b) => (a + b) / 2, [1, 2, 4]).associative; // false
 */
export function checkReducer<T>(
  reducer: Reducer<T>,
  samples: Iterable<T>,
  options: { zero?: T } = {},
): ReducerReport<T> {
  const origin = originOf('checkReducer');
  new Shipment(origin).traits(typeof reducer === 'function' ? reducer : reducer?.reduce, 'the reducer');
  checkOptions(options, ['zero'], origin);
  const values = typeof samples?.[Symbol.iterator] === 'function' ? [...samples] : [];
  if (values.length === 0) throw invalidArgument(origin, 'samples', 'a list of values, best three or more', samples);

  const rich = typeof reducer === 'function' ? { reduce: reducer } : reducer;
  const f = onCopies<T>((a, b) => rich.reduce(a, b));
  if (types.isAsyncFunction(rich.open))
    throw invalidArgument(
      origin,
      "the reducer's open",
      'synchronous (else open it yourself, and pass (a, b) => reducer.reduce(a, b))',
      rich.open,
    );
  rich.open?.({ partition: -1, attempt: 0 });
  try {
    const associativity = breaksAssociativity(f, values, MOST_TRIALS);
    const commutativity = breaksCommutativity(f, values, MOST_TRIALS);
    const identity = 'zero' in options ? breaksIdentity(f, values, options.zero as T) : undefined;
    return {
      associative: !associativity,
      commutative: !commutativity,
      identity: 'zero' in options ? !identity : undefined,
      counterexamples: [associativity, commutativity, identity].filter((found) => found !== undefined),
    };
  } finally {
    rich.close?.();
  }
}
