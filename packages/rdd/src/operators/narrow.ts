import { warnOnce } from '@threadfold/closure';
import { MOST_PARTITIONS, show, ThreadfoldError } from '@threadfold/codec';
import { describeOrigin, type Origin, type Ref, type Step, skipsErrors, ZIP_ADVICE } from '@threadfold/engine';
import { checkOptions, flag, integerFrom, invalidArgument } from '../arguments.ts';
import { builtin, Shipment, warnOfIndex } from '../lineage/functions.ts';
import { allPartitions, Node } from '../lineage/node.ts';
import { samePartitioning } from '../lineage/partitioning.ts';
import { Preparation } from '../lineage/preparation.ts';
import type { Runtime } from '../scheduling/runtime.ts';
import type { StepOptions } from '../types.ts';
import { partitionSizes } from './results.ts';

type FunctionKind = 'map' | 'filter' | 'flatMap' | 'keyBy' | 'mapValues' | 'flatMapValues';

const KEEPS_KEYS = new Set<Step['kind']>(['filter', 'mapValues', 'flatMapValues']);

/** A step with one of the user's functions. */
export function perRecord(node: Node, kind: FunctionKind, fn: unknown, origin: Origin, options?: StepOptions): Node {
  const shipment = new Shipment(origin);
  const ref = shipment.sync(fn);
  warnOfIndex(fn, origin);
  // An array's `map` takes any object here, as its `this`.
  const stray = typeof options === 'object' && Object.keys(options ?? {}).find((name) => name !== 'onError');
  if (stray) warnOnce(`${describeOrigin(origin)} has no option ${show(stray)}, and ignores it. It takes onError.`);
  return withStep(node, { kind, fn: ref, origin, skips: skipsErrors(options, origin) }, origin, shipment);
}

/** A step with one of the engine's own functions. */
export function perRecordBuiltin(node: Node, kind: FunctionKind, fn: Ref, origin: Origin, shipment?: Shipment): Node {
  return withStep(node, { kind, fn, origin }, origin, shipment);
}

function withStep(node: Node, step: Step, origin: Origin, shipment?: Shipment): Node {
  return node.followedBy(origin, step, {
    resources: shipment?.resources,
    partitioning: KEEPS_KEYS.has(step.kind) ? node.partitioning : undefined,
  });
}

export function plainStep(node: Node, kind: 'keys' | 'values' | 'glom', origin: Origin): Node {
  return withStep(node, { kind, origin }, origin);
}

export function mapPartitions(node: Node, fn: unknown, withIndex: boolean, preserves: boolean, origin: Origin): Node {
  const shipment = new Shipment(origin);
  const ref = shipment.syncOrAsync(fn);
  const partitioning = flag(preserves, 'preservesPartitioning', origin) ? node.partitioning : undefined;
  const more = { resources: shipment.resources, partitioning };
  if (!withIndex) return node.followedBy(origin, { kind: 'mapPartitions', fn: ref, origin }, more);
  return node.followedByEach(
    origin,
    (partition) => [{ kind: 'mapPartitions', fn: builtin('withIndex', [partition], [ref]), origin }],
    more,
  );
}

/** A node with no records, whose tasks call the function for its effects. */
export function forEffect(node: Node, fn: unknown, wholePartition: boolean, origin: Origin): Node {
  const shipment = new Shipment(origin);
  const ref = shipment.syncOrAsync(fn);
  if (!wholePartition) warnOfIndex(fn, origin);
  const step: Step = wholePartition
    ? { kind: 'mapPartitions', fn: builtin('forEffect', [], [ref]), origin }
    : { kind: 'foreach', fn: ref };
  return withStep(node, step, origin, shipment);
}

export function pipe(
  node: Node,
  given: string | readonly string[],
  options: { env?: Record<string, string>; cwd?: string },
  origin: Origin,
): Node {
  checkOptions(options, ['env', 'cwd'], origin);
  const command = typeof given === 'string' ? [given] : given;
  if (!Array.isArray(command) || !command[0] || command.some((word) => typeof word !== 'string')) {
    throw invalidArgument(origin, 'the command', "a program and its arguments, such as ['grep', '-v', 'a b']", given);
  }
  return withStep(
    node,
    { kind: 'pipe', command: [...command], env: { ...options.env }, cwd: options.cwd, origin },
    origin,
  );
}

export function union(runtime: Runtime, nodes: Node[], origin: Origin): Node {
  const inputs = nodes.filter((node) => node.partitions > 0);
  const shared = inputs[0]?.partitioning;
  const partitioning = inputs.every((input) => samePartitioning(input.partitioning, shared)) ? shared : undefined;
  return new Node(runtime, origin, {
    operator: { kind: 'union', isCoPartitioned: partitioning !== undefined },
    inputs,
    partitions: partitioning?.buckets ?? inputs.reduce((total, input) => total + input.partitions, 0),
    partitioning,
  });
}

/** Joins neighbouring partitions, which keeps the order of the records. */
export function coalesce(node: Node, count: number, origin: Origin): Node {
  const partitions = Math.min(integerFrom(1, count, 'the number of partitions', origin), node.partitions);
  return new Node(node.runtime, origin, { operator: { kind: 'coalesce' }, inputs: [node], partitions });
}

export function cartesian(left: Node, right: Node, origin: Origin): Node {
  const product = left.partitions * right.partitions;
  const partitions = integerFrom(0, product, "the product of both sides' partitions", origin, MOST_PARTITIONS);
  return new Node(left.runtime, origin, { operator: { kind: 'cartesian' }, inputs: [left, right], partitions });
}

export function zip(left: Node, right: Node, origin: Origin): Node {
  const node = new Node(left.runtime, origin, {
    operator: { kind: 'zip' },
    inputs: [left, right],
    partitions: left.partitions,
  });
  if (left.partitions !== right.partitions) {
    const counts = `${left.partitions} and ${right.partitions}`;
    const message = `${describeOrigin(origin)} needs RDDs with equally many partitions, but they have ${counts}. ${ZIP_ADVICE}`;
    node.failure ??= { error: new ThreadfoldError('ZIP_MISMATCH', message) };
  }
  return node;
}

export function zipWithUniqueId(node: Node, origin: Origin): Node {
  return node.followedByEach(origin, (partition) => [
    { kind: 'map', fn: builtin('numbering', [partition, node.partitions]), origin },
  ]);
}

export function zipWithIndex(node: Node, origin: Origin): Node {
  const starts = [0];
  const preparation = new Preparation(async (job) => {
    const partitions = allPartitions(Math.max(0, node.partitions - 1));
    for (const [n, size] of (await partitionSizes(job, node, origin, { partitions, preview: true })).entries())
      starts[n + 1] = starts[n] + size;
  });
  return node.followedByEach(
    origin,
    (partition) => [{ kind: 'map', fn: builtin('numbering', [starts[partition], 1]), origin }],
    { preparation },
  );
}
