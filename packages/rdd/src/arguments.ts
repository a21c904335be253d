import { callSite } from '@threadfold/closure';
import { show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';

/** Where the user called an operator. Call it before the first `await`, while that call is still on the stack. */
export function originOf(operator: string): Origin {
  return { operator, site: callSite() };
}

export function invalidArgument(origin: Origin, name: string, expected: string, value: unknown): ThreadfoldError {
  return new ThreadfoldError(
    'INVALID_ARGUMENT',
    `${describeOrigin(origin)}: ${name} must be ${expected}, but it is ${show(value)}.`,
  );
}

export function integerFrom(least: number, value: unknown, name: string, origin: Origin): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw invalidArgument(origin, name, `a whole number of at least ${least}`, value);
}

export function partitionCount(value: unknown, origin: Origin): number {
  return integerFrom(1, value, 'the number of partitions', origin);
}

export function numberBetween(least: number, most: number, value: unknown, name: string, origin: Origin): number {
  if (typeof value === 'number' && Number.isFinite(value) && value >= least && value <= most) return value;
  const range = most < Infinity ? ` from ${least} to ${most}` : least > -Infinity ? ` of at least ${least}` : '';
  throw invalidArgument(origin, name, `a finite number${range}`, value);
}

export function flag(value: unknown, name: string, origin: Origin): boolean {
  if (typeof value === 'boolean') return value;
  throw invalidArgument(origin, name, 'true or false', value);
}
