import { type Batch, batchOf, type Codec, recordsOf, show } from '@threadfold/codec';
import { describeOrigin, thrownBy } from '@threadfold/engine';
import type { Chunk } from '../flow/chunk.ts';
import type { LateElements } from '../flow/control-events.ts';
import { codesOn } from '../flow/dataflow.ts';
import type { JobConfig } from '../flow/task-context.ts';
import type { Job } from '../plan/job.ts';
import type { NodeOf } from '../plan/nodes.ts';
import type { Plan, Vertex } from '../plan/vertex.ts';
import type { CoordinatorState } from './coordinator-state.ts';
import type { SinkQueue } from './sink-queue.ts';
import type { Sinks } from './sinks.ts';

export interface SinkHost {
  job: Job;
  plan: Plan;
  codec: Codec;
  coordinator: CoordinatorState;
  /** The batch is valid until this returns, unless it has come through the exchange. */
  write(results: Batch): void;
  /** Unless the node has an `onLate`, only the first of each worker is there. */
  late(node: NodeOf<'keyed'>, values: unknown[]): void;
  /** Says something on stderr, once for each `topic`. */
  warn(topic: unknown, message: string): void;
}

/** For each sink of a run, what passes its results on to it through the queue. */
export function sinkHostsOf(
  sinks: Sinks,
  queue: SinkQueue,
  config: JobConfig,
  shared: Pick<SinkHost, 'job' | 'codec' | 'coordinator' | 'warn'>,
): SinkHost[] {
  const [{ job, codec }, { plan }] = [shared, config];
  // A captured function has its own copies of the classes that it names. Encoding and decoding turns their instances into
  // instances of the originals, as it does on the way from a worker.
  const makesCopies = [...codesOn(config.main, config)].some(
    (code) =>
      job.codes[code].withClasses &&
      job.nodes.some(({ operator }) => operator.code === job.codes[code] && operator.kind !== 'eventTime'),
  );
  const late: SinkHost['late'] = ({ operator: { onLate } }, values) =>
    onLate &&
    queue.add(async () => {
      for (const value of values) await onLate(value);
    });
  return sinks.all.map((sink, n) => {
    const { inputs } = plan.vertices.find((vertex) => vertex.kind === 'sink' && vertex.sink === n) as Vertex;
    // A batch from the exchange is ours to keep, while a loop on this thread reuses its arrays.
    const isReceived = ['global', 'orderedMerge', 'unorderedMerge'].includes(plan.vertices[inputs[0]].kind);
    const write = (results: Batch) => {
      if (!('write' in sink)) return;
      const batch = makesCopies
        ? codec.decode(codec.encode(results))
        : isReceived
          ? results
          : batchOf(recordsOf(results));
      queue.write(sink, batch);
    };
    return { ...shared, plan, write, late };
  });
}

/** Takes in a chunk that has reached the main thread. Gives the error of a source's bad record, if it has one. */
export function receiveAtSink({ batch, events = [], watermark, failure }: Chunk, host: SinkHost): Error | undefined {
  const { coordinator, job, plan } = host;
  coordinator.tally.recordsOut += batch.length;
  if (batch.length > 0) host.write(batch);
  if (job.keyed.length === 0) coordinator.apply({ kind: 'counts', watermark });
  const lates: LateElements[] = [];
  for (const event of events) {
    if (event.kind === 'late') lates.push(event);
    else if (event.kind === 'warning') host.warn(event.topic, event.message);
    else if (event.kind !== 'ack') coordinator.apply(event);
  }
  if (events.some(({ kind }) => kind === 'keyType'))
    for (const [join, warning] of coordinator.joinKeys.mismatches()) host.warn(`keys of ${join}`, warning);
  for (const vertex of new Set(lates.map((event) => event.vertex))) {
    const node = job.nodes[Number(plan.vertices[vertex].name)] as NodeOf<'keyed'>;
    takeLate(
      node,
      lates.filter((event) => event.vertex === vertex).sort((a, b) => a.sequences[0] - b.sequences[0]),
      host,
    );
  }
  return failure && thrownBy(failure);
}

function takeLate(node: NodeOf<'keyed'>, events: LateElements[], { codec, coordinator, late, warn }: SinkHost): void {
  const count = events.reduce((total, event) => total + event.count, 0);
  const values = events
    .flatMap(({ block, sequences }) =>
      recordsOf(codec.decode(block)).map((value, n) => ({ value, sequence: sequences[n] })),
    )
    .sort((a, b) => a.sequence - b.sequence)
    .map(({ value }) => value);
  coordinator.tally.lateRecords += count;
  late(node, values);
  if (node.operator.onLate) return;
  coordinator.tally.droppedRecords += count;
  const [{ time, watermark, cause }] = events;
  const remedy = node.operator.plan.windows ? 'raise maxOutOfOrder or allowedLateness' : 'raise maxOutOfOrder';
  warn(
    node,
    `${describeOrigin(node.origin)} dropped ${show(values[0])} as late. Its time is ${dated(time)}, and the watermark was at ${dated(watermark)}${cause ? `, moved there by ${cause}` : ''}.\n` +
      `If the watermark is wrong, bound its steps with the option maxJump of withEventTime. Otherwise ${remedy}, or pass onLate. The metric lateRecords counts such elements.`,
  );
}

const dated = (time: number) => `${time} (${new Date(time).toJSON() ?? 'no date'})`;
