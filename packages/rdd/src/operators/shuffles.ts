import type { Origin, Pipeline } from '@threadfold/engine';
import { flag, invalidArgument, keyFunction, partitionCount } from '../arguments.ts';
import { Dataset } from '../lineage/dataset.ts';
import { Node } from '../lineage/node.ts';
import { type Partitioning, samePartitioning } from '../lineage/partitioning.ts';
import { perRecord, plainStep } from './narrow.ts';
import { rangePartitioning } from './partitioners.ts';

/** From so many pairs of a writer and a bucket on, blocks of so few records cost more than a second pass does. */
const MANY_BLOCKS = 1 << 14;
const FEW_RECORDS = 128;
const FEWEST_RELAYS = 8;

/** The records moved to the partitions that `partitioning` gives them, in their old order. */
export function shuffle(node: Node, partitioning: Partitioning, origin: Origin): Node {
  const { buckets } = partitioning;
  const reading = (dataset: Dataset, partitions: number, known?: Partitioning) =>
    new Node(node.runtime, origin, {
      partitions,
      partitioning: known,
      shuffles: [dataset],
      compute: (partition, planner): Pipeline => planner.read(dataset, partition),
    });
  const known = partitioning.partitioner && partitioning;
  const blocks = node.partitions * buckets;
  const relays = Math.max(FEWEST_RELAYS, node.runtime.backend.parallelism);
  if (
    blocks < MANY_BLOCKS ||
    node.guessedRecords >= FEW_RECORDS * blocks ||
    4 * relays > Math.min(buckets, node.partitions)
  )
    return reading(new Dataset(node, { kind: 'shuffle', partitioning, origin }), buckets, known);

  // Each relay gathers the records of some buckets from all writers, and makes one long run of blocks for each.
  const gathered = reading(new Dataset(node, { kind: 'shuffle', partitioning, relays, origin }), relays);
  const { partitioner } = partitioning;
  const onwards: Partitioning = {
    buckets,
    partitioner,
    isRelayed: true,
    placement: () => ({ kind: 'relayed', buckets }),
  };
  return reading(new Dataset(gathered, { kind: 'shuffle', partitioning: onwards, origin }), buckets, known);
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
