import { warnOnce } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import {
  applyColumns,
  applySurvey,
  beginOutput,
  type OutputTarget,
  type Piece,
  planSource,
  type Rewrite,
  type SinkFormat,
  type SourceFormat,
  type SourcePlan,
  surveyColumns,
  type WrittenPart,
} from '@threadfold/io';
import { builtin } from '../lineage/functions.ts';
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
/** The columns of so many local files are compared sooner than a stage could start. */
const MOST_FILES_ON_DRIVER = 64;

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
  const reading = (kind: 'file' | 'fileSurvey' | 'columnSurvey') => (partition: number) =>
    from({ kind, spec: plan.spec, partition: plan.partitions[partition] });
  const survey = (job: Job, kind: 'fileSurvey' | 'columnSurvey', purpose: string) => {
    const surveying = { ...origin, operator: `${origin.operator} (${purpose})` };
    return fetchRecords(job, new Node(runtime, surveying, { partitions, compute: reading(kind) }), surveying, {
      preview: true,
    });
  };
  const prepare = async (job: Job) => {
    if (plan.filesToCompare > 0) {
      const isBrief =
        plan.filesToCompare <= (plan.partitions[0].splits[0].file.path.startsWith('s3:') ? 2 : MOST_FILES_ON_DRIVER);
      const all = { splits: plan.partitions.flatMap(({ splits }) => splits) };
      const found = isBrief
        ? [await surveyColumns(plan.spec, all)]
        : await survey(job, 'columnSurvey', 'comparing columns');
      plan = applyColumns(plan, found, warnOnce);
    }
    if (plan.needsSurvey) plan = applySurvey(plan, await survey(job, 'fileSurvey', 'finding record starts'));
  };
  return new Node(runtime, origin, {
    partitions,
    records: bytes / USUAL_RECORD_BYTES,
    resources: [dataResource(new Uint8Array(), classes)],
    preparation: plan.needsSurvey || plan.filesToCompare > 0 ? new Preparation(prepare) : undefined,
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
    const { partitionBy } = output.target.settings;
    await job.run({
      node: partitionBy ? byFolder(node, partitionBy, origin) : node,
      origin,
      partitions: allPartitions(node.partitions),
      sink: { kind: 'save', target: { ...output.target, isCheckpoint } },
      onOutput(partition, { part }) {
        parts[partition] = part as WrittenPart;
      },
    });
    job.signal.throwIfAborted();
    const warnings = await output.commit(parts, (rewrites) => rewrite(job, output.target, rewrites, origin));
    for (const warning of warnings) warnOnce(warning);
  } catch (error) {
    await output.abort();
    throw error;
  }
}

/** Sorting spills, so a task can have any number of folders. It is stable, so each keeps its order. */
function byFolder(node: Node, columns: readonly string[], origin: Origin): Node {
  return node.followedBy(origin, [
    { kind: 'keyBy', fn: builtin('folderOf', [columns]), origin },
    { kind: 'sort', ascending: true, origin },
  ]);
}

async function rewrite(job: Job, target: OutputTarget, rewrites: Rewrite[], saving: Origin): Promise<Piece[]> {
  const origin = { ...saving, operator: `${saving.operator} (giving all parts the same columns)` };
  const partitions = Math.min(rewrites.length, 4 * job.runtime.backend.parallelism);
  const compute = (partition: number) =>
    from({ kind: 'rewrite', target, rewrites: rewrites.filter((_, n) => n % partitions === partition) });
  const pieces = await fetchRecords(job, new Node(job.runtime, origin, { partitions, compute }), origin, {});
  job.signal.throwIfAborted();
  return pieces.flat() as Piece[];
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
