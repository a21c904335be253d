// One attempt at a stream on threads: the main thread starts the workers, reads its own sources and triggers checkpoints.
//
// The stream runs throughout a checkpoint. The sources are told to send a barrier, each operator attaches its snapshot as the
// barrier passes, and two-phase-commit.ts takes over when it has reached the sinks.
import type { Barrier } from '../flow/chunk.ts';
import { codesOn, Dataflow } from '../flow/dataflow.ts';
import { BACKPRESSURE_MS, type ReaderHost, startTicking, stepperOf } from '../flow/readers.ts';
import { type JobConfig, OperatorFailure } from '../flow/task-context.ts';
import { Latch, withGrace } from '../latch.ts';
import { planOf } from '../plan/planner.ts';
import { reviveOnMain } from './main-functions.ts';
import { Sources } from './sources.ts';
import { type CommitSetup, GRACE_MS, TwoPhaseCommit } from './two-phase-commit.ts';
import { WorkerPool, type WorkerPoolSetup } from './worker-pool.ts';

/** Without checkpoints, a sink commits this often. */
const COMMIT_MS = 1000;
/** Skipped records wait in memory for the next commit, which begins early once they have this size. */
const MOST_SKIPPED_CHARACTERS = 4 << 20;

export interface AttemptSetup
  extends WorkerPoolSetup,
    CommitSetup,
    Pick<JobConfig, 'checkReducers' | 'optimizeAfter' | 'disk'> {
  classIds: string[];
  /** Asks for a last checkpoint and commit, after which the attempt ends. */
  stopSignal: AbortSignal;
}

/** A stream from its start or a checkpoint until it ends, fails or loses a worker. */
export class Attempt implements ReaderHost {
  /** Whether the failure was a worker's death. */
  lostWorker = false;
  flow!: Dataflow;
  readonly latch = new Latch();
  readonly #reading = new AbortController();
  readonly signal: AbortSignal = this.#reading.signal;
  readonly #commits: TwoPhaseCommit;
  readonly #pool: WorkerPool;
  readonly #sources: Sources;
  readonly #config: JobConfig;
  /** A source could not be read. What it gave before still gets a last commit. */
  #sourceFailure: { error: unknown } | undefined;
  #barriers = 0;
  #committedAt = performance.now();
  #committedRecords = 0;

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
    this.#sources = new Sources(setup, this.signal);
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
    this.#commits = new TwoPhaseCommit(setup, this.#config, this.#pool.codec, this.#sources, this);
  }

  get isBarrierInFlight(): boolean {
    return this.#commits.onBarrier !== undefined;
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
    this.#commits.saveSkipped();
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
    const [{ job, restored, checkpoints }, config] = [this.setup, this.#config];
    const states = await this.#commits.restore();
    this.#pool.open(config, states);
    this.flow = new Dataflow(config, {
      self: config.main,
      codec: this.#pool.codec,
      functions: await reviveOnMain(job.codes, codesOn(config.main, config)),
      now: Date.now,
      wake: this.step,
      transmit: (worker, message) => this.#pool.send(worker, message),
      sink: (sink, chunk) => this.#commits.receive(sink, chunk),
    });
    this.flow.load(states);
    await this.#commits.open();
    await this.latch.until(() => this.#pool.isOpen);
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await this.#commit(performance.now());
    await this.#readyWriters();
  }

  /** Lets the workers' writers go on with the rows that come after the last barrier. */
  async #readyWriters(): Promise<void> {
    if (!this.setup.job.hasWriters) return;
    const targets = await this.#commits.call(() => this.setup.sinks.begin());
    this.step(() => this.flow.broadcast({ kind: 'sinkReady', afterBarrier: this.#barriers, targets }));
  }

  /** Whether a commit needs a barrier. Otherwise all that has reached the only sink is a consistent point. */
  get #usesBarriers(): boolean {
    const { checkpoints, job } = this.setup;
    return checkpoints !== undefined || job.hasWriters || job.outputs.length > 1;
  }

  async #work(): Promise<void> {
    const { checkpoints, sinks, coordinator, stopSignal } = this.setup;
    this.#sources.start(
      this,
      this.#config.plan,
      checkpoints !== undefined && this.setup.workers > 0,
      this.#onSourceFailure,
    );
    this.#pool.sendAll({ kind: 'read' });
    const isDue = () => {
      const age = performance.now() - this.#committedAt;
      if (coordinator.skippedCharacters > MOST_SKIPPED_CHARACTERS) return true;
      if (checkpoints) return age >= checkpoints.every;
      const hasWork = coordinator.tally.recordsOut > this.#committedRecords && sinks.areTransactional;
      return age >= COMMIT_MS && (this.#sources.hasPartitions || hasWork || coordinator.skippedCharacters > 0);
    };
    while (!this.#commits.hasStopped) {
      await this.latch.until(
        () => coordinator.ended || this.#sourceFailure || this.#commits.badRecord || stopSignal.aborted || isDue(),
      );
      // When a source has failed, what was read before that is not lost.
      const [failure, began] = [this.#sourceFailure, performance.now()];
      const isLast = failure !== undefined || stopSignal.aborted || coordinator.ended;
      if (this.#usesBarriers || failure)
        await this.#commitAtBarrier({ awaitsCalls: failure !== undefined, isLast }, began);
      else await this.#commit(began, isLast);
      if (this.#commits.badRecord || failure) throw this.#commits.badRecord ?? failure?.error;
      if (!this.#commits.hasStopped) await this.#readyWriters();
    }
  }

  async #commitAtBarrier({ awaitsCalls, isLast }: Omit<Barrier, 'id'>, began: number): Promise<void> {
    let committed: Promise<void> | undefined;
    this.#commits.onBarrier = () => {
      this.#commits.onBarrier = undefined;
      if (this.#commits.badRecord) return;
      committed = this.#commit(began, isLast);
      committed.catch(() => {});
    };
    this.step(() => this.flow.broadcast({ kind: 'barrier', barrier: { id: ++this.#barriers, awaitsCalls, isLast } }));
    await this.latch.until(() => committed !== undefined || this.#commits.badRecord);
    // Other threads have read on past a bad record, so there is no one position to store. Without checkpoints, none is needed.
    await (committed ?? (this.#usesBarriers ? undefined : this.#commit(began, true)));
  }

  async #commit(began: number, isLast = false): Promise<void> {
    this.#committedRecords = this.setup.coordinator.tally.recordsOut;
    await this.#commits.commit(began, isLast, (states) => {
      if (Object.values(states).some(({ files }) => files?.length)) this.#pool.startSync();
      return this.#pool.isSynced ? Promise.resolve() : this.latch.until(() => this.#pool.isSynced);
    });
    this.#committedAt = performance.now();
  }

  async #close(): Promise<void> {
    const { signal } = this.setup;
    this.#reading.abort();
    const delivered = this.#commits.stop();
    this.#pool.sendAll({ kind: 'close' });
    const closed = Promise.all([this.flow?.close(), this.#sources.close(), this.latch.reach(() => this.#pool.isGone)]);
    await withGrace(closed, this.latch.failure ? AbortSignal.abort() : signal, GRACE_MS);
    await this.#pool.terminate(!this.latch.failure && this.#pool.isGone);
    await withGrace(delivered, signal, GRACE_MS);
  }
}
