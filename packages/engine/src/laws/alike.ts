import { classify, hashKey, keysEqual, sameInAnyOrder } from '@threadfold/codec';

/** Rounding, relative to the numbers that went in at the same place. */
const TOLERANCE = 1e-12;
const FLOAT32_TOLERANCE = 1e-6;
/** Within an object, a number may have been derived in many steps. */
const FIELD_TOLERANCE = 1e-7;
/** A field such as a variance carries the rounding of far larger ones next to it, such as the mean. */
const NEIGHBOUR_TOLERANCE = 16 * Number.EPSILON;
const DEEPEST = 20;

interface Place {
  /** What the inputs have at this place. */
  inputs: unknown[];
  depth: number;
  /** The largest number in the enclosing object. */
  neighbour: number;
  anyOrder: boolean;
}

/**
 * Whether two results are the same but for floating-point rounding. `inputs` are the values that they came from. With
 * `anyOrder`, arrays are taken for bags, as a heap or a list of distinct values is.
 */
export function alike(a: unknown, b: unknown, inputs: unknown[], anyOrder = false): boolean {
  return alikeAt(a, b, { inputs, depth: 0, neighbour: 0, anyOrder });
}

function alikeAt(a: unknown, b: unknown, place: Place): boolean {
  if (typeof a === 'number' && typeof b === 'number') return alikeNumbers(a, b, place);
  // Two functions made by the same code cannot be told apart.
  if (typeof a === 'function' && typeof b === 'function') return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (a === b || place.depth > DEEPEST) return true;
  const { kind } = classify(a);
  if (kind !== classify(b).kind) return false;
  const inside = (x: unknown, y: unknown, inputs: unknown[] = [], neighbour = 0) =>
    alikeAt(x, y, { inputs, depth: place.depth + 1, neighbour, anyOrder: place.anyOrder });
  switch (kind) {
    case 'set':
      return sameBags(a as Set<unknown>, b as Set<unknown>, inside);
    case 'map': {
      const [left, right] = [a, b] as Map<unknown, unknown>[];
      const inputsAt = (key: unknown) =>
        place.inputs.map((input) => (input instanceof Map ? input.get(key) : undefined));
      return sameBags(
        left.keys(),
        right.keys(),
        (x, y) => inside(x, y) && inside(left.get(x), right.get(y), inputsAt(x)),
      );
    }
    case 'array':
    case 'view':
    case 'object': {
      const neighbour = largestIn(Object.values(a));
      const sameAt = (name: string) =>
        inside(
          Reflect.get(a, name),
          Reflect.get(b, name),
          place.inputs.map((input) => Object(input)[name]),
          neighbour,
        );
      if ([...new Set([...Object.keys(a), ...Object.keys(b)])].every(sameAt)) return true;
      return kind === 'array' && place.anyOrder && sameBags(a as unknown[], b as unknown[], inside);
    }
    case 'opaque':
    case 'error':
      return true;
    default:
      return keysEqual(a, b);
  }
}

function sameBags(a: Iterable<unknown>, b: Iterable<unknown>, same: (x: unknown, y: unknown) => boolean): boolean {
  return sameInAnyOrder(byHash(a), byHash(b), same);
}

/** Lines equal items up, without which matching them would take quadratic time. */
function byHash(given: Iterable<unknown>): unknown[] {
  const items = [...given];
  try {
    const hashed = items.map((item) => ({ item, hash: hashKey(item) }));
    return hashed.sort((x, y) => x.hash - y.hash).map(({ item }) => item);
  } catch {
    return items;
  }
}

function largestIn(values: unknown[]): number {
  let largest = 0;
  for (const value of values) if (Number.isFinite(value)) largest = Math.max(largest, Math.abs(value as number));
  return largest;
}

function alikeNumbers(a: number, b: number, { inputs, depth, neighbour }: Place): boolean {
  if (a === b || (Number.isNaN(a) && Number.isNaN(b))) return true;
  const numbers = inputs.filter((input): input is number => typeof input === 'number');
  // Near the ends of the range, one grouping may overflow or underflow where the other does not.
  if (numbers.some((number) => Math.abs(number) > 1e100 || (number !== 0 && Math.abs(number) < 1e-100))) return true;
  if (!Number.isFinite(a) || !Number.isFinite(b)) return false;
  const all = [a, b, ...numbers];
  const float32 =
    Math.fround(a) === a && Math.fround(b) === b && numbers.every((number) => Math.fround(number) === number);
  if (all.every(Number.isInteger) && largestIn(all) < (float32 ? 2 ** 23 : 2 ** 40)) return false;
  const own = largestIn([a, b]);
  const ofField = Math.max(
    own * FIELD_TOLERANCE,
    Math.max(1, neighbour) * Math.max(1, Math.sqrt(own)) * NEIGHBOUR_TOLERANCE,
  );
  return (
    Math.abs(a - b) <= Math.max(largestIn(all) * (float32 ? FLOAT32_TOLERANCE : TOLERANCE), depth > 0 ? ofField : 0)
  );
}
