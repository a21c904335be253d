// One attempt at a stream, on the main thread: it starts the workers, feeds the sink and coordinates checkpoints.
//
// A checkpoint is a two-phase commit, and the stream runs throughout:
//
//   1. The sources are told to send a barrier. Each operator attaches its snapshot as the barrier passes.
//   2. When the barrier reaches the sink, the sink prepares what it has written, and the workers make their files durable.
//   3. The manifest is replaced, which decides the checkpoint.
//   4. The sink commits, and then the sources do.
import { copy } from '@threadfold/codec';
import type { Snapshot } from '../checkpoint/format.ts';
import type { Barrier, Chunk, Routine } from '../flow/chunk.ts';
import { codesOn, Dataflow } from '../flow/dataflow.ts';
import { BACKPRESSURE_MS, type ReaderHost, startTicking, stepperOf } from '../flow/readers.ts';
import { type JobConfig, OperatorFailure } from '../flow/task-context.ts';
import { Latch, withGrace } from '../latch.ts';
import { planOf } from '../plan/planner.ts';
import type { CheckpointLocation } from '../state/frames.ts';
import { badRecordsFileOf, publishBadRecords } from './bad-records.ts';
import { noProgress } from './coordinator-state.ts';
import { reviveOnMain } from './main-functions.ts';
import { withCompleteElements } from './pruned-elements.ts';
import { receiveAtSink, type SinkHost, sinkHostsOf } from './sink-input.ts';
import { SinkQueue } from './sink-queue.ts';
import type { Sinks } from './sinks.ts';
import { Sources, type SourcesSetup } from './sources.ts';
import { WorkerPool, type WorkerPoolSetup } from './worker-pool.ts';

/** Without checkpoints, a sink commits this often. */
const COMMIT_MS = 1000;
/** Skipped records wait in memory for the next commit, which begins early once they have this size. */
const MOST_SKIPPED_CHARACTERS = 4 << 20;
/** How long a stream that has failed or been stopped waits for `close`, or for a write in progress. */
const GRACE_MS = 1000;

export interface AttemptSetup
  extends WorkerPoolSetup,
    SourcesSetup,
    Pick<JobConfig, 'classIds' | 'checkReducers' | 'optimizeAfter' | 'disk'> {
  sinks: Sinks;
  badRecordsPath: string | undefined;
  signal: AbortSignal;
  /** Asks for a last checkpoint and commit, after which the attempt ends. */
  stopSignal: AbortSignal;
  restored: Snapshot | undefined;
  /** `store` is also told when the checkpoint began, by `performance.now()`. */
  checkpoints:
    | { every: number; location: CheckpointLocation; store(snapshot: Snapshot, began: number): Promise<void> }
    | undefined;
}

/** A stream from its start or a checkpoint until it ends, fails or loses a worker. */
export class Attempt implements ReaderHost {
  /** Whether the failure was a worker's death. */
  lostWorker = false;
  flow!: Dataflow;
  readonly latch = new Latch();
  readonly #reading = new AbortController();
  readonly signal = this.#reading.signal;
  readonly #sinkQueue = new SinkQueue(() => this.step(), this.latch.fail);
  readonly #pool: WorkerPool;
  readonly #sources: Sources;
  readonly #config: JobConfig;
  /** A source could not be read. What it gave before still gets a last commit. */
  #sourceFailure: { error: unknown } | undefined;
  /** The error of a record that a worker could not parse, once it has reached the sink. */
  #badRecord: Error | undefined;
  #barriers = 0;
  /** The sinks that the barrier in flight has reached, and those that the end of input has. */
  readonly #aligned = new Set<number>();
  readonly #ended = new Set<number>();
  /** Set while a barrier is in flight. It is called as soon as that reaches the sink. */
  #onBarrier: (() => void) | undefined;
  #committedAt = performance.now();
  #committedRecords = 0;
  #hasStopped = false;

