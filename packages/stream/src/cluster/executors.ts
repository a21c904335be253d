// The driver's side of the subtasks on the executors. It turns each micro-batch into tasks, runs those until they
// succeed, and remembers which attempt's state has been committed.
import { deserialize, serialize } from 'node:v8';
import type { Codec } from '@threadfold/codec';
import {
  type Client,
  describeOrigin,
  errorFromFailure,
  type MicroBatch,
  type MicroBatchOutcome,
} from '@threadfold/engine';
import type { JobConfig } from '../flow/task-context.ts';
import type { AttemptSetup } from '../run/attempt.ts';
import { CodeRegistry } from '../run/code-registry.ts';
import { keyGroupsOf } from '../state/key-groups.ts';
import type { States } from '../state/saved-state.ts';
import type { BatchOutput, BatchTask, CloseOutput, JobDescription, StreamTask } from './protocol.ts';
import { type Stages, stagesOf } from './stages.ts';

export interface ClusterSetup extends AttemptSetup {
  cluster(microBatch: MicroBatch, signal: AbortSignal): Promise<MicroBatchOutcome>;
  /** How often one batch may be tried. */
  maxAttempts: number;
  /** A batch has been run again, or a subtask has had to load its state again. */
  onRecovery(): void;
  /** Some task of the batch was started more than once. */
  onRetries(): void;
}

/** What all tasks of a batch are given. `messages` are from the driver, by stage and subtask. */
export type Batch = Pick<BatchTask, 'batch' | 'now' | 'states' | 'partitions' | 'targets'> & {
  messages: Uint8Array[][][];
};

export class Executors {
  readonly codec: Codec;
  readonly stages: Stages;
  readonly #group = crypto.randomUUID();
  readonly #registry: CodeRegistry;
  readonly #shared = new Map<string, { bytes: Uint8Array }>();
  readonly #registrations: string[] = [];
  readonly #job: string;
  /** By stage and subtask, those of the last batch. */
  #versions: string[][] = [];
  #submissions = 0;
  #clients: Client[] | undefined;

  constructor(
    private readonly setup: ClusterSetup,
    private readonly config: JobConfig,
  ) {
    this.stages = stagesOf(config.plan, config.workers);
    this.#registry = new CodeRegistry(setup, (registration) => this.#registrations.push(this.#share(registration)));
    this.codec = this.#registry.codec;
    this.#registry.open(setup.classIds);
    const codes = setup.job.codes.map(({ id, bytes }) => ({ id, bytes }));
    this.#job = this.#share({ config, codes, stageOf: this.stages.stageOf } satisfies JobDescription);
  }

