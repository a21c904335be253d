import { ThreadfoldError } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import {
  applySurvey,
  beginOutput,
  planSource,
  type SinkFormat,
  type SourceFormat,
  type SourcePlan,
  type WrittenPart,
} from '@threadfold/io';
import { allPartitions, Node } from '../lineage/node.ts';
import { Preparation } from '../lineage/preparation.ts';
import { dataResource } from '../lineage/resources.ts';
import type { Job } from '../scheduling/job.ts';
import type { Runtime } from '../scheduling/runtime.ts';
import type { ActionOptions } from '../types.ts';
import { fetchRecords } from './results.ts';
import { from, recordingClassesIn } from './sources.ts';

export type Paths = string | URL | readonly (string | URL)[];

const USUAL_RECORD_BYTES = 32;

/** Lists the files at once, since the number of partitions is known without an action. A fault in them waits for one. */
export function fileNode(
  runtime: Runtime,
  format: SourceFormat,
  paths: Paths,
  options: object | undefined,
  origin: Origin,
): Node {
  const classes: string[] = [];
  let plan: SourcePlan;
  try {
    plan = planSource(format, paths, options, {
      parallelism: runtime.backend.parallelism,
      classes: recordingClassesIn(classes),
    });
  } catch (error) {
    if (error instanceof ThreadfoldError && error.code === 'INVALID_ARGUMENT') throw error;
    const failed = new Node(runtime, origin, {
      partitions: 1,
      compute() {
        throw error;
      },
    });
    failed.failure = { error };
    return failed;
  }

  const partitions = plan.partitions.length;
  const bytes = plan.partitions
    .flatMap(({ splits }) => splits)
    .reduce((total, { start, end }) => total + end - start, 0);
  const reading = (kind: 'file' | 'fileSurvey') => (partition: number) =>
    from({ kind, spec: plan.spec, partition: plan.partitions[partition] });
  const survey = async (job: Job) => {
    const surveying = { ...origin, operator: `${origin.operator} (finding record starts)` };
    const node = new Node(runtime, surveying, { partitions, compute: reading('fileSurvey') });
    plan = applySurvey(plan, await fetchRecords(job, node, surveying, { preview: true }));
  };
  return new Node(runtime, origin, {
    partitions,
    records: bytes / USUAL_RECORD_BYTES,
    resources: [dataResource(new Uint8Array(), classes)],
    preparation: plan.needsSurvey ? new Preparation(survey) : undefined,
    unsplittable: plan.unsplittable,
    compute: reading('file'),
  });
}

/** The folder appears when every partition has been written, or not at all. */
export async function writeFiles(
  job: Job,
  node: Node,
  format: SinkFormat,
  folder: string | URL,
  options: object | undefined,
  origin: Origin,
  isCheckpoint = false,
): Promise<void> {
  const output = await beginOutput(format, folder, options);
  try {
    const parts: WrittenPart[] = [];
    await job.run({
      node,
      origin,
      partitions: allPartitions(node.partitions),
      sink: { kind: 'save', target: { ...output.target, isCheckpoint } },
      onOutput(partition, { part }) {
        parts[partition] = part as WrittenPart;
      },
    });
    job.signal.throwIfAborted();
    await output.commit(parts);
  } catch (error) {
    await output.abort();
    throw error;
  }
}

export function save(
  node: Node,
  format: SinkFormat,
  folder: string | URL,
  options: ActionOptions | undefined,
  origin: Origin,
): Promise<void> {
  return node.run(origin, options, (job) => {
    const { signal: _, ...formatOptions } = options ?? {};
    return writeFiles(job, node, format, folder, formatOptions, origin);
  });
}
