import { crc32 } from 'node:zlib';
import type { Job } from './job.ts';
import { isElementStep, type StreamNode, upstreamOf } from './nodes.ts';

/**
 * Whether a checkpoint may hold elements that the node has received but not yet processed. Their columns cannot be pruned,
 * because the functions that read them may be edited before the stream resumes.
 */
export function buffersInput(node: StreamNode, job: Job): boolean {
  const mergesPartitions = () => upstreamOf(node).some((input) => isPartitioned(input) && job.isByWatermark(input));
  if (node.is('keyed')) return node.inputs.length > 1 || mergesPartitions();
  if (node.is('union')) return job.isByWatermark(node) || mergesPartitions();
  return node.is('step') && !isElementStep(node);
}

/** Whether the node's elements are still in the partitions of their source. */
function isPartitioned({ operator, inputs }: StreamNode): boolean {
  if (operator.kind === 'source') return operator.reading.from === 'partitions';
  return operator.kind !== 'keyed' && operator.kind !== 'union' && isPartitioned(inputs[0]);
}

/** Elements that wait at a checkpoint have passed these functions already, so an edit of one cannot apply to them. */
export function checksumOfMaps(node: StreamNode): number {
  const textsBefore = (each: StreamNode): string[] =>
    upstreamOf(each).flatMap((input) => (input.is('keyed') ? [] : [...textsBefore(input), ...textOf(input)]));
  const textOf = ({ operator }: StreamNode) =>
    operator.kind === 'step' && operator.step.kind !== 'filter'
      ? [String(operator.code.original).replace(/\s/g, '')]
      : [];
  return crc32(textsBefore(node).join());
}