  /** `hadRetries` says that attempts which do not count may have left something behind. */
  async run(batch: Batch, signal: AbortSignal): Promise<{ outputs: BatchOutput[]; hadRetries: boolean }> {
    const { maxAttempts, onRecovery, warn, name } = this.setup;
    this.#clients ??= clientsOf(this.config, batch.targets);
    for (let attempt = 1; ; attempt++) {
      const stages = this.stages.widths.map((width, stage) =>
        Array.from({ length: width }, (_, subtask) => this.#taskOf(batch, stage, subtask)),
      );
      this.#submissions++;
      const outcome = await this.#submit(stages, signal);
      if (outcome.kind === 'lost') {
        if (attempt >= maxAttempts) throw outcome.error;
        warn(outcome.error.message, `${name} runs a batch again. ${outcome.error.message}`);
        continue;
      }
      const outputs = outcome.outputs.map((tasks) => tasks.map((bytes): BatchOutput => deserialize(bytes)));
      if (attempt > 1 || (batch.batch > 1 && outputs.flat().some(({ hasLoaded }) => hasLoaded))) onRecovery();
      this.#versions = outputs.map((tasks) => tasks.map(({ version }) => version));
      return { outputs: outputs.flat(), hadRetries: outcome.hadRetries || attempt > 1 };
    }
  }

  /** Ends the subtasks' processes, and gives what their functions have added to counters while they closed. */
  async close(signal: AbortSignal): Promise<CloseOutput['counted']> {
    if (!this.#clients) return [];
    const tasks = Array.from(
      { length: this.config.workers },
      (_, subtask): StreamTask => ({ kind: 'close', subtask, job: this.#job, registrations: [] }),
    );
    const outcome = await this.#submit([tasks], signal, true);
    return outcome.kind === 'lost'
      ? []
      : outcome.outputs.flat().flatMap((bytes) => (deserialize(bytes) as CloseOutput).counted);
  }

  async #submit(
    stages: StreamTask[][],
    signal: AbortSignal,
    isLast = false,
  ): Promise<Exclude<MicroBatchOutcome, { kind: 'failed' }>> {
    const { cluster, name, job } = this.setup;
    const microBatch: MicroBatch = {
      ...{ group: this.#group, name, subtasks: this.config.workers, shared: this.#shared, isLast },
      stages: stages.map((tasks) => tasks.map((task) => serialize(task))),
      packages: [...this.#registry.packages.values()],
      clients: this.#clients ?? [],
    };
    const outcome = await cluster(microBatch, signal);
    if (outcome.kind !== 'failed') return outcome;
    const { failure, subtask } = outcome;
    const stage =
      failure.culprit ??
      (job.keyed.length > 0 ? job.keyed : [job.root]).map(({ origin }) => describeOrigin(origin)).join(' or ');
    throw errorFromFailure(failure, { stage, partition: subtask, attempts: 1 });
  }

  #taskOf({ batch, now, states, partitions, targets, messages }: Batch, stage: number, subtask: number): BatchTask {
    const { stageOf } = this.stages;
    return {
      ...{
        kind: 'batch',
        stage,
        subtask,
        batch,
        now,
        targets,
        job: this.#job,
        registrations: [...this.#registrations],
      },
      states: this.#statesOf(states, stage, subtask),
      submission: this.#submissions,
      version: this.#versions[stage]?.[subtask],
      messages: messages[stage][subtask],
      partitions: new Map([...partitions].filter(([vertex]) => stageOf[vertex] === stage)),
    };
  }

  /** Of a keyed operator, a subtask gets only the files that have some of its key groups. */
  #statesOf(states: States, stage: number, subtask: number): States {
    const [{ plan, workers }, { stageOf }] = [this.config, this.stages];
    const { from, to } = keyGroupsOf(subtask, workers);
    const own: States = {};
    for (const [index, { kind, name, place }] of plan.vertices.entries()) {
      const isStateful = kind === 'keyed' || kind === 'union' || kind === 'eventTime' || kind === 'mapAsync';
      if (!isStateful || !states[name] || stageOf[index] !== stage || (place === 'first' && subtask > 0)) continue;
      const { files = [], keys = 0 } = states[name];
      const ownFiles = files.filter((file) => file.from < to && file.to > from);
      own[name] = {
        ...states[name],
        dropped: [],
        files: ownFiles,
        keys: ownFiles.length < files.length ? Math.ceil(keys / workers) : keys,
      };
    }
    return own;
  }

  #share(value: unknown): string {
    const id = `${this.#group}-${this.#shared.size}`;
    this.#shared.set(id, { bytes: serialize(value) });
    return id;
  }
}

function clientsOf({ plan, disk, checkpointLocation }: JobConfig, targets: unknown[]): Client[] {
  const { vertices } = plan;
  const needs: Record<Client, boolean> = {
    kafka: vertices.some((vertex) => 'connector' in vertex && vertex.connector === 'kafka'),
    postgres: vertices.some((vertex) => vertex.kind === 'write' && vertex.table === 'postgres'),
    rocksdb: disk !== undefined,
    s3: serialize([checkpointLocation, targets]).includes('s3://'),
  };
  return (Object.keys(needs) as Client[]).filter((client) => needs[client]);
}
