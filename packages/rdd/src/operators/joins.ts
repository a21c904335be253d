import type { Origin, Pipeline, Source } from '@threadfold/engine';
import { builtin } from '../lineage/functions.ts';
import { Node } from '../lineage/node.ts';
import type { Partitioning } from '../lineage/partitioning.ts';
import { JoinChoice, type JoinSource } from './join-choice.ts';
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
  const sides = [left, right];
  const parents = sides.map((side) => partitionBy(side, partitioning, origin));
  const choice = JoinChoice.among(sides, parents, KEEPS[type], origin);
  return new Node(left.runtime, origin, {
    partitions: partitioning.buckets,
    partitioning: parents[0].partitioning,
    parents,
    records: Math.max(left.guessedRecords, right.guessedRecords),
    compute(partition, planner) {
      const inputs = parents.map(
        (parent, side) => choice?.inputOf(side, partition, planner) ?? planner.pipeline(parent, partition),
      );
      const source: JoinSource = { kind: 'join', inputs, keepLeft, keepRight, origin };
      if (choice) planner.chooseLater(source, (use, depth) => choice.choose(source, partition, planner, use, depth));
      return from(source);
    },
  });
}

/** As in Spark, the result is by default as wide as the left side. Of the right side, only the keys are shuffled. */
export function subtractByKey(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  const partitioning = partitioningFor(partitions, [left.partitions > 0 ? left : right], origin);
  const rightKeys = onePerKey(perRecordBuiltin(right, 'mapValues', builtin('one'), origin), partitioning, origin);
  return byKey([left, rightKeys], partitioning, origin, (inputs) => ({ kind: 'subtract', inputs, origin }));
}

export function subtract(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  return plainStep(subtractByKey(asKeys(left, origin), asKeys(right, origin), partitions, origin), 'keys', origin);
}

export function intersection(left: Node, right: Node, partitions: Partitions | undefined, origin: Origin): Node {
  const sides = [left, right].map((side) => asKeys(side, origin));
  const partitioning = partitioningFor(partitions, sides, origin);
  const distinctSides = sides.map((side) => onePerKey(side, partitioning, origin));
  const both = grouped(distinctSides, partitioning, false, origin);
  return plainStep(perRecordBuiltin(both, 'flatMapValues', builtin('onceIfBoth'), origin), 'keys', origin);
}
