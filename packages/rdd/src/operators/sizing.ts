import { recordsOf } from '@threadfold/codec';
import { isElementStep, type Origin } from '@threadfold/engine';
import { allPartitions, type Node } from '../lineage/node.ts';
import type { Job } from '../scheduling/job.ts';
import { Planner } from '../scheduling/planner.ts';

const TRIED_RECORDS = 1 << 14;

/** Whether computing the node's records has no effect, and gives the same in whatever task. It must be prepared. */
export function isPure(node: Node): boolean {
  const planner = new Planner(node, undefined);
  return allPartitions(node.partitions).every((n) => planner.uses.behaves(planner.pipeline(node, n), 'pure'));
}

/** A better guess at the number of a large node's records, from what its steps make of the first few of its source. */
export async function sizeUp(job: Job, node: Node, origin: Origin): Promise<number> {
  let source = node;
  while (source.definition.parents?.length === 1 && !source.stored) source = source.definition.parents[0];
  const sourceRecords = source.definition.parents ? 0 : (source.definition.records ?? 0);
  if (sourceRecords < 16 * node.runtime.settings.optimizeAfter) return node.guessedRecords;
  await job.prepare(node);
  const partition = node.partitions >> 1;
  const { steps } = new Planner(node, undefined).pipeline(node, partition);
  const changesCount = steps.some(({ kind }) => kind === 'filter' || kind.startsWith('flatMap'));
  if (!changesCount || !steps.every(isElementStep) || !isPure(node)) return node.guessedRecords;

  let guess = node.guessedRecords;
  await job.run({
    node: node.followedBy(origin, [{ kind: 'count' }]),
    partitions: [partition],
    origin,
    preview: true,
    sink: { kind: 'collect', readLimit: TRIED_RECORDS, maxBytes: Infinity, origin },
    onOutput(_, { blocks, metrics }) {
      const [count] = recordsOf(job.runtime.codec.decode(blocks[0])) as number[];
      if (metrics.recordsRead > 0) guess = (sourceRecords * (count + 1)) / metrics.recordsRead;
    },
  });
  return guess;
}
