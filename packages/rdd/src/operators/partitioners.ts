import { batchOf, compareKeys, ThreadfoldError } from '@threadfold/codec';
import {
  checkedBucketCount,
  compareInOrder,
  type Directions,
  hashBucket,
  isElementStep,
  type Origin,
  type Reservoir,
  rangeBucket,
} from '@threadfold/engine';
import { allHavePurity, nodesOfStage, stepOf, stepsOf } from '@threadfold/plan';
import { nodeOf } from '../api/handle.ts';
import type { RDD } from '../api/rdd.ts';
import { flag, invalidArgument, originOf, partitionCount } from '../arguments.ts';
import { builtin, Shipment } from '../lineage/functions.ts';
import type { Node } from '../lineage/node.ts';
import type { Partitioner, Partitioning } from '../lineage/partitioning.ts';
import { Preparation } from '../lineage/preparation.ts';
import { isBarrier, isLarge } from '../physical/rewriter.ts';
import type { Job } from '../scheduling/job.ts';
import type { Pair } from '../types.ts';
import { fetchRecords } from './results.ts';

const SAMPLES_PER_PARTITION = 60;
/** With few partitions, more samples cost nothing and even out the longest task. */
const FEWEST_SAMPLES = 4000;
/** The sampled keys of all partitions share this much memory, and a sample of a partition gets at least the minimum. */
const [SAMPLE_BYTES, LEAST_BYTES_PER_SAMPLE] = [24 << 20, 256];

/**
 * Spreads keys by their hash, which is the same on every thread and machine. Two with the same count are equal.
 * @example
 * const pairs = sc.parallelize([['a', 1], ['b', 2]]).partitionBy(new HashPartitioner(3));
 * pairs.getNumPartitions(); // 3
 */
export class HashPartitioner implements Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    // A subclass takes this class to the workers, so it may use only what they have already.
    this.numPartitions = checkedBucketCount(numPartitions);
  }

  getPartition(key: unknown): number {
    return hashBucket(key, this.numPartitions);
  }

  equals(other: Partitioner<never>): boolean {
    return isPlainHash(this) && isPlainHash(other) && other.numPartitions === this.numPartitions;
  }
}

function isPlainHash(partitioner: Partitioner<never>): boolean {
  return partitioner.getPartition === HashPartitioner.prototype.getPartition;
}

/** Range partitioners get their bounds from a job, so they cannot travel as closures do. */
const rangePartitionings = new WeakMap<object, Partitioning>();

/**
 * Gives each partition a range of keys, of about equal size. The first job that uses it samples `rdd` for the bounds.
 * @example
 * const pairs = sc.parallelize([[4, 'd'], [1, 'a'], [3, 'c'], [2, 'b']]);
 * await pairs.partitionBy(new RangePartitioner(2, pairs)).keys().glom().collect(); // [[1, 2], [4, 3]]
 */
export class RangePartitioner<K = unknown> implements Partitioner<K> {
  readonly numPartitions: number;
  readonly #partitioner: Partitioner<K>;

  constructor(numPartitions: number, rdd: RDD<Pair<K, unknown>>, ascending = true) {
    const origin = originOf('RangePartitioner');
    this.numPartitions = partitionCount(numPartitions, origin);
    const partitioning = rangePartitioning(
      nodeOf(rdd, origin),
      numPartitions,
      flag(ascending, 'ascending', origin),
      origin,
    );
    this.#partitioner = partitioning.partitioner as Partitioner<K>;
    rangePartitionings.set(this, { ...partitioning, partitioner: this });
  }

  /** Only after a job has found the bounds. */
  getPartition(key: K): number {
    return this.#partitioner.getPartition(key);
  }
}

function hashPartitioning(buckets: number): Partitioning {
  // An empty RDD shuffles into no partitions, a count that users cannot ask for.
  const partitioner = buckets > 0 ? new HashPartitioner(buckets) : undefined;
  return { buckets, partitioner, isHash: true, placement: () => ({ kind: 'hash', buckets }) };
}

export function rangePartitioning(node: Node, buckets: number, ascending: Directions, origin: Origin): Partitioning {
  let bounds: unknown[] | undefined;
  const known = () => {
    if (bounds) return bounds;
    throw new ThreadfoldError('NOT_READY', 'A range partitioner has no bounds until an action has used it.');
  };
  const partitioner = { numPartitions: buckets, getPartition: (key: unknown) => rangeBucket(key, known(), ascending) };
  const partitioning: Partitioning = {
    buckets,
    partitioner,
    preparation: new Preparation(async (job) => {
      bounds = buckets > 1 ? await sampleBounds(job, node, buckets, ascending, origin) : [];
    }),
    placement: () => ({ kind: 'range', buckets, ascending, bounds: node.runtime.codec.encode(batchOf(known())) }),
  };
  rangePartitionings.set(partitioner, partitioning);
  return partitioning;
}

