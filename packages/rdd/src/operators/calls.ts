import { destructuresSecond } from '@threadfold/compiler';
import { type CallPolicy, type Duration, milliseconds, type Origin, type Step } from '@threadfold/engine';
import { checkOptions, integerFrom, invalidArgument, MOST_ITEMS, numberBetween, skipsErrors } from '../arguments.ts';
import { Shipment, warnOfIndex } from '../lineage/functions.ts';
import type { Node } from '../lineage/node.ts';
import type { BatchOptions, CallOptions } from '../types.ts';

const POLICY_OPTIONS = ['retries', 'retryDelay', 'timeout', 'rateLimit', 'onError'] as const;
const DEFAULT = { concurrency: 8, size: 100, retryDelay: 200 };
const MOST_BY_RATE = 1024;
/** Node's timers hold no more. */
const LONGEST_MS = 2 ** 31 - 1;

export function mapAsync(node: Node, fn: unknown, options: CallOptions, origin: Origin): Node {
  checkOptions(options, ['concurrency', ...POLICY_OPTIONS], origin);
  // A helper's optional second parameter would otherwise be given something that is not meant for it.
  const isTold =
    POLICY_OPTIONS.some((name) => options[name] !== undefined) ||
    (typeof fn === 'function' && destructuresSecond(fn as () => unknown));
  if (!isTold) warnOfIndex(fn, origin);
  return calling(node, fn, policyOf(options, isTold, origin), { skips: skipsErrors(options, origin), origin });
}

export function mapBatches(node: Node, fn: unknown, options: BatchOptions, origin: Origin): Node {
  checkOptions(options, ['size', 'concurrency', ...POLICY_OPTIONS], origin);
  const batchSize = integerFrom(1, options.size ?? DEFAULT.size, 'size', origin, MOST_ITEMS);
  return calling(node, fn, policyOf(options, true, origin), { batchSize, skips: skipsErrors(options, origin), origin });
}

function calling(
  node: Node,
  fn: unknown,
  calls: CallPolicy,
  rest: { batchSize?: number; skips: boolean; origin: Origin },
): Node {
  const shipment = new Shipment(rest.origin);
  const step: Step = { kind: 'mapAsync', fn: shipment.syncOrAsync(fn), calls, ...rest };
  return node.followedBy(rest.origin, [step], { resources: shipment.resources });
}

function policyOf(options: CallOptions, isTold: boolean, origin: Origin): CallPolicy {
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
