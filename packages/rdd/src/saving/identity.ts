import { createHash, type Hash } from 'node:crypto';
import { contentHashOf } from '@threadfold/closure';
import type { Pipeline, Source, Step } from '@threadfold/engine';
import { contentMarksOf, type FileEntry } from '@threadfold/io';
import type { Dataset } from '../lineage/dataset.ts';
import { allPartitions, type Node } from '../lineage/node.ts';
import { type Resource, withNeeds } from '../lineage/resources.ts';
import type { Job } from '../scheduling/job.ts';
import { Planner } from '../scheduling/planner.ts';

/** Hashes that are the same in another run of the same job. */
export interface Identity {
  /** What the sources hold, and which partitions read it. */
  input: string;
  /** The steps that decide which partition a record ends in: those before a shuffle. */
  placing: string;
  /** All other steps. */
  finishing: string;
}

/** These differ from run to run, or decide only how and when records are made. */
const IMMATERIAL = new Set([
  'origin',
  'check',
  'commutes',
  'calls',
  'skips',
  'stateless',
  'version',
  'snapshot',
  'url',
]);

const hashOf = (content: string | Uint8Array) => createHash('sha256').update(content).digest('hex');

/** Also gives all that the job stores on the way, in an order that is the same in each run. */
export async function identityOf(
  job: Job,
  node: Node,
): Promise<{ identity: Identity; datasets: Dataset[]; hasAccumulators: boolean }> {
  const walk = new Walk(job);
  await walk.stage(node, undefined, false);
  for (const [dataset, { isPlacing }] of walk.datasets) await walk.stage(dataset.node, dataset, isPlacing);
  const { input, placing, finishing } = walk.hashes;
  input.update(JSON.stringify([...contentMarksOf(walk.files)]));
  return {
    identity: { input: input.digest('hex'), placing: placing.digest('hex'), finishing: finishing.digest('hex') },
    datasets: [...walk.datasets.keys()],
    hasAccumulators: [...walk.resources.values()].some(({ absorb }) => absorb),
  };
}

class Walk {
  readonly hashes: Record<keyof Identity, Hash> = {
    input: createHash('sha256'),
    placing: createHash('sha256'),
    finishing: createHash('sha256'),
  };
  readonly datasets = new Map<Dataset, { number: number; isPlacing: boolean }>();
  readonly resources = new Map<string, Resource>();
  readonly files: FileEntry[] = [];
  /** The tasks of a stage share their steps, and a step its payloads. */
  readonly #known = new Map<Step | string, string>();
  #found = 0;

  constructor(private readonly job: Job) {}

  async stage(node: Node, writing: Dataset | undefined, isPlacing: boolean): Promise<void> {
    const partitioning = writing?.purpose.kind === 'shuffle' ? writing.purpose.partitioning : undefined;
    await partitioning?.preparation?.run(this.job);
    await this.job.prepare(node, writing);
    const planner = new Planner(node, writing);
    const pipelines = allPartitions(node.partitions).map((partition) => planner.pipeline(node, partition));
    for (const resource of [...planner.resources.values(), ...withNeeds(partitioning?.resources ?? [])])
      this.resources.set(resource.id, resource);
    if (partitioning) this.hashes.placing.update(this.#text(partitioning.placement()));
    for (const { definition } of planner.nodes)
      this.hashes.input.update((await definition.contentMark?.(this.job.signal)) ?? '');
    for (const pipeline of pipelines) this.#pipeline(pipeline, planner, isPlacing);
  }

  #pipeline({ source, steps }: Pipeline, planner: Planner, isPlacing: boolean): void {
    const code = steps.map((step) => this.#once(step, () => hashOf(this.#text(step))));
    this.hashes[isPlacing ? 'placing' : 'finishing'].update(`${code};`);
    this.hashes.input.update(this.#source(source, planner, isPlacing));
    if ('inputs' in source) for (const input of source.inputs) this.#pipeline(input, planner, isPlacing);
  }

  #source(source: Source, planner: Planner, isPlacing: boolean): string {
    if ('inputs' in source) return this.#text({ ...source, inputs: source.inputs.length });
    if (source.kind === 'file') for (const { file } of source.partition.splits) this.files.push(file);
    if (source.kind !== 'stored') return this.#text(source);
    const dataset = planner.datasetOf(source.read);
    const places = isPlacing || dataset.purpose.kind === 'shuffle';
    const known = this.datasets.get(dataset);
    const number = known?.number ?? this.#found++;
    if (!known || (places && !known.isPlacing)) {
      // Moved to the end, so that it is walked again if it has been walked already.
      this.datasets.delete(dataset);
      this.datasets.set(dataset, { number, isPlacing: places });
    }
    return this.#text({ ...source.read, dataset: number });
  }

  #text(plan: object): string {
    return JSON.stringify(plan, (name, value) => {
      if (IMMATERIAL.has(name)) return undefined;
      if (name === 'payload') return this.#once(value.id, () => this.#contentOf(value.id));
      if (value instanceof Uint8Array) return hashOf(value);
      return typeof value === 'bigint'
        ? `${value}n`
        : value instanceof Map || value instanceof Set
          ? [...value]
          : value;
    });
  }

  #contentOf(id: string): string {
    const all = [...withNeeds([this.resources.get(id) as Resource])];
    return all.map(({ captured, bytes }) => (captured ? contentHashOf(bytes) : hashOf(bytes))).join();
  }

  #once(subject: Step | string, make: () => string): string {
    if (!this.#known.has(subject)) this.#known.set(subject, make());
    return this.#known.get(subject) as string;
  }
}