async function sampleBounds(
  job: Job,
  node: Node,
  buckets: number,
  ascending: Directions,
  origin: Origin,
): Promise<unknown[]> {
  // The input is stored for the shuffle where that costs less than computing it twice. A stored node no longer repeats
  // its effects for later actions, so one with effects is stored only if the sort has made it for itself.
  const isCostly = (isLarge(node) && endsInAggregation(node)) || (node.origin === origin && callsOut(node));
  if (!node.stored && isCostly) node.storeBriefly();
  const size = Math.ceil(Math.max(FEWEST_SAMPLES, SAMPLES_PER_PARTITION * buckets) / Math.max(1, node.partitions));
  const bytes = Math.max(SAMPLE_BYTES / Math.max(1, node.partitions), size * LEAST_BYTES_PER_SAMPLE);
  const sampling = { ...origin, operator: `${origin.operator} (sampling keys)` };
  const zero = builtin('constant', [{ seen: 0, items: [] } satisfies Reservoir]);
  const reservoirs = node.followedByEach(sampling, (partition) => [
    { kind: 'keys', origin },
    {
      kind: 'fold',
      reduction: { zero, add: builtin('addToReservoir', [size, bytes, partition]), mutates: 'none', origin },
    },
  ]);
  // Each sampled key stands for as many records as its partition has for each sample.
  const samples = (await fetchRecords<Reservoir>(job, reservoirs, sampling, { preview: true }))
    .flatMap(({ seen, items }) => items.map((key) => ({ key, weight: seen / items.length })))
    .sort((a, b) => compareInOrder(a.key, b.key, ascending));
  const share = samples.reduce((total, { weight }) => total + weight, 0) / buckets;
  const bounds: unknown[] = [];
  let passed = 0;
  for (const { key, weight } of samples) {
    passed += weight;
    const due = bounds.length < buckets - 1 && passed >= share * (bounds.length + 1);
    if (due && (bounds.length === 0 || compareKeys(key, bounds.at(-1)) !== 0)) bounds.push(key);
  }
  return bounds;
}

/** Whether the node's stage calls a package or a service, or has another effect. Such calls tend to be slow. */
export function callsOut(node: Node): boolean {
  return !allHavePurity(nodesOfStage(node, isBarrier), 'repeatable');
}

function endsInAggregation(node: Node): boolean {
  const found = nodesOfStage(node, isBarrier).find((each) => !stepsOf(each).some(isElementStep));
  return found?.operator.kind === 'group' || (found !== undefined && stepOf(found)?.kind === 'combine');
}

/** What a keyed operator's last argument asks for. By default: the widest known partitioner, else the widest parent. */
export function partitioningFor(
  given: number | Partitioner<never> | undefined,
  nodes: Node[],
  origin: Origin,
): Partitioning {
  if (given === undefined) {
    const [known] = nodes.flatMap((node) => node.partitioning ?? []).sort((a, b) => b.buckets - a.buckets);
    // A sorted empty RDD has a partitioner with no partitions, which would swallow the other side of a join.
    return known?.buckets > 0 ? known : hashPartitioning(Math.max(...nodes.map((node) => node.partitions)));
  }
  if (typeof given === 'number') return hashPartitioning(partitionCount(given, origin));
  if (typeof given?.getPartition !== 'function') {
    throw invalidArgument(
      origin,
      'the partitioning',
      'a number of partitions or an object { numPartitions, getPartition(key) }',
      given,
    );
  }
  const buckets = partitionCount(given.numPartitions, origin);
  if (isPlainHash(given)) return { ...hashPartitioning(buckets), partitioner: given };
  const known =
    rangePartitionings.get(given) ?? nodes.find((node) => node.partitioning?.partitioner === given)?.partitioning;
  if (known) return known;
  const shipment = new Shipment(origin);
  const fn = { ...shipment.value(given), method: 'getPartition' };
  return {
    buckets,
    partitioner: given,
    resources: shipment.resources,
    placement: () => ({ kind: 'custom', buckets, fn }),
  };
}

/** Also takes PySpark's form: a count, and a function whose integer result is taken modulo the count. */
export function partitioningWith(
  given: number | Partitioner<never> | undefined,
  keyToInteger: ((key: never) => number) | undefined,
  node: Node,
  origin: Origin,
): Partitioning {
  if (keyToInteger === undefined) return partitioningFor(given, [node], origin);
  const buckets = partitionCount(given ?? node.partitions, origin);
  const shipment = new Shipment(origin);
  const fn = builtin('modulo', [buckets], [shipment.sync(keyToInteger)]);
  const partitioner = {
    numPartitions: buckets,
    getPartition: (key: never) => ((keyToInteger(key) % buckets) + buckets) % buckets,
  };
  return { buckets, partitioner, resources: shipment.resources, placement: () => ({ kind: 'custom', buckets, fn }) };
}
