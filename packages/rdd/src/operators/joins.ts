import type { Origin, Pipeline, Ref, Source } from '@threadfold/engine';
import { builtin } from '../lineage/functions.ts';
import { Node } from '../lineage/node.ts';
import type { Partitioning } from '../lineage/partitioning.ts';
import { asKeys, onePerKey, type Partitions } from './keyed.ts';
import { perRecordBuiltin, plainStep } from './narrow.ts';
import { partitioningFor } from './partitioners.ts';
import { partitionBy } from './shuffles.ts';
import { from } from './sources.ts';

/** Shuffles only the inputs whose keys are not in place already. */
function byKey(
  nodes: Node[],
  partitioning: Partitioning,
  origin: Origin,
  source: (inputs: Pipeline[]) => Source,
): Node {
  const parents = nodes.map((node) => partitionBy(node, partitioning, origin));
  return new Node(nodes[0].runtime, origin, {
    partitions: partitioning.buckets,
    partitioning: parents[0].partitioning,
    parents,
    compute: (partition, planner) => from(source(parents.map((parent) => planner.pipeline(parent, partition)))),
  });
}

function grouped(nodes: Node[], partitioning: Partitioning, flat: boolean, origin: Origin): Node {
  return byKey(nodes, partitioning, origin, (inputs) => ({ kind: 'group', inputs, flat, origin }));
}

export function groupByKey(node: Node, partitions: Partitions | undefined, origin: Origin): Node {
  return grouped([node], partitioningFor(partitions, [node], origin), true, origin);
}

export function cogroup(nodes: Node[], partitions: Partitions | undefined, origin: Origin): Node {
  return grouped(nodes, partitioningFor(partitions, nodes, origin), false, origin);
}

function expanded(nodes: Node[], partitioning: Partitioning, expand: Ref, origin: Origin): Node {
  return perRecordBuiltin(grouped(nodes, partitioning, false, origin), 'flatMapValues', expand, origin);
}

const KEEPS = { inner: [false, false], left: [true, false], right: [false, true], full: [true, true] };

export function join(
  left: Node,
  right: Node,
  type: keyof typeof KEEPS,
  partitions: Partitions | undefined,
  origin: Origin,
): Node {
  const [keepLeft, keepRight] = KEEPS[type];
  const partitioning = partitioningFor(partitions, [left, right], origin);
  return byKey([left, right], partitioning, origin, (inputs) => ({
    kind: 'join',
    inputs,
    keepLeft,
    keepRight,
    origin,
  }));
}

/** As in Spark, the result is by default as wide as the left side. Of the right side, only the keys are shuffled. */
export function subtractByKey(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  const partitioning = partitioningFor(partitions, [left.partitions > 0 ? left : right], origin);
  const rightKeys = onePerKey(perRecordBuiltin(right, 'mapValues', builtin('one'), origin), partitioning, origin);
  return expanded([left, rightKeys], partitioning, builtin('onlyLeft'), origin);
}

export function subtract(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  return plainStep(subtractByKey(asKeys(left, origin), asKeys(right, origin), partitions, origin), 'keys', origin);
}

export function intersection(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  const sides = [left, right].map((side) => asKeys(side, origin));
  const partitioning = partitioningFor(partitions, sides, origin);
  const distinctSides = sides.map((side) => onePerKey(side, partitioning, origin));
  return plainStep(expanded(distinctSides, partitioning, builtin('onceIfBoth'), origin), 'keys', origin);
}
