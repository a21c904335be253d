import { type Captured, classDirectory, formatSite } from '@threadfold/closure';
import { Codec, Lru, ThreadfoldError } from '@threadfold/codec';
import { type Backend, describeOrigin, type LawFinding, type Origin } from '@threadfold/engine';
import { invalidArgument } from '../arguments.ts';
import type { Dataset } from '../lineage/dataset.ts';
import type { ActionOptions } from '../types.ts';
import type { Emit } from './events.ts';
import { Job } from './job.ts';
import { JobQueue } from './job-queue.ts';
import type { JobMetrics } from './metrics.ts';
import { WorkerValues } from './worker-values.ts';

/** Shuffles that are kept for later actions. An older one is computed again if it is ever needed. */
const MOST_IDLE_SHUFFLES = 128;

/** These use no worker, and may read what another job gives, so `maxConcurrentJobs` does not count them. */
const DRIVER_ONLY = new Set(['ingest']);

let nextJobId = 0;

interface RuntimeSettings {
  checkReducers: 'warn' | 'error' | 'off';
  optimize: boolean;
  /** Whether every job measures its steps, as `explain({ analyze: true })` does. */
  analyzes: boolean;
  /** The context's budget, in bytes. */
  memory: number;
  /** The records from which it pays to compile a loop, or to choose a join's plan. */
  optimizeAfter: number;
  /** By default there is no limit. */
  maxConcurrentJobs?: number;
  maxBadRecords: number;
  setup: Captured | undefined;
  badRecordsPath: string | undefined;
  tmpDir: string;
  /** The folder for checkpoints. Throws if there is none that all workers can reach. */
  checkpointFolder(): string;
  emit: Emit;
}

/** What all RDDs of one context share: the backend, the running jobs, and the blocks kept between them. */
export class Runtime {
  readonly codec = new Codec(classDirectory);
  readonly workerValues: WorkerValues;
  lastJob: JobMetrics | undefined;
  readonly settings: RuntimeSettings;
  readonly #queue: JobQueue;
  /** With those that wait in the queue. */
  readonly #running = new Map<Job, Promise<unknown>>();
  /** Ids, least recently used first. */
  readonly #shuffles = new Set<number>();
  readonly #warned = new Lru<string, { before: boolean }>(1024);
  readonly #mismatchedJoins = new Set<string>();
  readonly #collected = new FinalizationRegistry<number>((id) => this.drop(id));
  readonly #releases = new Set<() => unknown>();
  readonly #unused = new FinalizationRegistry<() => unknown>((release) => this.#releases.delete(release) && release());
  #stopped: Promise<void> | undefined;

