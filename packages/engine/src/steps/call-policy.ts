import { type Duration, milliseconds } from '../duration.ts';
import { integerFrom, invalidArgument, numberBetween } from '../origin.ts';
import type { CallPolicy, Origin } from '../plan.ts';

/** How the calls of an asynchronous function are made. */
export interface CallLimits {
  /** The most calls in flight in each task, or in a stream. Default: 8, or with a `rateLimit`, a second's worth up to 1,024. */
  concurrency?: number;
  /** How often a call that fails or times out is made again. Default: 0. */
  retries?: number;
  /** The wait before the first retry. It doubles for each further one, up to 30 s. Default: 200 ms. */
  retryDelay?: Duration;
  /** How long one call may take before it fails and its signal aborts. Default: no limit. */
  timeout?: Duration;
  /** The most calls a second, retries included, in the whole job. Default: no limit. */
  rateLimit?: number;
}

/** With any of these, the function is told of the call that it is in. */
export const CALL_OPTIONS = ['retries', 'retryDelay', 'timeout', 'rateLimit'] as const;
const DEFAULT = { concurrency: 8, retryDelay: 200 };
const MOST_BY_RATE = 1024;
/** Node's timers hold no more. */
const LONGEST_MS = 2 ** 31 - 1;

export function callPolicyOf(options: CallLimits, isTold: boolean, origin: Origin): CallPolicy {
  const { retries, retryDelay = DEFAULT.retryDelay, timeout, rateLimit } = options;
  const time = (value: Duration, least: number, name: string) => {
    const ms = milliseconds(value, least, name, origin);
    if (ms > LONGEST_MS) throw invalidArgument(origin, name, 'at most 24 days', value);
    return ms;
  };
  const rate =
    rateLimit === undefined
      ? undefined
      : { id: crypto.randomUUID(), perSecond: numberBetween(0.0001, 1e9, rateLimit, 'rateLimit', origin) };
  // The rate is the only limit then, even if one task has all the records.
  const byRate = Math.min(MOST_BY_RATE, Math.ceil(rate?.perSecond ?? 0));
  return {
    concurrency: integerFrom(1, options.concurrency ?? Math.max(DEFAULT.concurrency, byRate), 'concurrency', origin),
    retries: retries === undefined ? undefined : integerFrom(0, retries, 'retries', origin),
    retryDelay: time(retryDelay, 0, 'retryDelay'),
    timeout: timeout === undefined ? undefined : time(timeout, 1, 'timeout'),
    rate,
    isTold,
  };
}
