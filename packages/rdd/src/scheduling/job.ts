import { setMaxListeners } from 'node:events';
import { recordsOf } from '@threadfold/codec';
import { MOST_SKIPPED_EXAMPLES, type Origin, type Sink, type TaskOutput } from '@threadfold/engine';
import type { Dataset } from '../lineage/dataset.ts';
import type { Node } from '../lineage/node.ts';
import type { Resource } from '../lineage/resources.ts';
import { type JobMetrics, jobMetrics, type StageMetrics } from './metrics.ts';
import { nextPreparation, Planner } from './planner.ts';
import type { Runtime } from './runtime.ts';
import { StageRecorder } from './stage-recorder.ts';

/** A stage whose output goes to the driver. */
export interface ResultRequest {
  node: Node;
  partitions: number[];
  sink: Sink;
  origin: Origin;
  /** A look ahead at records that the job will compute again, so accumulators and skipped records do not count. */
  preview?: boolean;
  onOutput(partition: number, output: TaskOutput): void;
}

interface StageRequest extends Omit<ResultRequest, 'partitions'> {
  writing?: Dataset;
  resources?: Resource[];
  /** The partitions still to compute. */
  remaining(): number[];
  /** Whether this is the first time that the partition's side counts are seen. */
  counts(partition: number): boolean;
}

let nextStageId = 0;

/** One action: runs the stages that its result needs, parents first, and again whatever turns out to be lost. */
export class Job {
  /** The shuffles and caches that it reads or writes, which must stay until it ends. */
  readonly datasets = new Set<number>();
  readonly #controller = new AbortController();
  readonly #stages: StageMetrics[] = [];
  readonly #skipped: JobMetrics['skipped'] = { count: 0, examples: [] };
  readonly #start = performance.now();

  constructor(
    readonly id: number,
    readonly runtime: Runtime,
  ) {
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  cancel(reason: unknown): void {
    this.#controller.abort(reason);
  }

  get metrics(): JobMetrics {
    return jobMetrics(performance.now() - this.#start, this.#stages, this.#skipped);
  }

  run(request: ResultRequest): Promise<void> {
    const remaining = new Set(request.partitions);
    return this.#complete({
      ...request,
      remaining: () => [...remaining],
      counts: () => !request.preview,
      onOutput(partition, output) {
        remaining.delete(partition);
        request.onOutput(partition, output);
      },
    });
  }

  /** Makes sure that the blocks of these writers exist. */
  async store(dataset: Dataset, writers: number[]): Promise<void> {
    const { id, node, purpose, counted } = dataset;
    this.datasets.add(id);
    this.runtime.touch(dataset);
    const remaining = () => writers.filter((writer) => !this.runtime.backend.has(id, writer));
    if (remaining().length === 0) return;

    const partitioning = purpose.kind === 'shuffle' ? purpose.partitioning : undefined;
    const { origin } = purpose;
    await partitioning?.preparation?.run(this);
    const diskOnly = purpose.kind === 'cache' && purpose.diskOnly;
    await dataset.turns.take(this.signal, () =>
      this.#complete({
        node,
        origin,
        writing: dataset,
        sink: { kind: 'store', dataset: id, placement: partitioning?.placement(), diskOnly, origin },
        resources: partitioning?.resources,
        remaining,
        counts: (partition) => !counted.has(partition) && Boolean(counted.add(partition)),
        onOutput() {},
      }),
    );
  }

  async #complete(request: StageRequest): Promise<void> {
    const { node, writing } = request;
    // A backend returns with partitions undone when their input was lost; planning again finds what is missing.
    while (request.remaining().length > 0) {
      for (let next = nextPreparation(node, writing); next; next = nextPreparation(node, writing)) await next.run(this);
      this.signal.throwIfAborted();
      const planner = new Planner(writing);
      for (const resource of request.resources ?? []) planner.use(resource);
      for (const partition of request.remaining()) planner.addTask(node, partition, request.sink);
      await this.#storeAll(planner.inputs);
      await this.#runStage(planner, request);
    }
  }

  /** Side by side. The first failure cancels the rest, and is thrown once they have all stopped. */
  async #storeAll(inputs: Map<Dataset, Set<number>>): Promise<void> {
    // Leaving the stack first lets a lineage be any number of shuffles deep.
    await undefined;
    await Promise.all(
      [...inputs].map(([dataset, writers]) => this.store(dataset, [...writers]).catch((error) => this.cancel(error))),
    );
    this.signal.throwIfAborted();
  }

  async #runStage(planner: Planner, request: StageRequest): Promise<void> {
    const stage = planner.stage(nextStageId++, this.id, request.origin);
    const sideCounts: Pick<TaskOutput, 'accumulated' | 'skipped'>[] = [];
    const description = { ...planner.description, preview: request.preview ?? false };
    const recorder = new StageRecorder(stage, description, this.runtime.settings.emit, (partition, output) => {
      if (request.counts(partition))
        sideCounts[partition] = { accumulated: output.accumulated, skipped: output.skipped };
      this.runtime.warnOf(output.findings);
      request.onOutput(partition, output);
    });
    this.#stages.push(recorder.metrics);
    try {
      await this.runtime.backend.runStage(stage, recorder, this.signal);
    } finally {
      recorder.end();
      this.#absorb(sideCounts, planner.resources);
    }
  }

  /** In partition order, so that an accumulator's merge need not be commutative. */
  #absorb(sideCounts: Pick<TaskOutput, 'accumulated' | 'skipped'>[], resources: Map<string, Resource>): void {
    for (const { accumulated, skipped } of Object.values(sideCounts)) {
      for (const [id, block] of accumulated)
        resources.get(id)?.absorb?.(recordsOf(this.runtime.codec.decode(block))[0]);
      this.#skipped.count += skipped.count;
      this.#skipped.examples.push(...skipped.examples.slice(0, MOST_SKIPPED_EXAMPLES - this.#skipped.examples.length));
    }
  }
}
