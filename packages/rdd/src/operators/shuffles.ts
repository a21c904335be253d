import type { Origin, Pipeline } from '@threadfold/engine';
import { flag, invalidArgument, keyFunction, partitionCount } from '../arguments.ts';
import { Dataset } from '../lineage/dataset.ts';
import { Node } from '../lineage/node.ts';
import { type Partitioning, samePartitioning } from '../lineage/partitioning.ts';
import { perRecord, plainStep } from './narrow.ts';
import { rangePartitioning } from './partitioners.ts';

/** The records moved to the partitions that `partitioning` gives them, in their old order. */
export function shuffle(node: Node, partitioning: Partitioning, origin: Origin): Node {
  const dataset = new Dataset(node, { kind: 'shuffle', partitioning, origin });
  return new Node(node.runtime, origin, {
    partitions: partitioning.buckets,
    partitioning: partitioning.partitioner && partitioning,
    shuffles: [dataset],
    compute: (partition, planner): Pipeline => planner.read(dataset, partition),
  });
}

/** Shuffles only if the keys are not where they belong already. */
export function partitionBy(node: Node, partitioning: Partitioning, origin: Origin): Node {
  return samePartitioning(node.partitioning, partitioning) ? node : shuffle(node, partitioning, origin);
}

export function repartition(node: Node, count: number, origin: Origin): Node {
  const buckets = partitionCount(count, origin);
  return shuffle(node, { buckets, placement: () => ({ kind: 'spread', buckets }) }, origin);
}

/** PySpark's sorts by key take one last, and to ignore it would give the wrong order. */
export function refuseKeyFunction(keyOf: unknown, origin: Origin): void {
  if (keyOf !== undefined) throw invalidArgument(origin, 'a key function', 'given to sortBy or keyBy instead', keyOf);
}

export function sortWithinPartitions(node: Node, partitioning: Partitioning, ascending: boolean, origin: Origin): Node {
  const placed = partitionBy(node, partitioning, origin);
  return placed.followedBy(origin, [{ kind: 'sort', ascending: flag(ascending, 'ascending', origin), origin }], {
    partitioning: placed.partitioning,
  });
}

export function sortByKey(node: Node, ascending: boolean, count: number | undefined, origin: Origin): Node {
  const buckets = count === undefined ? node.partitions : partitionCount(count, origin);
  return sortWithinPartitions(node, rangePartitioning(node, buckets, ascending, origin), ascending, origin);
}

export function sortBy(
  node: Node,
  keyOf: unknown,
  ascending: boolean,
  count: number | undefined,
  origin: Origin,
): Node {
  return plainStep(
    sortByKey(perRecord(node, 'keyBy', keyFunction(keyOf, origin), origin), ascending, count, origin),
    'values',
    origin,
  );
}
