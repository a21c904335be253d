import { MOST_PARTITIONS, ThreadfoldError } from '@threadfold/codec';
import {
  type Directions,
  describeOrigin,
  integerFrom,
  invalidArgument,
  numberBetween,
  type Origin,
  originOf,
} from '@threadfold/engine';

export { integerFrom, invalidArgument, numberBetween, originOf };

/** For a count of things that are all made at once, in one array. */
export const MOST_ITEMS = 1 << 24;

export function partitionCount(value: unknown, origin: Origin): number {
  return integerFrom(1, value, 'the number of partitions', origin, MOST_PARTITIONS);
}

export function flag(value: unknown, name: string, origin: Origin): boolean {
  if (typeof value === 'boolean') return value;
  throw invalidArgument(origin, name, 'true or false', value);
}

/** Refuses what is not an object with only these names, as a misspelt option would else be ignored. */
export function checkOptions(options: unknown, names: string[], origin: Origin): void {
  if (typeof options === 'object' && options !== null && Object.keys(options).every((name) => names.includes(name)))
    return;
  throw invalidArgument(origin, 'its options', `an object with any of { ${names.join(', ')} }`, options);
}

/** A comparator, as `Array.prototype.sort` takes, would give every record the key NaN and sort nothing. */
export function keyFunction<T>(fn: T, origin: Origin): T {
  if (typeof fn !== 'function' || fn.length < 2 || String(fn).endsWith('{ [native code] }')) return fn;
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `${describeOrigin(origin)} was given a function of ${fn.length} arguments, but it takes no comparator. Give the key of one record, such as (x) => x.year or (x) => [x.year, x.name].`,
  );
}

/** The direction of a sort, or one for each part of an array key. */
export function directions(value: unknown, origin: Origin): Directions {
  if (typeof value === 'boolean') return value;
  if (Array.isArray(value) && value.length > 0 && [...value].every((each) => typeof each === 'boolean'))
    return [...value];
  throw invalidArgument(
    origin,
    'ascending',
    'true or false, or one of those for each part of the key, such as [true, false]',
    value,
  );
}
