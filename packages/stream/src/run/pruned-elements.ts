// Completes the pruned elements in a checkpoint, if the job has been edited to read more of their fields.
//
// The elements of a partition that is ahead wait for the others, and a checkpoint stores them. If their source can read them
// again, they have only the fields in use and their offset (plan/pruning.ts). Before a run that reads other fields starts,
// they are replaced by the whole elements at those offsets.
import { isDeepStrictEqual } from 'node:util';
import { type Demand, isPrunable, recordsOf, ThreadfoldError, WHOLE } from '@threadfold/codec';
import { describeOrigin, type Origin } from '@threadfold/engine';
import type { Snapshot } from '../checkpoint/format.ts';
import { connections, OFFSET_FIELD } from '../connectors.ts';
import type { WaitingElement } from '../flow/key-batches.ts';
import type { JobConfig } from '../flow/task-context.ts';
import type { UnionRecord } from '../flow/union-state.ts';
import type { Job } from '../plan/job.ts';
import type { NodeOf } from '../plan/nodes.ts';
import { checkpointCodec } from '../state/checkpoint-codec.ts';
import { blocksOf, type States } from '../state/saved-state.ts';

export async function withCompleteElements(
  { states, main }: Snapshot,
  job: Job,
  { plan, classIds }: JobConfig,
  warn: (message: string) => void,
): Promise<States> {
  const [completed, codec] = [{ ...states }, checkpointCodec(classIds)];
  for (const vertex of plan.vertices) {
    const state = states[vertex.name];
    if (vertex.kind !== 'union' || !state?.waiting) continue;
    const records = state.blocks.flatMap((block) => recordsOf(codec.decode(block))) as (UnionRecord | WaitingElement)[];
    const [union] = records.filter((record) => 'inputs' in record);
    if ((union.madeBy ?? vertex.madeBy) !== vertex.madeBy)
      warn(
        `A map before ${describeOrigin(vertex.origin)} has been edited, and the checkpoint has ${state.waiting} elements that the earlier code made. They go on as they are, without any field that the new code adds.`,
      );
    // Only a union that merges the partitions of one source has pruned elements. Its record's `inputs` are those partitions.
    if (!union.pruning || (vertex.pruning && covers(union.pruning.demand, vertex.pruning.demand))) continue;

    const source = plan.vertices[vertex.sources[0][0]].name;
    const rereading = connections.get(
      (job.nodes[Number(source)] as NodeOf<'source'>).operator.input as object,
    )?.rereading;
    if (!rereading) throw cannotReread(vertex.origin);
    const elements = new Map(
      records.filter((record) => 'address' in record).map((element) => [element.address, element]),
    );
    const pruned = union.inputs.map((input) =>
      elementsOf(input, elements).filter((element) => offsetOf(element) !== undefined),
    );
    const wanted = pruned.map((own, partition) => ({
      position: main.cursors[source][partition].position,
      offsets: own.map(offsetOf) as number[],
    }));
    const whole = await rereading.read(union.pruning.form, wanted, warn);
    // Of two elements with one offset, the earlier is from a log that has been replaced since.
    for (const [partition, own] of pruned.entries())
      for (const element of own.toReversed()) {
        const [found, offset] = [whole[partition], offsetOf(element) as number];
        if (found.has(offset)) element.value = found.get(offset);
        else elements.delete(element.address);
        found.delete(offset);
      }
    completed[vertex.name] = { ...state, blocks: blocksOf([union, ...elements.values()], codec) };
  }
  return completed;
}

const offsetOf = ({ value }: WaitingElement): number | undefined => Object(value)[OFFSET_FIELD];

/** One partition's waiting elements, in their order. The union has only runs of them, whose `times` hold addresses (flow/key-batches.ts). */
function elementsOf({ chunks }: UnionRecord['inputs'][number], all: Map<number, WaitingElement>): WaitingElement[] {
  return chunks.flatMap((chunk) =>
    ('lengths' in chunk ? chunk.lengths : []).flatMap((length, run) =>
      Array.from({ length }, (_, n) => all.get(chunk.times[run] + n) as WaitingElement),
    ),
  );
}

/** Whether a value that was pruned to `kept` has all that is `needed`. */
function covers(kept: Demand | undefined, needed: Demand): boolean {
  if (kept === undefined) return false;
  if (!isPrunable(kept) || !isPrunable(needed)) return kept === WHOLE || isDeepStrictEqual(kept, needed);
  return (
    (kept.presence || !needed.presence) &&
    [...needed.fields].every(([name, part]) => covers(kept.fields.get(name), part))
  );
}

function cannotReread(origin: Origin): ThreadfoldError {
  return new ThreadfoldError(
    'CHECKPOINT_MISMATCH',
    `The checkpoint has only some fields of the elements that wait for ${describeOrigin(origin)}, and its source's format has changed. Run once with the earlier format and { optimize: false }, stop cleanly, and then change it.`,
  );
}
