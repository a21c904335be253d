// A mock function of Vitest or Jest records its calls in the test runner, so it cannot be sent to a worker. A test harness
// calls the original functions, and captures them only to check that they could be sent. There a mock is let through.
import { ownValue } from '../values.ts';

let areAllowed = false;

/** What is captured during `work`, which must be synchronous, is not fit to be revived. */
export function allowingMocks<Result>(work: () => Result): Result {
  const before = areAllowed;
  areAllowed = true;
  try {
    return work();
  } finally {
    areAllowed = before;
  }
}

/** A built-in function that changes its argument, so that no analysis assumes anything of the mock. */
export function standInFor(fn: object): object | undefined {
  return areAllowed && ownValue(fn, '_isMockFunction') === true ? Object.assign : undefined;
}
