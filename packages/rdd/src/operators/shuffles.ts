import type { Directions, Origin } from '@threadfold/engine';
import { directions, flag, invalidArgument, keyFunction, partitionCount } from '../arguments.ts';
import { Exchange } from '../lineage/exchange.ts';
import { Node } from '../lineage/node.ts';
import { type Partitioning, samePartitioning } from '../lineage/partitioning.ts';
import { perRecord, plainStep } from './narrow.ts';
import { callsOut, rangePartitioning } from './partitioners.ts';

/** The records moved to the partitions that `partitioning` gives them, in their old order. */
export function shuffle(input: Node, partitioning: Partitioning, origin: Origin, isForSort = false): Node {
  const node = new Node(input.runtime, origin, {
    operator: { kind: 'exchange', distribution: isForSort ? 'sort' : partitioning.isHash ? 'hash' : 'other' },
    inputs: [input],
    partitions: partitioning.buckets,
    partitioning: partitioning.partitioner && partitioning,
  });
  node.exchange = new Exchange(input, partitioning, origin);
  return node;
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

function sorted(placed: Node, ascending: Directions, origin: Origin): Node {
  return placed.followedBy(origin, { kind: 'sort', ascending, origin }, { partitioning: placed.partitioning });
}

export function sortWithinPartitions(node: Node, partitioning: Partitioning, ascending: boolean, origin: Origin): Node {
  return sorted(partitionBy(node, partitioning, origin), flag(ascending, 'ascending', origin), origin);
}

export function sortByKey(node: Node, given: Directions, count: number | undefined, origin: Origin): Node {
  const buckets = count === undefined ? node.partitions : partitionCount(count, origin);
  const ascending = directions(given, origin);
  // A node of the sort's own may be stored between the sampling and the shuffle.
  const input = node.origin !== origin && callsOut(node) ? node.followedBy(origin, { kind: 'pairs', origin }) : node;
  return sorted(shuffle(input, rangePartitioning(input, buckets, ascending, origin), origin, true), ascending, origin);
}

export function sortBy(
  node: Node,
  keyOf: unknown,
  ascending: Directions,
  count: number | undefined,
  origin: Origin,
): Node {
  return plainStep(
    sortByKey(perRecord(node, 'keyBy', keyFunction(keyOf, origin), origin), ascending, count, origin),
    'values',
    origin,
  );
}
