import { packageSettings } from '@threadfold/closure';
import { ThreadfoldError } from '@threadfold/codec';
import { divideBudget, type TaskError } from '@threadfold/engine';
import type { Running } from '../api/environment.ts';
import { CheckpointFolder } from '../checkpoint/folder.ts';
import { decodeCheckpoint, encodeCheckpoint, type Snapshot } from '../checkpoint/format.ts';
import type { ClusterSetup } from '../cluster/attempt.ts';
import type { Job } from '../plan/job.ts';
import { needsWorkers } from '../plan/parallelism.ts';
import { stateTooLarge } from '../state/budget.ts';
import { loadRocksDb } from '../state/rocksdb.ts';
import type { StreamEvents, StreamMetrics } from '../types.ts';
import type { AttemptSetup } from './attempt.ts';
import { CoordinatorState } from './coordinator-state.ts';
import { type Input, inputOf, requireReplayable } from './inputs.ts';
import type { RunSettings } from './settings.ts';
import type { Sinks } from './sinks.ts';
import type { WorkerPoolSetup } from './worker-pool.ts';

const PROGRESS_MS = 500;
/** Of a worker's heap. Sizes are estimates, and a window's `process` needs a copy of its elements beside them. */
const LARGE_STATE_SHARE = 0.25;
/** The reason of an abort that is no failure. */
const LEFT = Symbol('left');

/** What a context gives its streams. */
export interface StreamSetup extends Pick<WorkerPoolSetup, 'workers' | 'threads' | 'prepare'> {
  /** Set if the context has a Spark master. */
  cluster: ClusterSetup['cluster'] | undefined;
  /** How often in a row a worker may be lost with no new checkpoint between. */
  maxAttempts: number;
  checkReducers: 'warn' | 'error' | 'off';
  /** Infinity turns the optimizer off. */
  optimizeAfter: number;
  /** The context's budget, in bytes. */
  memory: number;
  badRecordsPath: string | undefined;
  /** Makes a folder that is also removed if the process ends, or by a later one if it is killed. */
  temporaryFolder(): { path: string; remove(): void };
  emit<Type extends keyof StreamEvents>(type: Type, event: StreamEvents[Type]): void;
}

let nextStreamId = 0;

/** How to stop each running stream that has checkpoints. The `threadfold` command calls these on a signal, from any copy of the library. */
function checkpointedStreams(): Set<() => Promise<void>> {
  const key = Symbol.for('threadfold.checkpointedStreams');
  if (!Reflect.has(globalThis, key)) Reflect.set(globalThis, key, new Set());
  return Reflect.get(globalThis, key);
}

/** One run of a stream: its attempts, its checkpoints and its metrics. */
export class StreamRun implements Running {
  readonly done: Promise<StreamMetrics>;
  readonly #id = nextStreamId++;
  readonly #stopper = new AbortController();
  readonly #cleanStop = new AbortController();
  readonly #coordinator = new CoordinatorState();
  readonly #inputs: Input[] = [];
  readonly #warned = new Set<unknown>();
  readonly #packageSettings = packageSettings();
  readonly #startedAt = performance.now();
  #endedAt: number | undefined;
  #folder: CheckpointFolder | undefined;
  /** `recordsIn` when this run began, and at its latest checkpoint. */
  #recordsBefore = 0;
  #recordsSaved = 0;
  #checkpoints = 0;
  #recoveries = 0;
  #lastCheckpoint: StreamMetrics['lastCheckpoint'] = null;

  constructor(
    private readonly job: Job,
    private readonly sinks: Sinks,
    private readonly settings: RunSettings,
    private readonly setup: StreamSetup,
  ) {
    if (settings.checkpoint) for (const source of job.sources) requireReplayable(source);
    sinks.claim();
    this.done = this.#run();
  }

  get signal(): AbortSignal {
    return this.#stopper.signal;
  }

