import { batchOf, copy, recordsOf } from '@threadfold/codec';
import type { Snapshot } from '../checkpoint/format.ts';
import type { Chunk, Routine } from '../flow/chunk.ts';
import { codesOn, Dataflow } from '../flow/dataflow.ts';
import { Ledger } from '../flow/notes.ts';
import { type ReaderHost, startTicking, stepperOf } from '../flow/readers.ts';
import { Blamed, type Setting } from '../flow/site.ts';
import { Latch, withGrace } from '../latch.ts';
import { planOf } from '../plan/planner.ts';
import type { Sink } from '../types.ts';
import { Crew, type CrewSetup } from './crew.ts';
import { Delivery } from './delivery.ts';
import { reviveOnMain } from './main-functions.ts';
import { type OutletHost, takeIn } from './outlet.ts';
import { Sources, type SourcesSetup } from './sources.ts';

/** Without checkpoints, a sink commits this often. */
const COMMIT_MS = 1000;
/** How long a stream that has failed or been stopped waits for `close`, or for a write in progress. */
const GRACE_MS = 1000;

export interface AttemptSetup
  extends CrewSetup,
    SourcesSetup,
    Pick<Setting, 'classIds' | 'checkReducers' | 'optimizeAfter'> {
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
  readonly #delivery = new Delivery(() => this.step(), this.latch.fail);
  readonly #crew: Crew;
  readonly #sources: Sources;
  readonly #setting: Setting;
  #sourceFailure: { error: unknown } | undefined;
  #badRecord: Error | undefined;
  readonly #barriers = { sent: 0, arrived: 0 };
  #committedAt = performance.now();
  #uncommitted = false;
  #hasStopped = false;

  constructor(private readonly setup: AttemptSetup) {
    const { job, ledger, workers, attempt, classIds, optimizeAfter, checkReducers, checkpoints } = setup;
    this.#crew = new Crew(job, setup, {
      mail: (mail) => this.step(() => this.flow.receive(mail)),
      unreadable: this.#unreadable,
      failed: (error, lost) => {
        if (!this.latch.failure) this.lostWorker = lost;
        this.latch.fail(error);
      },
      counted: (counted) => ledger.enter({ kind: 'counts', counted }),
      changed: this.latch.wake,
    });
    this.#sources = new Sources(setup, this);
    // While the workers start.
    const plan = planOf(job, {
      hasWorkers: workers > 0,
      prunes: workers > 0 && optimizeAfter < Infinity,
      isCheckpointed: Boolean(checkpoints),
    });
    this.#setting = {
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
      ticker = startTicking((elapsed) => this.step(() => this.#setting.plan.needsTicks && this.flow.tick(elapsed)));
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

  readonly step = stepperOf(this, (error) => this.latch.fail(error instanceof Blamed ? error.reported : error));

  readonly #unreadable = (error: unknown): void => {
    this.#sourceFailure ??= { error };
    this.latch.wake();
  };

  async #open(): Promise<void> {
    const [{ job, restored, sink, checkpoints, ledger }, setting] = [this.setup, this.#setting];
    ledger.load(restored?.main ?? new Ledger().save());
    this.#crew.open(setting, restored?.states ?? {});
    this.flow = new Dataflow(setting, {
      self: setting.main,
      codec: this.#crew.codec,
      functions: await reviveOnMain(job.codes, codesOn(setting.main, setting)),
      now: Date.now,
      wake: this.step,
      transmit: (worker, mail) => this.#crew.send(worker, mail),
      outlet: this.#outlet(),
    });
    this.flow.load(restored?.states ?? {});
    await this.#call(() => this.#sources.open());
    await this.#call(() => sink.open?.({ restored: restored?.main.sink, checkpointed: checkpoints !== undefined }));
    await this.latch.until(() => this.#crew.isOpen);
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await this.#commit();
  }

  #outlet(): (chunk: Chunk) => Routine {
    const { job, sink, ledger, warn } = this.setup;
    const [{ codec }, { plan, main }, delivery] = [this.#crew, this.#setting, this.#delivery];
    // Instances of a snapshot's classes become instances of the originals, as they do on their way from a worker.
    const makesCopies = [...codesOn(main, this.#setting)].some(
      (code) =>
        job.codes[code].withClasses &&
        job.nodes.some(({ operator }) => operator.code === job.codes[code] && operator.kind !== 'eventTime'),
    );
    const host: OutletHost = {
      ...{ job, plan, codec, ledger, warn },
      write: (values) => {
        const records = makesCopies ? recordsOf(codec.decode(codec.encode(batchOf(values)))) : values;
        this.#uncommitted = true;
        delivery.add(() => sink.write(records));
      },
      late: ({ operator: { onLate } }, values) =>
        onLate &&
        delivery.add(async () => {
          for (const value of values) await onLate(value);
        }),
    };
    const take = (chunk: Chunk) => {
      // After a clean stop's last barrier, `mapAsync` may still finish calls. The checkpoint has their elements.
      if (this.#hasStopped) return;
      this.#badRecord ??= takeIn(chunk, host);
      if (chunk.barrier) this.#barriers.arrived = chunk.barrier.id;
    };
    return function* (chunk) {
      while (delivery.isFull) yield;
      take(chunk);
    };
  }

  async #work(): Promise<void> {
    const { checkpoints, sink, ledger, stopSignal } = this.setup;
    this.#sources.start(this.#setting.plan, checkpoints !== undefined && this.setup.workers > 0, this.#unreadable);
    this.#crew.sendAll({ kind: 'read' });
    const isDue = () => {
      const age = performance.now() - this.#committedAt;
      if (checkpoints) return age >= checkpoints.every;
      return age >= COMMIT_MS && (this.#sources.hasPartitions || (this.#uncommitted && (sink.prepare || sink.commit)));
    };
    for (let isOver = false; !isOver; ) {
      await this.latch.until(
        () => ledger.ended || this.#sourceFailure || this.#badRecord || stopSignal.aborted || isDue(),
      );
      // When a source has failed, what was read before that is not lost.
      const [failure, isStopping, began] = [this.#sourceFailure, stopSignal.aborted, performance.now()];
      if (checkpoints || failure) await this.#drain(failure !== undefined);
      isOver = ledger.ended || isStopping;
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
    const { sink, checkpoints, ledger, signal } = this.setup;
    const main = copy(ledger.save());
    if (checkpoints) this.#crew.sendAll({ kind: 'snapshot' });
    [this.#uncommitted, this.#hasStopped] = [false, isLast];
    await this.latch.until(() => this.#crew.hasSnapshot || !checkpoints);
    const states = checkpoints ? this.#crew.takeSnapshot(this.flow.save()) : {};
    // The stream goes on meanwhile, and its next results wait their turn behind this.
    const committed = this.#delivery.add(async () => {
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
    void this.#delivery.add(async () => {
      await call();
      isDone = true;
    });
    await this.latch.until(() => isDone);
  }

  async #close(): Promise<void> {
    const { signal } = this.setup;
    this.#reading.abort();
    const delivered = this.#delivery.stop();
    this.#crew.sendAll({ kind: 'close' });
    const closed = Promise.all([this.flow?.close(), this.#sources.close(), this.latch.reach(() => this.#crew.isGone)]);
    await withGrace(closed, this.latch.failure ? AbortSignal.abort() : signal, GRACE_MS);
    await this.#crew.terminate(!this.latch.failure && this.#crew.isGone);
    await withGrace(delivered, signal, GRACE_MS);
  }
}
