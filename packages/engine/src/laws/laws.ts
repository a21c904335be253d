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

function differing<T>(
  law: Counterexample<T>['law'],
  values: T[],
  left: T,
  right: T,
  anyOrder = false,
): Counterexample<T> | undefined {
  return alike(left, right, values, anyOrder) ? undefined : { law, values, left, right };
}

/** Looks for f(f(a, b), c) ≠ f(a, f(b, c)), trying distinct samples first, as those make the clearest message. */
export function breaksAssociativity<T>(
  f: Merge<T>,
  samples: readonly T[],
  mostTrials: number,
  anyOrder = false,
): Counterexample<T> | undefined {
  const count = samples.length;
  let trials = 0;
  for (let near = 1; near <= count; near++) {
    for (let far = 1; far <= count; far++) {
      for (let first = 0; first < count; first++) {
        if (trials++ >= mostTrials) return undefined;
        const [a, b, c] = [first, first + near, first + near + far].map((index) => samples[index % count]);
        const found = differing('associativity', [a, b, c], f(f(a, b), c), f(a, f(b, c)), anyOrder);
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
export function breaksIdentity<T>(
  f: Merge<T>,
  samples: readonly T[],
  zero: T,
  leftOnly = false,
): Counterexample<T> | undefined {
  const changing = (a: T): Counterexample<T> | undefined => {
    for (const values of leftOnly
      ? [[zero, a]]
      : [
          [zero, a],
          [a, zero],
        ]) {
      const left = f(values[0], values[1]);
      if (!alike(left, a, [a], true)) return { law: 'identity', values, left, right: a };
    }
    return undefined;
  };
  for (const a of samples) {
    const found = changing(a);
    // A reducer may tidy its input, as top-k sorts and shortens it, which is no fault of the zero.
    if (found && (changing(f(a, a)) || changing(found.left))) return found;
  }
  return undefined;
}

/** How values get into an accumulator of another type. Neither function may change a value. */
export interface Folding {
  create(value: unknown): unknown;
  add(accumulator: unknown, value: unknown): unknown;
}

/** Looks for two values that give one result within a partition, and another when they are merged from two. */
export function breaksSplitting(f: Merge<unknown>, { create, add }: Folding, samples: readonly unknown[]) {
  for (const [n, a] of samples.entries()) {
    const b = samples[(n + 1) % samples.length];
    const inputs = [create(a), create(b)];
    const [left, right] = [add(create(a), b), f(inputs[0], inputs[1])];
    const same = (x: unknown, y: unknown) => alike(x, y, inputs, true);
    // Adding may leave the tidying to the merge.
    if (!same(left, right) && !same(f(left, inputs[0]), f(right, inputs[0]))) return { values: [a, b], left, right };
  }
  return undefined;
}

/** Looks for a result that the reducer cannot take again, as when it adds up a field of objects or returns nothing. */
export function breaksClosure(f: Merge<unknown>, samples: readonly unknown[]) {
  const [a, b = a] = samples;
  const left = f(a, b);
  if (left === undefined && samples.every((sample) => sample !== undefined && sample !== null))
    return { values: [a, b], left, right: undefined };
  const lost = typeof a === 'object' && Number.isFinite(left) && Number.isNaN(f(left, a));
  return lost ? { values: [a, b], left, right: undefined } : undefined;
}
