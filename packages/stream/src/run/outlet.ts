import { type Codec, recordsOf, show } from '@threadfold/codec';
import { describeOrigin, thrownBy } from '@threadfold/engine';
import type { Chunk } from '../flow/chunk.ts';
import type { Late, Ledger } from '../flow/notes.ts';
import type { Sided } from '../operators/fold.ts';
import type { Job } from '../plan/job.ts';
import type { NodeOf } from '../plan/nodes.ts';
import type { Plan } from '../plan/vertex.ts';

export interface OutletHost {
  job: Job;
  plan: Plan;
  codec: Codec;
  ledger: Ledger;
  write(records: unknown[]): void;
  /** Unless the node has an `onLate`, only the first of each worker is there. */
  late(node: NodeOf<'keyed'>, values: unknown[]): void;
  /** Says something on stderr, once for each `topic`. */
  warn(topic: unknown, message: string): void;
}

/** Takes in a chunk that has reached the main thread. Gives the error of a source's bad record, if it has one. */
export function takeIn({ batch, notes = [], watermark, failure }: Chunk, host: OutletHost): Error | undefined {
  const { ledger, job, plan } = host;
  ledger.tally.recordsOut += batch.length;
  if (batch.length > 0) host.write(recordsOf(batch));
  if (job.keyed.length === 0) ledger.enter({ kind: 'counts', watermark });
  const lates: Late[] = [];
  for (const note of notes) {
    if (note.kind === 'late') lates.push(note);
    else if (note.kind === 'warning') host.warn(note.topic, note.message);
    else if (note.kind !== 'slip') ledger.enter(note);
  }
  for (const vertex of new Set(lates.map((note) => note.vertex))) {
    const node = job.nodes[Number(plan.vertices[vertex].name)] as NodeOf<'keyed'>;
    takeLate(
      node,
      lates.filter((note) => note.vertex === vertex).sort((a, b) => a.ranks[0] - b.ranks[0]),
      host,
    );
  }
  ledger.ended ||= watermark === Infinity;
  return failure && thrownBy(failure);
}

function takeLate(node: NodeOf<'keyed'>, notes: Late[], { codec, ledger, late, warn }: OutletHost): void {
  const count = notes.reduce((total, { ranks }) => total + ranks.length, 0);
  const values = notes
    .flatMap(({ block, ranks }) => recordsOf(codec.decode(block)).map((value, n) => ({ value, rank: ranks[n] })))
    .sort((a, b) => a.rank - b.rank)
    .map(({ value }) => (node.inputs.length > 1 ? (value as Sided).flat()[0] : value));
  ledger.tally.lateRecords += count;
  late(node, values);
  if (node.operator.onLate) return;
  ledger.tally.droppedRecords += count;
  const [{ time, watermark, mover }] = notes;
  const remedy = node.operator.plan.windows ? 'raise maxOutOfOrder or allowedLateness' : 'raise maxOutOfOrder';
  warn(
    node,
    `${describeOrigin(node.origin)} dropped ${show(values[0])} as late. Its time is ${dated(time)}, and the watermark was at ${dated(watermark)}${mover ? `, moved there by ${mover}` : ''}.\n` +
      `If the watermark is wrong, bound its steps with the option maxJump of withEventTime. Otherwise ${remedy}, or pass onLate. The metric lateRecords counts such elements.`,
  );
}

const dated = (time: number) => `${time} (${new Date(time).toJSON() ?? 'no date'})`;
