import { callSite } from '@threadfold/closure';
import { show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin } from './failure.ts';
import type { Origin } from './plan.ts';

/** Where the user called an operator. Call it before the first `await`, while that call is still on the stack. */
export function originOf(operator: string): Origin {
  return { operator, site: callSite() };
}

export function misuse(origin: Origin, problem: string): ThreadfoldError {
  return new ThreadfoldError('INVALID_ARGUMENT', `${describeOrigin(origin)}: ${problem}`);
}

export function invalidArgument(origin: Origin, name: string, expected: string, value: unknown): ThreadfoldError {
  return misuse(origin, `${name} must be ${expected}, but it is ${show(value)}.`);
}

export function integerFrom(least: number, value: unknown, name: string, origin: Origin, most = Infinity): number {
  if (!Number.isSafeInteger(value) || (value as number) < least)
    throw invalidArgument(origin, name, `a whole number of at least ${least}`, value);
  if ((value as number) > most) throw invalidArgument(origin, name, `at most ${most.toLocaleString('en-US')}`, value);
  return value as number;
}

export function numberBetween(least: number, most: number, value: unknown, name: string, origin: Origin): number {
  if (typeof value === 'number' && Number.isFinite(value) && value >= least && value <= most) return value;
  const range = most < Infinity ? ` from ${least} to ${most}` : least > -Infinity ? ` of at least ${least}` : '';
  throw invalidArgument(origin, name, `a finite number${range}`, value);
}

export function skipsErrors(options: { onError?: unknown } | undefined, origin: Origin): boolean {
  const onError = options?.onError ?? 'fail';
  if (onError !== 'skip' && onError !== 'fail') throw invalidArgument(origin, 'onError', "'skip' or 'fail'", onError);
  return onError === 'skip';
}