  constructor(
    readonly owner: unknown,
    readonly backend: Backend,
    settings: RuntimeSettings,
  ) {
    this.#queue = new JobQueue(settings.maxConcurrentJobs ?? Infinity);
    this.settings = { ...settings, emit: (type, event) => this.#queue.outside(() => settings.emit(type, event)) };
    this.workerValues = new WorkerValues(backend);
  }

  async runJob<R>(origin: Origin, options: ActionOptions | undefined, action: (job: Job) => Promise<R>): Promise<R> {
    const { signal, priority = 0 } = checkedActionOptions(options, origin);
    if (this.#stopped) throw stoppedError(`${describeOrigin(origin)} cannot run`);
    signal?.throwIfAborted();
    const job = new Job(nextJobId++, this);
    const cancel = () => job.cancel(signal?.reason);
    signal?.addEventListener('abort', cancel);
    const start = () => this.#start(job, origin, priority, action);
    const result = DRIVER_ONLY.has(origin.operator) ? start() : this.#queue.run(priority, job.signal, start);
    this.#running.set(job, result);
    try {
      return await result;
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#running.delete(job);
      this.#dropIdleShuffles();
    }
  }

  async #start<R>(job: Job, origin: Origin, priority: number, action: (job: Job) => Promise<R>): Promise<R> {
    this.settings.emit('jobStart', { jobId: job.id, name: describeOrigin(origin) });
    this.backend.setPriority?.(job.id, priority);
    let failure: string | undefined;
    try {
      const value = await action(job);
      job.notices.warnOfKeys(this.#mismatchedJoins);
      return value;
    } catch (error) {
      failure = error instanceof Error ? error.message : String(error);
      // Otherwise a second try would reuse those outputs, skip nothing itself, and succeed.
      if (Object(error).code === 'TOO_MANY_BAD_RECORDS') job.discardOutputs();
      throw error;
    } finally {
      this.backend.setPriority?.(job.id, 0);
      this.lastJob = job.metrics;
      const plan = this.settings.analyzes ? job.analysis?.text : undefined;
      this.settings.emit('jobEnd', { jobId: job.id, metrics: this.lastJob, error: failure, ...(plan && { plan }) });
    }
  }

  touch({ id, purpose }: Dataset): void {
    this.#shuffles.delete(id);
    if (purpose.kind !== 'cache') this.#shuffles.add(id);
  }

  dropWhenCollected(dataset: Dataset): void {
    this.#collected.register(dataset, dataset.id);
  }

  /**
   * Calls `release`, which must not refer to the holder, once that is collected or the context stops. The function that
   * is returned calls it sooner.
   */
  releaseAfter(holder: object, release: () => unknown): () => void {
    this.#releases.add(release);
    this.#unused.register(holder, release);
    return () => this.#releases.delete(release) && release();
  }

  /** Calls the function when the jobs that are running now have ended, which is at once if there are none. */
  afterRunningJobs(action: () => void): void {
    if (this.#running.size === 0) action();
    else void Promise.allSettled(this.#running.values()).then(action);
  }

  drop(dataset: number): void {
    this.#shuffles.delete(dataset);
    if (!this.#stopped) this.backend.dropDataset(dataset);
  }

  #dropIdleShuffles(): void {
    for (const id of this.#shuffles) {
      if (this.#shuffles.size <= MOST_IDLE_SHUFFLES) return;
      this.dropIfIdle(id);
    }
  }

  dropIfIdle(dataset: number): void {
    if (![...this.#running.keys()].some((job) => job.datasets.has(dataset))) this.drop(dataset);
  }

  /** Once for each law and line of the user's source. */
  warnOf(findings: LawFinding[]): void {
    for (const { law, site, message } of findings) {
      const warned = this.#warned.obtain(`${law} ${formatSite(site)}`, () => ({ before: false }));
      if (!warned.before) console.warn('%s', `threadfold: ${message}`);
      warned.before = true;
    }
  }

  async cancelAll(reason: Error): Promise<void> {
    for (const job of this.#running.keys()) job.cancel(reason);
    await Promise.allSettled(this.#running.values());
  }

  stop(): Promise<void> {
    this.#stopped ??= (async () => {
      await this.cancelAll(stoppedError('The job was cancelled'));
      this.#queue.close();
      await Promise.all([...this.#releases].map((release) => this.#releases.delete(release) && release()));
      await this.workerValues.dispose().finally(() => this.backend.stop());
    })();
    return this.#stopped;
  }
}

function stoppedError(what: string): ThreadfoldError {
  return new ThreadfoldError(
    'CONTEXT_STOPPED',
    `${what}, because its context has been stopped. Await every action before sc.stop().`,
  );
}

export function checkedActionOptions(options: ActionOptions = {}, origin: Origin): ActionOptions {
  const isOptions = typeof options === 'object' && options !== null && !('aborted' in options);
  if (!isOptions || (options.signal !== undefined && typeof options.signal?.throwIfAborted !== 'function'))
    throw invalidArgument(origin, 'its last argument', 'options such as { signal: controller.signal }', options);
  if (options.priority !== undefined && !Number.isFinite(options.priority))
    throw invalidArgument(origin, 'priority', 'a finite number, such as 1 or -1', options.priority);
  return options;
}
