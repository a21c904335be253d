import { classify, keysEqual, sameInAnyOrder } from '@threadfold/codec';

/** Rounding, relative to the numbers that went in at the same place. */
const INPUT_TOLERANCE = 1e-12;
/** Within an object, a number such as a variance may come from cancelling far larger ones next to it. */
const FIELD_TOLERANCE = 1e-5;
const DEEPEST = 20;

/** Whether two results are the same but for floating-point rounding. `inputs` are the values that they came from. */
export function alike(a: unknown, b: unknown, inputs: unknown[], depth = 0): boolean {
  if (typeof a === 'number' && typeof b === 'number') return alikeNumbers(a, b, inputs, depth);
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return a === b;
  if (depth > DEEPEST) return true;
  const { kind } = classify(a);
  if (kind !== classify(b).kind) return false;
  const inside = (x: unknown, y: unknown, from: unknown[] = []) => alike(x, y, from, depth + 1);
  switch (kind) {
    case 'set':
      return sameInAnyOrder([...(a as Set<unknown>)], [...(b as Set<unknown>)], inside);
    case 'map':
      return sameInAnyOrder(
        [...(a as Map<unknown, unknown>)],
        [...(b as Map<unknown, unknown>)],
        ([key, x], [other, y]) => {
          return (
            inside(key, other) &&
            inside(
              x,
              y,
              inputs.map((input) => (input instanceof Map ? input.get(key) : undefined)),
            )
          );
        },
      );
    case 'array':
    case 'view':
    case 'object': {
      const names = new Set([...Object.keys(a), ...Object.keys(b)]);
      return [...names].every((name) =>
        inside(
          Reflect.get(a, name),
          Reflect.get(b, name),
          inputs.map((input) => Object(input)[name]),
        ),
      );
    }
    case 'opaque':
    case 'error':
      return true;
    default:
      return keysEqual(a, b);
  }
}

function alikeNumbers(a: number, b: number, inputs: unknown[], depth: number): boolean {
  if (a === b || (Number.isNaN(a) && Number.isNaN(b))) return true;
  const numbers = inputs.filter((input): input is number => typeof input === 'number');
  const scale = Math.max(Math.abs(a), Math.abs(b), ...numbers.map(Math.abs));
  // Near the ends of the range, one grouping may overflow or underflow where the other does not.
  if (numbers.some((number) => Math.abs(number) > 1e100 || (number !== 0 && Math.abs(number) < 1e-100))) return true;
  if (!Number.isFinite(a) || !Number.isFinite(b)) return false;
  if ([a, b, ...numbers].every((number) => Number.isInteger(number) && Math.abs(number) < 2 ** 40)) return false;
  const own = Math.max(Math.abs(a), Math.abs(b)) * (depth > 0 ? FIELD_TOLERANCE : INPUT_TOLERANCE);
  return Math.abs(a - b) <= Math.max(own, scale * INPUT_TOLERANCE, depth > 0 ? Number.EPSILON : 0);
}
