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
