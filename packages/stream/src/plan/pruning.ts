// Projection pushdown for streams: the columns that each node's consumers need.
//
// An element that a checkpoint may hold before it is processed needs all its columns (buffering.ts). The exception is an
// element that is still as its source gave it, if the source can read it again. That needs only the columns in use and its
// offset, and run/pruned-elements.ts fetches the rest if the job has been edited to read more.
import { type Demand, isPrunable, WHOLE } from '@threadfold/codec';
import { pair } from '@threadfold/ir';
import { requiredColumns } from '@threadfold/plan';
import { OFFSET_FIELD } from '../connectors.ts';
import { buffersInput } from './buffering.ts';
import type { Job } from './job.ts';
import { keyStepsOf, type NodeOf, type StreamNode, upstreamOf } from './nodes.ts';

const OFFSET: Demand = { fields: new Map([[OFFSET_FIELD, WHOLE]]) };

export interface ColumnPlan {
  required: Map<StreamNode, Demand>;
  /** For each keyed operator whose waiting elements are pruned, the source that must add their offsets. */
  rereadFrom: Map<StreamNode, NodeOf<'source'>>;
}

export function columnPlanOf(job: Job, isCheckpointed: boolean): ColumnPlan {
  const isBuffered = (node: StreamNode) => isCheckpointed && buffersInput(node, job);
  const rereadFrom: ColumnPlan['rereadFrom'] = new Map();
  for (const keyed of job.keyed.filter((node) => node.inputs.length === 1 && isBuffered(node))) {
    const source = keyStepsOf(keyed)[0].operator.code.mayMutate ? undefined : rereadableSourceOf(upstreamOf(keyed)[0]);
    if (source) rereadFrom.set(keyed, source);
  }
  const requiredWith = (offset: Demand | undefined) =>
    requiredColumns(job.root, (node) => (rereadFrom.has(node) ? offset : isBuffered(node) ? WHOLE : undefined));
  const read = requiredWith(undefined);
  if (rereadFrom.size === 0) return { required: read, rereadFrom };
  for (const [keyed, source] of rereadFrom) if (!mayAddOffset(read.get(source) as Demand)) rereadFrom.delete(keyed);
  const required = requiredWith(pair(WHOLE, OFFSET));
  return { required, rereadFrom };
}

/** The source whose elements reach the node's output unchanged, if it can read them again. */
function rereadableSourceOf(node: StreamNode): NodeOf<'source'> | undefined {
  if (node.is('source')) return 'form' in node.operator.reading && node.operator.reading.form ? node : undefined;
  const passesOn = node.is('eventTime') || (node.is('step') && node.operator.step.kind === 'filter');
  return passesOn && !node.operator.code?.mayMutate ? rereadableSourceOf(node.inputs[0]) : undefined;
}

/** Whether no function could notice the added property. An array, which is read by index, could not carry it. */
function mayAddOffset(demand: Demand): boolean {
  return (
    isPrunable(demand) &&
    !demand.presence &&
    [...demand.fields.keys()].every((name) => name !== OFFSET_FIELD && !/^\d+$/.test(name))
  );
}

/** The source's own fields, without the offset that its reader adds. */
export function withoutOffset(demand: Demand): Demand {
  return isPrunable(demand)
    ? { ...demand, fields: new Map([...demand.fields].filter(([name]) => name !== OFFSET_FIELD)) }
    : demand;
}
