import { batchOf, copy, recordsOf } from '@threadfold/codec';
import type { Snapshot } from '../checkpoint/format.ts';
import type { Chunk, Routine } from '../flow/chunk.ts';
import { CoordinatorState } from '../flow/control-events.ts';
import { codesOn, Dataflow } from '../flow/dataflow.ts';
import { type ReaderHost, startTicking, stepperOf } from '../flow/readers.ts';
import { type JobConfig, OperatorFailure } from '../flow/task-context.ts';
import { Latch, withGrace } from '../latch.ts';
import { planOf } from '../plan/planner.ts';
import type { Sink } from '../types.ts';
import { reviveOnMain } from './main-functions.ts';
import { receiveAtSink, type SinkHost } from './sink-input.ts';
import { SinkQueue } from './sink-queue.ts';
import { Sources, type SourcesSetup } from './sources.ts';
import { WorkerPool, type WorkerPoolSetup } from './worker-pool.ts';

/** Without checkpoints, a sink commits this often. */
const COMMIT_MS = 1000;
/** How long a stream that has failed or been stopped waits for `close`, or for a write in progress. */
const GRACE_MS = 1000;

export interface AttemptSetup
  extends WorkerPoolSetup,
    SourcesSetup,
    Pick<JobConfig, 'classIds' | 'checkReducers' | 'optimizeAfter'> {
  sink: Sink<unknown>;
  signal: AbortSignal;
  /** Asks for a last checkpoint and commit, after which the attempt ends. */
  stopSignal: AbortSignal;
  restored: Snapshot | undefined;
  /** `store` is also told when the checkpoint began, by `performance.now()`. */
  checkpoints: { every: number; folder: string; store(snapshot: Snapshot, began: number): Promise<void> } | undefined;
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
  #sourceFailure: { error: unknown } | undefined;
  #badRecord: Error | undefined;
  readonly #barriers = { sent: 0, arrived: 0 };
  #committedAt = performance.now();
  #uncommitted = false;
  #hasStopped = false;

  constructor(private readonly setup: AttemptSetup) {
    const { job, coordinator, workers, attempt, classIds, optimizeAfter, checkReducers, checkpoints } = setup;
    this.#pool = new WorkerPool(job, setup, {
      message: (message) => this.step(() => this.flow.receive(message)),
      unreadable: this.#unreadable,
      failed: (error, lost) => {
        if (!this.latch.failure) this.lostWorker = lost;
        this.latch.fail(error);
      },
      counted: (counted) => coordinator.enter({ kind: 'counts', counted }),
      changed: this.latch.wake,
    });
    this.#sources = new Sources(setup, this);
    // While the workers start.
    const plan = planOf(job, {
      hasWorkers: workers > 0,
      prunes: workers > 0 && optimizeAfter < Infinity,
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
      checkpointFolder: checkpoints?.folder,
    };
  }

  async run(): Promise<void> {
    const { signal, stopSignal } = this.setup;
    const abort = () => this.latch.fail(signal.reason);
    signal.addEventListener('abort', abort);
    stopSignal.addEventListener('abort', this.latch.wake);
    if (signal.aborted) abort();
    let ticker: NodeJS.Timeout | undefined;
    try {
      await this.#open();
      ticker = startTicking((elapsed) => this.step(() => this.#config.plan.needsTicks && this.flow.tick(elapsed)));
      await this.#work();
    } catch (error) {
      this.latch.fail(error);
    }
    clearInterval(ticker);
    await this.#close();
    signal.removeEventListener('abort', abort);
    stopSignal.removeEventListener('abort', this.latch.wake);
    if (this.latch.failure) throw this.latch.failure.error;
  }

  readonly step = stepperOf(this, (error) =>
    this.latch.fail(error instanceof OperatorFailure ? error.reported : error),
  );

  readonly #unreadable = (error: unknown): void => {
    this.#sourceFailure ??= { error };
    this.latch.wake();
  };

  async #open(): Promise<void> {
    const [{ job, restored, sink, checkpoints, coordinator }, config] = [this.setup, this.#config];
    coordinator.load(restored?.main ?? new CoordinatorState().save());
    this.#pool.open(config, restored?.states ?? {});
    this.flow = new Dataflow(config, {
      self: config.main,
      codec: this.#pool.codec,
      functions: await reviveOnMain(job.codes, codesOn(config.main, config)),
      now: Date.now,
      wake: this.step,
      transmit: (worker, message) => this.#pool.send(worker, message),
      sink: this.#sink(),
    });
    this.flow.load(restored?.states ?? {});
    await this.#call(() => this.#sources.open());
    await this.#call(() => sink.open?.({ restored: restored?.main.sink, checkpointed: checkpoints !== undefined }));
    await this.latch.until(() => this.#pool.isOpen);
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await this.#commit();
  }

  #sink(): (chunk: Chunk) => Routine {
    const { job, sink, coordinator, warn } = this.setup;
    const [{ codec }, { plan, main }, sinkQueue] = [this.#pool, this.#config, this.#sinkQueue];
    // Instances of a snapshot's classes become instances of the originals, as they do on their way from a worker.
    const makesCopies = [...codesOn(main, this.#config)].some(
      (code) =>
        job.codes[code].withClasses &&
        job.nodes.some(({ operator }) => operator.code === job.codes[code] && operator.kind !== 'eventTime'),
    );
    const host: SinkHost = {
      ...{ job, plan, codec, coordinator, warn },
      write: (values) => {
        const records = makesCopies ? recordsOf(codec.decode(codec.encode(batchOf(values)))) : values;
        this.#uncommitted = true;
        sinkQueue.add(() => sink.write(records));
      },
      late: ({ operator: { onLate } }, values) =>
        onLate &&
        sinkQueue.add(async () => {
          for (const value of values) await onLate(value);
        }),
    };
    const take = (chunk: Chunk) => {
      // After a clean stop's last barrier, `mapAsync` may still finish calls. The checkpoint has their elements.
      if (this.#hasStopped) return;
      this.#badRecord ??= receiveAtSink(chunk, host);
      if (chunk.barrier) this.#barriers.arrived = chunk.barrier.id;
    };
    return function* (chunk) {
      while (sinkQueue.isFull) yield;
      take(chunk);
    };
  }

  async #work(): Promise<void> {
    const { checkpoints, sink, coordinator, stopSignal } = this.setup;
    this.#sources.start(this.#config.plan, checkpoints !== undefined && this.setup.workers > 0, this.#unreadable);
    this.#pool.sendAll({ kind: 'read' });
    const isDue = () => {
      const age = performance.now() - this.#committedAt;
      if (checkpoints) return age >= checkpoints.every;
      return age >= COMMIT_MS && (this.#sources.hasPartitions || (this.#uncommitted && (sink.prepare || sink.commit)));
    };
    for (let isOver = false; !isOver; ) {
      await this.latch.until(
        () => coordinator.ended || this.#sourceFailure || this.#badRecord || stopSignal.aborted || isDue(),
      );
      // When a source has failed, what was read before that is not lost.
      const [failure, isStopping, began] = [this.#sourceFailure, stopSignal.aborted, performance.now()];
      if (checkpoints || failure) await this.#drain(failure !== undefined);
      isOver = coordinator.ended || isStopping;
      // Other threads have read on past a bad record, so there is no one position to store.
      if (!(checkpoints && this.#badRecord)) await this.#commit({ began, isLast: isStopping });
      if (this.#badRecord || failure) throw this.#badRecord ?? failure?.error;
    }
  }

  /** Pauses the sources until all that was read has reached the sink, so that every part agrees on one position. */
  async #drain(waits: boolean): Promise<void> {
    const barrier = { id: ++this.#barriers.sent, waits };
    this.step(() => this.flow.broadcast({ kind: 'barrier', barrier }));
    await this.latch.until(() => this.#barriers.arrived === barrier.id || this.#badRecord);
  }

  async #commit({ began = performance.now(), isLast = false } = {}): Promise<void> {
    const { sink, checkpoints, coordinator, signal } = this.setup;
    const main = copy(coordinator.save());
    if (checkpoints) this.#pool.sendAll({ kind: 'snapshot' });
    [this.#uncommitted, this.#hasStopped] = [false, isLast];
    await this.latch.until(() => this.#pool.hasSnapshot || !checkpoints);
    const states = checkpoints ? this.#pool.takeSnapshot(this.flow.save()) : {};
    // The stream goes on meanwhile, and its next results wait their turn behind this.
    const committed = this.#sinkQueue.add(async () => {
      const prepared = await sink.prepare?.();
      await checkpoints?.store({ main: { ...main, sink: prepared }, states }, began);
      await sink.commit?.(prepared);
    });
    if (!this.#sourceFailure && !isLast) this.step(() => this.flow.broadcast({ kind: 'resume' }));
    // Once the checkpoint is stored, the commit belongs to it even if a worker has died meanwhile.
    await withGrace(committed, signal, GRACE_MS);
    await this.#call(() => this.#sources.commit(main.cursors, checkpoints !== undefined));
    this.#committedAt = performance.now();
  }

  /** Calls the user's sink or source, and waits for it unless the attempt fails first. */
  async #call(call: () => unknown): Promise<void> {
    let isDone = false;
    await this.latch.until(() => true);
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