  constructor(private readonly setup: AttemptSetup) {
    const { job, coordinator, workers, attempt, classIds, optimizeAfter, checkReducers, checkpoints, disk } = setup;
    this.#pool = new WorkerPool(job, setup, {
      message: (message) => this.step(() => this.flow.receive(message)),
      unreadable: this.#onSourceFailure,
      failed: (error, lost) => {
        if (!this.latch.failure) this.lostWorker = lost;
        this.latch.fail(error);
      },
      counted: (counted) => coordinator.apply({ kind: 'counts', counted }),
      backpressure: (worker, share) => coordinator.backpressure.set(worker, share),
      changed: this.latch.wake,
    });
    this.#sources = new Sources(setup, this);
    // Planning overlaps with the start of the workers.
    const plan = planOf(job, {
      hasWorkers: workers > 0,
      optimizes: workers > 0 && optimizeAfter < Infinity,
      isCheckpointed: Boolean(checkpoints),
    });
    this.#config = {
      plan,
      workers,
      main: workers,
      attempt,
      classIds,
      optimizeAfter,
      checkReducers,
      savesSkipped: setup.badRecordsPath !== undefined,
      disk,
      isCheckpointed: Boolean(checkpoints),
      checkpointLocation: checkpoints?.location,
    };
  }

  get isBarrierInFlight(): boolean {
    return this.#onBarrier !== undefined;
  }

  async run(): Promise<void> {
    const { signal, stopSignal, coordinator, workers } = this.setup;
    const abort = () => this.latch.fail(signal.reason);
    signal.addEventListener('abort', abort);
    stopSignal.addEventListener('abort', this.latch.wake);
    if (signal.aborted) abort();
    const timers: NodeJS.Timeout[] = [];
    try {
      await this.#open();
      timers.push(
        startTicking((elapsed) => this.step(() => this.#config.plan.needsTicks && this.flow.tick(elapsed))),
        setInterval(() => coordinator.backpressure.set(workers, this.flow.sampleBackpressure()), BACKPRESSURE_MS),
      );
      await this.#work();
    } catch (error) {
      this.latch.fail(error);
    }
    for (const timer of timers) clearInterval(timer);
    await this.#close();
    // With checkpoints, the next run skips them again. Without, this is the last chance to save them.
    if (!this.setup.checkpoints)
      publishBadRecords(this.setup.badRecordsPath, badRecordsFileOf(coordinator.takeSkipped()));
    coordinator.backpressure.clear();
    signal.removeEventListener('abort', abort);
    stopSignal.removeEventListener('abort', this.latch.wake);
    if (this.latch.failure) throw this.latch.failure.error;
  }

  readonly step = stepperOf(this, (error) =>
    this.latch.fail(error instanceof OperatorFailure ? error.reported : error),
  );

  readonly #onSourceFailure = (error: unknown): void => {
    this.#sourceFailure ??= { error };
    this.latch.wake();
  };

  async #open(): Promise<void> {
    const [{ job, restored, sinks, checkpoints, coordinator }, config] = [this.setup, this.#config];
    coordinator.load(restored?.main ?? noProgress());
    publishBadRecords(this.setup.badRecordsPath, restored?.main.badRecords);
    const warn = (message: string) => this.setup.warn(message, message);
    const states = restored ? await withCompleteElements(restored, job, config, warn) : {};
    this.#pool.open(config, states);
    const hosts = sinkHostsOf(sinks, this.#sinkQueue, config, {
      job,
      coordinator,
      codec: this.#pool.codec,
      warn: this.setup.warn,
    });
    this.flow = new Dataflow(config, {
      self: config.main,
      codec: this.#pool.codec,
      functions: await reviveOnMain(job.codes, codesOn(config.main, config)),
      now: Date.now,
      wake: this.step,
      transmit: (worker, message) => this.#pool.send(worker, message),
      sink: (sink, chunk) => this.#receive(sink, chunk, hosts[sink]),
    });
    this.flow.load(states);
    await this.#call(() => this.#sources.open());
    await this.#call(() =>
      sinks.open(restored?.main, { isCheckpointed: config.isCheckpointed, signal: this.signal, warn }),
    );
    await this.latch.until(() => this.#pool.isOpen);
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await this.#commit(performance.now());
    await this.#readyWriters();
  }

  /** Lets the workers' writers go on with the rows that come after the last barrier. */
  async #readyWriters(): Promise<void> {
    if (!this.setup.job.hasWriters) return;
    let targets: unknown[] = [];
    await this.#call(async () => (targets = await this.setup.sinks.begin()));
    this.step(() => this.flow.broadcast({ kind: 'sinkReady', afterBarrier: this.#barriers, targets }));
  }

  /** Barrier alignment: a sink whose barrier has come takes nothing more until those of all sinks have. */
  *#receive(sink: number, chunk: Chunk, host: SinkHost): Routine {
    const { coordinator, sinks } = this.setup;
    while (!this.#sinkQueue.hasRoomFor(sinks.all[sink]) || this.#aligned.has(sink)) yield;
    // After a clean stop's last barrier, `mapAsync` may still finish calls. The checkpoint has their elements.
    if (this.#hasStopped) return;
    if (chunk.watermark === Infinity && !this.#badRecord)
      coordinator.ended ||= this.#ended.add(sink).size === sinks.all.length;
    this.#badRecord ??= receiveAtSink(chunk, host);
    if (!chunk.barrier || this.#aligned.add(sink).size < sinks.all.length) return;
    this.#aligned.clear();
    this.#onBarrier?.();
  }

  /** Whether a commit needs a barrier. Otherwise all that has reached the only sink is a consistent point. */
  get #usesBarriers(): boolean {
    const { checkpoints, job } = this.setup;
    return checkpoints !== undefined || job.hasWriters || job.outputs.length > 1;
  }

  async #work(): Promise<void> {
    const { checkpoints, sinks, coordinator, stopSignal } = this.setup;
    this.#sources.start(this.#config.plan, checkpoints !== undefined && this.setup.workers > 0, this.#onSourceFailure);
    this.#pool.sendAll({ kind: 'read' });
    const isDue = () => {
      const age = performance.now() - this.#committedAt;
      if (coordinator.skippedCharacters > MOST_SKIPPED_CHARACTERS) return true;
      if (checkpoints) return age >= checkpoints.every;
      const hasWork = coordinator.tally.recordsOut > this.#committedRecords && sinks.areTransactional;
      return age >= COMMIT_MS && (this.#sources.hasPartitions || hasWork || coordinator.skippedCharacters > 0);
    };
    while (!this.#hasStopped) {
      await this.latch.until(
        () => coordinator.ended || this.#sourceFailure || this.#badRecord || stopSignal.aborted || isDue(),
      );
      // When a source has failed, what was read before that is not lost.
      const [failure, began] = [this.#sourceFailure, performance.now()];
      const isLast = failure !== undefined || stopSignal.aborted || coordinator.ended;
      if (this.#usesBarriers || failure)
        await this.#commitAtBarrier({ awaitsCalls: failure !== undefined, isLast }, began);
      else await this.#commit(began, isLast);
      if (this.#badRecord || failure) throw this.#badRecord ?? failure?.error;
      if (!this.#hasStopped) await this.#readyWriters();
    }
  }

  async #commitAtBarrier({ awaitsCalls, isLast }: Omit<Barrier, 'id'>, began: number): Promise<void> {
    let committed: Promise<void> | undefined;
    this.#onBarrier = () => {
      this.#onBarrier = undefined;
      if (this.#badRecord) return;
      committed = this.#commit(began, isLast);
      committed.catch(() => {});
    };
    this.step(() => this.flow.broadcast({ kind: 'barrier', barrier: { id: ++this.#barriers, awaitsCalls, isLast } }));
    await this.latch.until(() => committed !== undefined || this.#badRecord);
    // Other threads have read on past a bad record, so there is no one position to store. Without checkpoints, none is needed.
    await (committed ?? (this.#usesBarriers ? undefined : this.#commit(began, true)));
  }

  /** Commits all that has reached the sink. It takes its place in the sink's queue before it first awaits. */
  async #commit(began: number, isLast = false): Promise<void> {
    const { sinks, checkpoints, coordinator, signal } = this.setup;
    const [main, { states, parts }] = [copy(coordinator.save()), coordinator.takeSnapshots()];
    const badRecords = badRecordsFileOf(coordinator.takeSkipped());
    [this.#committedRecords, this.#hasStopped] = [main.tally.recordsOut, isLast || main.ended];
    if (Object.values(states).some(({ files }) => files?.length)) this.#pool.startSync();
    const committed = this.#sinkQueue.add(async () => {
      this.#sinkQueue.isCommitting = true;
      const prepared = await sinks.prepare(parts);
      if (!this.#pool.isSynced) await this.latch.until(() => this.#pool.isSynced);
      await checkpoints?.store({ main: { ...main, sinks: prepared, badRecords }, states }, began);
      publishBadRecords(this.setup.badRecordsPath, badRecords);
      await sinks.commit(prepared);
      const settled = this.#hasStopped && sinks.asCommitted(prepared);
      if (settled) await checkpoints?.store({ main: { ...main, sinks: settled }, states }, began);
      this.#sinkQueue.isCommitting = false;
    });
    // Once the checkpoint is stored, the commit belongs to it even if a worker has died meanwhile.
    await withGrace(committed, signal, GRACE_MS);
    await this.#call(() => this.#sources.commit(main.cursors, checkpoints !== undefined));
    this.#committedAt = performance.now();
  }

  /** Calls the user's sink or source, and waits for it unless the attempt fails first. */
  async #call(call: () => unknown): Promise<void> {
    let isDone = false;
    if (this.latch.failure) throw this.latch.failure.error;
    void this.#sinkQueue.add(async () => {
      await call();
      isDone = true;
    });
    await this.latch.until(() => isDone);
  }

  async #close(): Promise<void> {
    const { signal } = this.setup;
    this.#reading.abort();
    const delivered = this.#sinkQueue.stop();
    this.#pool.sendAll({ kind: 'close' });
    const closed = Promise.all([this.flow?.close(), this.#sources.close(), this.latch.reach(() => this.#pool.isGone)]);
    await withGrace(closed, this.latch.failure ? AbortSignal.abort() : signal, GRACE_MS);
    await this.#pool.terminate(!this.latch.failure && this.#pool.isGone);
    await withGrace(delivered, signal, GRACE_MS);
  }
}
