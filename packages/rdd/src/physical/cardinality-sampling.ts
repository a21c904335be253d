// Estimates sizes by running a node's steps on the first records of its middle partition.
import { type Batch, columnOf, hashesOf, recordsOf } from '@threadfold/codec';
import { isElementStep, type Origin, type Step } from '@threadfold/engine';
import { allHavePurity, estimateOf, nodesOfStage, type PlanNode, rowsOf, stepOf } from '@threadfold/plan';
import { stepNode } from '../lineage/node.ts';
import { type Table, tableOf } from '../lineage/table.ts';
import type { Job } from '../scheduling/job.ts';
import { isBarrier } from './rewriter.ts';

const SAMPLED_RECORDS = 1 << 14;
/** A source with fewer than this many times `optimizeAfter` records is not worth a stage of its own. */
const MIN_SIZE_FACTOR = 16;

const knownRows = new WeakMap<PlanNode, number>();
const knownRowsPerKey = new WeakMap<PlanNode, number>();

/** Estimates the number of a node's records. It samples a filter of a large source, which may leave nearly all or nothing. */
export async function sampledRowsOf(job: Job, node: PlanNode, origin: Origin): Promise<number> {
  if (!knownRows.has(node)) knownRows.set(node, (await sampleRows(job, node, origin)) ?? rowsOf(estimateOf(node)));
  return knownRows.get(node) as number;
}

/** Estimates how many of a node's pairs share a key. It is Infinity if the node cannot be sampled. */
export async function sampledRowsPerKey(job: Job, pairs: PlanNode, origin: Origin): Promise<number> {
  if (!knownRowsPerKey.has(pairs)) knownRowsPerKey.set(pairs, await sampleRowsPerKey(job, pairs, origin));
  return knownRowsPerKey.get(pairs) as number;
}

async function sampleRows(job: Job, node: PlanNode, origin: Origin): Promise<number | undefined> {
  const scan = scanBelow(node);
  if (!scan || scan.table.rows < MIN_SIZE_FACTOR * job.runtime.settings.optimizeAfter) return undefined;
  if (!scan.steps.some(({ kind }) => kind === 'filter' || kind.startsWith('flatMap'))) return undefined;
  const { batches, recordsRead } = await sample(job, node, 'count', origin);
  const [count] = recordsOf(batches[0]) as number[];
  return recordsRead > 0 ? (scan.table.rows * (count + 1)) / recordsRead : undefined;
}

async function sampleRowsPerKey(job: Job, pairs: PlanNode, origin: Origin): Promise<number> {
  const scan = scanBelow(pairs);
  if (!scan) return Infinity;
  const { batches, recordsRead } = await sample(job, pairs, 'keys', origin);
  const hashes = batches.flatMap((keys) => [...hashesOf(columnOf(keys), keys.length)]);
  if (hashes.length === 0) return Infinity;
  const duplicates = hashes.length - new Set(hashes).size;
  // A pair of equal keys shows only if both are in the sample, so the share of duplicates is scaled up to the table.
  return 1 + ((2 * duplicates) / hashes.length) * Math.max(1, scan.table.rows / recordsRead);
}

/** Undefined unless the node is a source followed by pure steps that take one record at a time. */
function scanBelow(node: PlanNode): { table: Table; steps: Step[] } | undefined {
  const nodes = nodesOfStage(node, isBarrier);
  const table = nodes.length > 0 ? tableOf(nodes.at(-1) as PlanNode) : undefined;
  const steps = nodes.slice(0, -1).map(stepOf);
  const isSimple = steps.every((step) => step !== undefined && isElementStep(step)) && allHavePurity(nodes, 'pure');
  return table && isSimple ? { table, steps: steps as Step[] } : undefined;
}

async function sample(job: Job, node: PlanNode, last: 'count' | 'keys', given: Origin) {
  const origin = { ...given, operator: `${given.operator} (sizing up a side)` };
  let result = { batches: [] as Batch[], recordsRead: 0 };
  await job.run({
    node: stepNode(node, origin, last === 'count' ? { kind: last } : { kind: last, origin }),
    partitions: [node.partitions >> 1],
    origin,
    preview: true,
    // A pushed-down filter would change which records count towards the limit.
    asWritten: true,
    sink: { kind: 'collect', readLimit: SAMPLED_RECORDS, maxBytes: Infinity, origin },
    onOutput(_, { blocks, metrics }) {
      result = { batches: blocks.map((block) => job.runtime.codec.decode(block)), recordsRead: metrics.recordsRead };
    },
  });
  return result;
}
