import { copy } from '@threadfold/codec';
import { alike } from './alike.ts';

export type Merge<T> = (a: T, b: T) => T;

/** Values for which a law fails, and the two results that should have been equal. */
export interface Counterexample<T> {
  law: 'associativity' | 'commutativity' | 'identity';
  values: T[];
  left: T;
  right: T;
}

/** The reducer on copies, so that one that mutates spoils no sample. */
export function onCopies<T>(merge: Merge<T>): Merge<T> {
  return (a, b) => merge(copy(a), copy(b));
}

function differing<T>(law: Counterexample<T>['law'], values: T[], left: T, right: T): Counterexample<T> | undefined {
  return alike(left, right, values) ? undefined : { law, values, left, right };
}

/** Looks for f(f(a, b), c) ≠ f(a, f(b, c)), trying distinct samples first, as those make the clearest message. */
export function breaksAssociativity<T>(
  f: Merge<T>,
  samples: readonly T[],
  mostTrials: number,
): Counterexample<T> | undefined {
  const count = samples.length;
  let trials = 0;
  for (let near = 1; near <= count; near++) {
    for (let far = 1; far <= count; far++) {
      for (let first = 0; first < count; first++) {
        if (trials++ >= mostTrials) return undefined;
        const [a, b, c] = [first, first + near, first + near + far].map((index) => samples[index % count]);
        const found = differing('associativity', [a, b, c], f(f(a, b), c), f(a, f(b, c)));
        if (found) return found;
      }
    }
  }
  return undefined;
}

/** Looks for f(a, b) ≠ f(b, a). */
export function breaksCommutativity<T>(
  f: Merge<T>,
  samples: readonly T[],
  mostTrials: number,
): Counterexample<T> | undefined {
  let trials = 0;
  for (let gap = 1; gap < samples.length; gap++) {
    for (let first = 0; first + gap < samples.length && trials++ < mostTrials; first++) {
      const [a, b] = [samples[first], samples[first + gap]];
      const found = differing('commutativity', [a, b], f(a, b), f(b, a));
      if (found) return found;
    }
  }
  return undefined;
}

/** Looks for f(zero, a) ≠ a or f(a, zero) ≠ a. The counterexample's values are the two arguments. */
export function breaksIdentity<T>(f: Merge<T>, samples: readonly T[], zero: T): Counterexample<T> | undefined {
  for (const a of samples) {
    const found = differing('identity', [zero, a], f(zero, a), a) ?? differing('identity', [a, zero], f(a, zero), a);
    if (found) return found;
  }
  return undefined;
}
