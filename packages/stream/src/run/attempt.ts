import { batchOf, recordsOf, show } from '@threadfold/codec';
import { describeOrigin } from '@threadfold/engine';
import type { NodeOf, UserCode } from '../api/graph.ts';
import type { Snapshot } from '../checkpoint/format.ts';
import { Dataflow, type FlowState } from '../flow/dataflow.ts';
import type { Job } from '../flow/job.ts';
import { addCounted, type Tally } from '../flow/tally.ts';
import type { AnyFunction } from '../plan.ts';
import type { Sink } from '../types.ts';
import { Crew, type CrewSetup } from './crew.ts';
import { Delivery } from './delivery.ts';
import type { Input } from './inputs.ts';
import { Latch, withGrace } from './latch.ts';
import { checkLaws, isCheckable } from './law-check.ts';
import { reviveOnMain } from './main-functions.ts';
import { read } from './reader.ts';

/** How often clocks are looked at: for processing time, idleness and checkpoints. */
const TICK_MS = 10;
/** Without checkpoints, a sink commits this often. */
const COMMIT_MS = 1000;
/** How long a stream that has failed or been stopped waits for `close`, or for a write in progress. */
const GRACE_MS = 1000;

/** The main thread's part of a checkpoint. */
export interface MainState {
  flow: FlowState;
  sink: unknown;
}

export interface AttemptSetup extends CrewSetup {
  job: Job;
  inputs: Input[];
  sink: Sink<unknown>;
  tally: Tally;
  signal: AbortSignal;
  checkReducers: 'warn' | 'error' | 'off';
  restored: Snapshot | undefined;
  checkpoints: { every: number; store(snapshot: Snapshot): Promise<void> } | undefined;
  /** Says something on stderr, once for each `topic`. */
  warn(topic: unknown, message: string): void;
}

/** A stream from its start or a checkpoint until it ends, fails or loses a worker. */
export class Attempt {
  /** Whether the failure was a worker's death. */
  lostWorker = false;
  readonly #latch = new Latch();
  readonly #reading = new AbortController();
  readonly #delivery = new Delivery(() => this.#step(), this.#latch.fail);
  readonly #crew: Crew;
  #flow!: Dataflow;
  #sourceFailure: { error: unknown } | undefined;
  #committedAt = performance.now();
  #uncommitted = false;

