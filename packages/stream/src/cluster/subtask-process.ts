// What one subtask of a stream keeps in its process on an executor, from batch to batch: the revived functions, the readers of
// its partitions, and its keyed operators with their state.
//
// A task may change that state and then not count, because Spark retries it, runs a speculative copy, or loses the batch. So the
// state of each stage carries a version, which names the attempt that last changed it. A task says which version the driver has
// committed. If the process has another, it drops the state and loads the committed snapshot.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize } from 'node:v8';
import { disposeValues } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { loadOptimizer } from '@threadfold/compiler';
import type { MicroBatchTaskHost } from '@threadfold/engine';
import { below, fileSystemOf } from '@threadfold/io';
import { MANIFEST } from '../checkpoint/manifest-file.ts';
import type { Connectors, PartitionReader } from '../connectors.ts';
import type { KeyedSubtask } from '../flow/keyed-subtask.ts';
import { OperatorFailure } from '../flow/task-context.ts';
import type { VertexOf } from '../plan/vertex.ts';
import { StateBudget } from '../state/budget.ts';
import type { CheckpointLocation } from '../state/frames.ts';
import { StateFiles } from '../state/state-files.ts';
import { Reviver } from '../worker/reviver.ts';
import type { CloseOutput, JobDescription, StreamTask } from './protocol.ts';

export interface StageState {
  /** Undefined while a task is changing it. */
  version: string | undefined;
  subtasks: Map<number, KeyedSubtask>;
  stateFiles: StateFiles | undefined;
  /** For `state: 'disk'`. */
  folder: string;
}

export class SubtaskProcess {
  job!: JobDescription;
  readonly functions: unknown[] = [];
  stateBudget!: StateBudget;
  readonly #reviver = new Reviver();
  readonly #stages = new Map<number, StageState>();
  readonly #readers = new Map<number, PartitionReader>();
  #registrations = 0;

  constructor(private readonly connectors: Connectors) {}

  /** Fetches what the process does not have yet. Only the function that it gives changes anything, so a task may be cancelled meanwhile. */
  async fetchFor(task: StreamTask, { fetchShared }: MicroBatchTaskHost): Promise<() => Promise<void>> {
    const payloads: Uint8Array[] = [];
    for (const id of task.registrations.slice(this.#registrations)) payloads.push(await fetchShared(id));
    const job = this.job ? undefined : await fetchShared(task.job);
    return async () => {
      for (const payload of payloads) await this.#reviver.register(deserialize(payload));
      this.#registrations += payloads.length;
      if (job) await this.#open(deserialize(job));
    };
  }

  async #open(job: JobDescription): Promise<void> {
    const { checkpointLocation, disk, optimizeAfter } = job.config;
    if (checkpointLocation) checkShared(checkpointLocation);
    for (const code of job.codes) this.functions.push(await this.#reviver.revive(code));
    if (optimizeAfter < Infinity) await loadOptimizer();
    [this.job, this.stateBudget] = [job, new StateBudget(disk !== undefined)];
  }

  /** The stage's state, if it has this version. Otherwise that is dropped, and an empty one takes its place. */
  async stageAt(stage: number, version: string | undefined, scratch: string): Promise<StageState> {
    const [kept, { checkpointLocation }] = [this.#stages.get(stage), this.job.config];
    if (kept && version !== undefined && kept.version === version) return kept;
    if (kept) await this.#drop(kept);
    const stateFiles = checkpointLocation && new StateFiles(checkpointLocation);
    const state = { version: undefined, subtasks: new Map(), stateFiles, folder: join(scratch, crypto.randomUUID()) };
    this.#stages.set(stage, state);
    return state;
  }

  async readerOf(vertex: number): Promise<PartitionReader> {
    const { plan, savesSkipped } = this.job.config;
    const {
      connector,
      code,
      demand,
      addsOffsets = false,
    } = plan.vertices[vertex] as VertexOf<'source'> & { from: 'partitions' };
    const reader =
      this.#readers.get(vertex) ??
      (await this.connectors[connector](this.functions[code] as never, { demand, addsOffsets, savesSkipped }));
    this.#readers.set(vertex, reader);
    return reader;
  }

  /** Calls the `close` of the user's functions. */
  async close(): Promise<CloseOutput> {
    const stages = [...this.#stages.values()];
    this.#stages.clear();
    for (const stage of stages) await this.#drop(stage);
    const [error] = await disposeValues();
    if (error) throw error;
    return {
      counted: stages.flatMap(({ subtasks }) => [...subtasks.values()].flatMap(({ counters }) => counters.take())),
    };
  }

  async #drop({ subtasks, folder }: StageState): Promise<void> {
    const { vertices } = this.job.config.plan;
    for (const [vertex, subtask] of subtasks)
      await subtask.close().catch((error) => Promise.reject(new OperatorFailure(error, [vertices[vertex].origin])));
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The driver has written a manifest before the first batch. */
function checkShared({ path, s3 }: CheckpointLocation): void {
  if (fileSystemOf(path, s3).objects.stat(below(path, MANIFEST))) return;
  throw new ThreadfoldError(
    'NOT_DISTRIBUTABLE',
    `An executor cannot see the checkpoint in ${path}. On a cluster, checkpoint.dir must be on S3, or in a folder that every machine has at the same path.`,
  );
}
