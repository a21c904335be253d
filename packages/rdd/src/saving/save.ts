import type { DataSource, Origin, Reduction, Ref, SinkFactory } from '@threadfold/engine';
import { builtin } from '../lineage/functions.ts';
import { allPartitions, lineageOf, type Node } from '../lineage/node.ts';
import { sourceColumnsOf } from '../lineage/source-columns.ts';
import { tableOf } from '../lineage/table.ts';
import { driverContextOf } from '../operators/driver-context.ts';
import { combineByKey } from '../operators/keyed.ts';
import { plainStep } from '../operators/narrow.ts';
import type { Job } from '../scheduling/job.ts';
import type { ActionOptions } from '../types.ts';
import { Resumption } from './resumption.ts';

export function save(node: Node, open: SinkFactory, options: ActionOptions | undefined, origin: Origin): Promise<void> {
  return node.run(origin, options, (job) => writeTo(job, node, open, origin));
}

/** Writes the node's records through a connector's sink. The output appears when every partition is staged, or not at all. */
export async function writeTo(job: Job, given: Node, open: SinkFactory, origin: Origin): Promise<void> {
  const sink = await open({
    ...driverContextOf(job, origin),
    sourceColumns: () => sourceColumnsOf(given, job),
    sources: () => sourcesOf(given),
  });
  try {
    const unique = sink.uniqueKey ? lastOfEachKey(given, sink.uniqueKey, origin) : given;
    const node = sink.sortKey ? sortedWithinPartitions(unique, sink.sortKey, origin) : unique;
    const resumption = sink.journal && (await Resumption.begin(job, node, sink.journal));
    const parts = resumption?.finishedParts ?? [];
    await job.run({
      node,
      origin,
      partitions: allPartitions(node.partitions).filter((partition) => !parts[partition]),
      sink: { kind: 'write', connector: sink.connector, target: await sink.target() },
      isLasting: resumption !== undefined,
      onOutput(partition, output) {
        parts[partition] = output.part;
        resumption?.note(partition, output);
      },
    });
    job.signal.throwIfAborted();
    await sink.commit(parts);
  } catch (error) {
    throw sink.causeOf ? sink.causeOf(error) : error;
  } finally {
    await sink.close();
  }
}

function sourcesOf(last: Node): DataSource[] {
  const nodes = new Set([last]);
  for (const { inputs } of nodes) for (const input of inputs) nodes.add(lineageOf(input));
  return [...nodes].flatMap((node) => tableOf(node)?.source ?? []);
}

function lastOfEachKey(node: Node, key: Ref, origin: Origin): Node {
  const keepLast: Reduction = { add: builtin('keepLast'), mutates: 'none', picks: true, origin };
  const pairs = node.followedBy(origin, { kind: 'keyBy', fn: key, origin });
  return plainStep(
    combineByKey(pairs, { origin, resources: [], values: keepLast, partials: keepLast }, undefined),
    'values',
    origin,
  );
}

/** Sorting spills, so a task can have any number of keys. It is stable, so the records of each key keep their order. */
function sortedWithinPartitions(node: Node, key: Ref, origin: Origin): Node {
  return node
    .followedBy(origin, { kind: 'keyBy', fn: key, origin })
    .followedBy(origin, { kind: 'sort', ascending: true, origin });
}