  constructor(private readonly setup: AttemptSetup) {
    this.#crew = new Crew(setup.job, setup, {
      part: (worker, part) => this.#step(() => this.#flow.stages[part.stage].receive(worker, part)),
      failed: (error, lost) => {
        if (!this.#latch.failure) this.lostWorker = lost;
        this.#latch.fail(error);
      },
      counted: (counted) => addCounted(setup.tally, counted),
      changed: this.#latch.wake,
    });
  }

  async run(): Promise<void> {
    const { signal } = this.setup;
    const abort = () => this.#latch.fail(signal.reason);
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    let ticker: NodeJS.Timeout | undefined;
    try {
      await this.#open();
      let last = performance.now();
      ticker = setInterval(() => {
        // A blocked event loop is not the source's silence.
        const elapsed = Math.min(performance.now() - last, 2 * TICK_MS);
        last = performance.now();
        this.#step(() => this.#flow.draining || this.#flow.tick(elapsed));
      }, TICK_MS);
      await this.#work();
    } catch (error) {
      this.#latch.fail(error);
    }
    clearInterval(ticker);
    await this.#close();
    signal.removeEventListener('abort', abort);
    if (this.#latch.failure) throw this.#latch.failure.error;
  }

  async #open(): Promise<void> {
    const { job, restored, sink, checkpoints, checkReducers } = this.setup;
    this.#crew.open();
    const checked = job.stages.filter(({ node }) => checkReducers !== 'off' && isCheckable(node));
    this.#flow = this.#connect(await reviveOnMain([...job.mainCodes, ...checked.map(({ plan }) => plan.code)]));
    const main = restored?.main as MainState | undefined;
    if (main) this.#flow.load(main.flow);
    for (const [stage, blocks] of restored?.blocks.entries() ?? [])
      this.#crew.sendAll({ kind: 'restore', stage, blocks });
    await this.#call(() => sink.open?.({ restored: main?.sink, checkpointed: checkpoints !== undefined }));
    await this.#latch.until(() => this.#crew.isOpen);
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await this.#commit();
  }

  #connect(functions: Map<UserCode, AnyFunction>): Dataflow {
    const { job, sink, tally, workers, warn, checkReducers } = this.setup;
    const { codec } = this.#crew;
    // Instances of a snapshot's classes become instances of the originals, as they do on their way from a worker.
    const makesCopies = job.nodes.some(
      (node) => node.kind === 'step' && !job.fused.has(node) && node.step.code.withClasses,
    );
    const write = (values: readonly unknown[]) => {
      const records = makesCopies ? recordsOf(codec.decode(codec.encode(batchOf(values)))) : values;
      this.#uncommitted = true;
      this.#delivery.add(() => sink.write(records as unknown[]));
    };
    return new Dataflow(job, {
      workers,
      codec,
      tally,
      now: Date.now,
      functionOf: (code) => functions.get(code) as AnyFunction,
      send: (worker, request) => this.#crew.send(worker, request),
      output: { write, isFull: () => this.#delivery.isFull },
      late: (node, values) => this.#late(node, values),
      sample(node, keyOf, values) {
        const reducer = functions.get(node.plan.code);
        const warnings = reducer ? checkLaws(node, reducer, keyOf, values, checkReducers === 'error') : [];
        for (const warning of warnings) warn(node.plan, warning);
      },
    });
  }

  #late(node: NodeOf<'keyed'>, values: unknown[]): void {
    const { onLate, origin } = node;
    if (onLate) {
      this.#delivery.add(async () => {
        for (const value of values) await onLate(value);
      });
      return;
    }
    this.setup.warn(
      node,
      `${describeOrigin(origin)} dropped ${show(values[0])}, which came after its windows had closed. The metric lateRecords counts such elements. To keep them, raise maxOutOfOrder or allowedLateness, or pass onLate.`,
    );
  }

  async #work(): Promise<void> {
    const { job, inputs, checkpoints, sink } = this.setup;
    const flow = this.#flow;
    const host = {
      latch: this.#latch,
      signal: this.#reading.signal,
      isPaused: () => flow.draining,
      step: (work: () => void) => this.#step(work),
    };
    for (const [index, source] of job.sources.entries()) {
      read(inputs[index], flow.inlets.get(source) as never, host).catch((error) => {
        this.#sourceFailure ??= { error };
        this.#latch.wake();
      });
    }
    const isDue = () => {
      const age = performance.now() - this.#committedAt;
      return checkpoints
        ? age >= checkpoints.every
        : age >= COMMIT_MS && this.#uncommitted && (sink.prepare || sink.commit);
    };
    do {
      await this.#latch.until(() => flow.ended || this.#sourceFailure || isDue());
      // Also when a source has failed: what was read before that is not lost.
      await this.#commit();
      if (this.#sourceFailure) throw this.#sourceFailure.error;
    } while (!flow.ended);
  }

  /** Pauses the sources until all that was read has reached the sink, so that every part agrees on one position. */
  async #commit(): Promise<void> {
    const { job, inputs, sink, checkpoints } = this.setup;
    const flow = this.#flow;
    flow.draining = true;
    this.#step();
    await this.#latch.until(() => flow.isQuiet && this.#delivery.isIdle);
    if (checkpoints) this.#crew.requestSnapshot();
    const prepared = await this.#call(() => sink.prepare?.());
    if (checkpoints) {
      await this.#latch.until(() => this.#crew.hasSnapshot);
      const main: MainState = { flow: flow.save(), sink: prepared };
      await checkpoints.store({ main, blocks: this.#crew.takeSnapshot() });
    }
    // Once the checkpoint is stored, the commit belongs to it even if a worker has died meanwhile.
    await withGrace(Promise.resolve(sink.commit?.(prepared)), this.setup.signal, GRACE_MS);
    for (const [index, source] of checkpoints ? job.sources.entries() : []) {
      const { position } = flow.inlets.get(source) ?? {};
      if (position !== undefined) await this.#call(() => inputs[index].commit?.(position));
    }
    this.#committedAt = performance.now();
    this.#uncommitted = false;
    flow.draining = false;
    this.#latch.wake();
  }

  /** Calls the user's sink or source, and waits for it unless the attempt fails first. */
  async #call(call: () => unknown): Promise<unknown> {
    let result: unknown;
    await this.#latch.until(() => true);
    this.#delivery.add(async () => {
      result = await call();
    });
    await this.#latch.until(() => this.#delivery.isIdle);
    return result;
  }

  #step(work?: () => unknown): void {
    if (this.#latch.failure) return;
    try {
      work?.();
      this.#flow.pump();
      this.#latch.wake();
    } catch (error) {
      this.#latch.fail(error);
    }
  }

  async #close(): Promise<void> {
    const { signal } = this.setup;
    this.#reading.abort();
    const delivered = this.#delivery.stop();
    this.#crew.sendAll({ kind: 'close' });
    const closed = this.#latch.reach(() => this.#crew.isGone);
    await withGrace(closed, this.#latch.failure ? AbortSignal.abort() : signal, GRACE_MS);
    await this.#crew.terminate();
    await withGrace(delivered, signal, GRACE_MS);
  }
}
