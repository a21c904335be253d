import { CALL_OPTIONS, type CallPolicy, callPolicyOf, type Origin, type Step, skipsErrors } from '@threadfold/engine';
import { destructuresSecond } from '@threadfold/ir';
import { checkOptions, integerFrom, MOST_ITEMS } from '../arguments.ts';
import { Shipment, warnOfIndex } from '../lineage/functions.ts';
import type { Node } from '../lineage/node.ts';
import type { BatchOptions, CallOptions } from '../types.ts';

const POLICY_OPTIONS = [...CALL_OPTIONS, 'onError'] as const;
const DEFAULT_SIZE = 100;

export function mapAsync(node: Node, fn: unknown, options: CallOptions, origin: Origin): Node {
  checkOptions(options, ['concurrency', ...POLICY_OPTIONS], origin);
  // A helper's optional second parameter would otherwise be given something that is not meant for it.
  const isTold =
    POLICY_OPTIONS.some((name) => options[name] !== undefined) ||
    (typeof fn === 'function' && destructuresSecond(fn as () => unknown));
  if (!isTold) warnOfIndex(fn, origin);
  return calling(node, fn, callPolicyOf(options, isTold, origin), { skips: skipsErrors(options, origin), origin });
}

export function mapBatches(node: Node, fn: unknown, options: BatchOptions, origin: Origin): Node {
  checkOptions(options, ['size', 'concurrency', ...POLICY_OPTIONS], origin);
  const batchSize = integerFrom(1, options.size ?? DEFAULT_SIZE, 'size', origin, MOST_ITEMS);
  return calling(node, fn, callPolicyOf(options, true, origin), {
    batchSize,
    skips: skipsErrors(options, origin),
    origin,
  });
}

function calling(
  node: Node,
  fn: unknown,
  calls: CallPolicy,
  rest: { batchSize?: number; skips: boolean; origin: Origin },
): Node {
  const shipment = new Shipment(rest.origin);
  const step: Step = { kind: 'mapAsync', fn: shipment.syncOrAsync(fn), calls, ...rest };
  return node.followedBy(rest.origin, step, { resources: shipment.resources });
}