  get metrics(): StreamMetrics {
    const durationMs = (this.#endedAt ?? performance.now()) - this.#startedAt;
    return {
      ...this.#coordinator.counts,
      ...this.#gauges,
      durationMs,
      recordsPerSecond: (1000 * (this.#coordinator.tally.recordsIn - this.#recordsBefore)) / durationMs,
      checkpoints: this.#checkpoints,
      recoveries: this.#recoveries,
    };
  }

  get #gauges(): Pick<
    StreamMetrics,
    'lag' | 'stateKeys' | 'stateBytes' | 'operators' | 'lastCheckpoint' | 'backpressure'
  > {
    const { job } = this;
    const operators = job.keyed.map((node) => {
      const { diskBytes, ...size } = this.#coordinator.stateOf(job.nameOf(node));
      return {
        id: job.descriptions.get(node)?.id as string,
        ...size,
        ...(this.settings.state === 'disk' && { diskBytes }),
      };
    });
    return { ...this.#coordinator.gauges, operators, lastCheckpoint: this.#lastCheckpoint };
  }

  /** Ends the stream after a last checkpoint and commit. Resolves when it has ended, also if it has failed. */
  readonly stop = async (): Promise<void> => {
    this.#cleanStop.abort();
    await Promise.allSettled([Promise.resolve().then(() => this.done)]);
  };

  abort(reason: unknown): void {
    this.#stopper.abort(reason);
  }

  leave(): void {
    this.abort(LEFT);
  }

  async #run(): Promise<StreamMetrics> {
    const { name, signal, stopSignal, checkpoint } = this.settings;
    const { emit } = this.setup;
    const abort = () => this.abort(signal?.reason);
    signal?.addEventListener('abort', abort);
    stopSignal?.addEventListener('abort', this.stop);
    if (stopSignal?.aborted) void this.stop();
    if (checkpoint) checkpointedStreams().add(this.stop);
    emit('streamStart', { streamId: this.#id, name });
    const report = () => emit('streamProgress', { ...this.#progress(), ...this.#gauges });
    const reporter = setInterval(report, PROGRESS_MS);
    const errors: unknown[] = [];
    const record = (error: unknown) => error === LEFT || errors.push(error);

    await this.#attempts().catch(record);
    for (const input of this.#inputs) input.release?.();
    await this.sinks.close(record);
    await (async () => this.#folder?.release())().catch(record);

    this.sinks.release();
    clearInterval(reporter);
    // The last lag that was reported would otherwise stand.
    if (Object.keys(this.#coordinator.gauges.lag).length > 0) report();
    signal?.removeEventListener('abort', abort);
    stopSignal?.removeEventListener('abort', this.stop);
    checkpointedStreams().delete(this.stop);
    this.#endedAt = performance.now();
    const [error] = errors;
    const failure = errors.length > 0 && { error: error instanceof Error ? error.message : String(error) };
    emit('streamEnd', { ...this.#progress(), ...failure });
    if (failure) throw error;
    // A job that has not asked for the stop must not take it for the end of its input.
    if (this.#cleanStop.signal.aborted && !stopSignal?.aborted && !this.#coordinator.ended)
      throw new ThreadfoldError('CONTEXT_STOPPED', `${name} was stopped by a signal, after a last checkpoint.`);
    return this.metrics;
  }

  async #attempts(): Promise<void> {
    const { job, settings, setup } = this;
    const { checkpoint } = settings;
    // On this thread too, so that the library stays loaded when a worker ends.
    if (settings.state === 'disk' && !settings.isOnCluster) loadRocksDb();
    for (const source of job.sources) this.#inputs.push(inputOf(source));
    this.#folder = checkpoint && new CheckpointFolder(checkpoint.location);
    await this.#folder?.acquire();
    if (settings.isOnCluster) return this.#runOnCluster();
    let workers = needsWorkers(job) ? setup.workers : 0;
    // Loaded here, so that a program with no streams does not pay for it.
    const { Attempt } = await import('./attempt.ts');
    for (let losses = 1; ; losses++) {
      const restored = this.#restore();
      const scratch = settings.state === 'disk' ? setup.temporaryFolder() : undefined;
      const disk = scratch && { folder: scratch.path, memory: setup.memory };
      const attempt = new Attempt({ ...this.#attemptSetup(restored), workers, disk });
      const before = restored?.main.tally.recordsIn ?? 0;
      try {
        return await attempt.run();
      } catch (error) {
        // Results that cannot leave a worker can still be made here.
        const mayStay =
          workers > 0 &&
          job.keyed.length === 0 &&
          !job.hasWriters &&
          job.sources.every(({ operator }) => operator.reading.from === 'worker');
        if (
          mayStay &&
          Object(error).code === 'NOT_SERIALIZABLE' &&
          (checkpoint || this.#coordinator.tally.recordsOut === 0)
        ) {
          workers = 0;
          continue;
        }
        if (Object(error).code === 'WORKER_OUT_OF_MEMORY') this.#blameLargeState((error as TaskError).partition);
        // A checkpoint that is no further on than the last one is no sign of health.
        if (this.#recordsSaved > before) losses = 1;
        if (!attempt.lostWorker || !checkpoint || losses >= setup.maxAttempts) throw error;
        this.signal.throwIfAborted();
        this.#recoveries++;
        this.#warn(error, `${settings.name} goes back to its last checkpoint. ${(error as Error).message}`);
      } finally {
        scratch?.remove();
      }
    }
  }

  #attemptSetup(restored: Snapshot | undefined): AttemptSetup {
    const { checkpoint, classIds, name } = this.settings;
    return {
      ...this.setup,
      ...{ job: this.job, classIds, name, restored },
      packageSettings: this.#packageSettings,
      attempt: this.#recoveries,
      inputs: this.#inputs,
      sinks: this.sinks,
      coordinator: this.#coordinator,
      signal: this.signal,
      stopSignal: this.#cleanStop.signal,
      checkpoints: checkpoint && { ...checkpoint, store: (snapshot, began) => this.#store(snapshot, began) },
      warn: (topic, message) => this.#warn(topic, message),
    };
  }

  /** A lost executor costs at most the present batch, so there is only one attempt. */
  async #runOnCluster(): Promise<void> {
    const { ClusterAttempt } = await import('../cluster/attempt.ts');
    const attempt = new ClusterAttempt({
      ...this.#attemptSetup(this.#restore()),
      cluster: this.setup.cluster as ClusterSetup['cluster'],
      maxAttempts: this.setup.maxAttempts,
      // Each executor has a folder of its own.
      disk: this.settings.state === 'disk' ? { folder: '', memory: this.setup.memory } : undefined,
      onRecovery: () => this.#recoveries++,
      onRetries: () => this.#folder?.noteLeftovers(),
    });
    await attempt.run().catch((error) => {
      if (Object(error).code === 'WORKER_OUT_OF_MEMORY') this.#blameLargeState((error as TaskError).partition);
      throw error;
    });
  }

  /** Throws if it is state that has filled the worker's heap, since another attempt would only fill it again. */
  #blameLargeState(worker: number): void {
    const { job, setup, settings } = this;
    const sizes = job.keyed.map((node) => ({
      id: job.descriptions.get(node)?.id as string,
      ...this.#coordinator.stateOf(job.nameOf(node), worker),
    }));
    const [largest] = sizes.sort((a, b) => b.bytes - a.bytes);
    const heap = divideBudget(setup.memory, setup.workers).workerHeapMb * 2 ** 20;
    if (largest?.bytes > LARGE_STATE_SHARE * heap) throw stateTooLarge(largest, settings.state === 'disk');
  }

  get #owner() {
    return { ...this.settings, job: this.job };
  }

  #restore(): Snapshot | undefined {
    const snapshot = this.#folder?.read((input) => decodeCheckpoint(input, this.#owner));
    if (!this.#folder || !snapshot) return undefined;
    const { file } = this.#folder;
    for (const warning of snapshot.warnings) this.#warn(warning, `${this.settings.name}: ${warning}`);
    const { tally, ended } = snapshot.main;
    if (this.#recoveries > 0) return snapshot;
    this.#recordsBefore = tally.recordsIn;
    if (ended) this.#warn(file, `${this.settings.name} has already run to its end. To run it again, delete ${file}.`);
    return snapshot;
  }

  async #store(snapshot: Snapshot, began: number): Promise<void> {
    const bytes = await (this.#folder as CheckpointFolder).write(
      encodeCheckpoint(snapshot, this.#owner),
      snapshot.states,
    );
    this.#lastCheckpoint = { time: Date.now(), durationMs: performance.now() - began, bytes };
    this.#checkpoints++;
    this.#recordsSaved = snapshot.main.tally.recordsIn;
  }

  #progress(): StreamEvents['streamEnd'] {
    const { recordsIn, recordsOut, watermark, lateRecords, counters } = this.#coordinator.counts;
    return { streamId: this.#id, recordsIn, recordsOut, watermark, lateRecords, counters };
  }

  #warn(topic: unknown, message: string): void {
    if (!this.#warned.has(topic)) console.warn('%s', `threadfold: ${message}`);
    this.#warned.add(topic);
  }
}
