// Runs a stream on a cluster, as one micro-batch after another. This is the driver's loop:
//
//   1. trigger.ts picks the batch's input, and records it.
//   2. The driver's sources send their splits and records to the tasks, with a barrier behind them.
//   3. executors.ts runs the stages (stages.ts) as one Spark job, again if need be.
//   4. The tasks' messages go to the driver's merges and sinks. The barrier brings every operator's snapshot.
//   5. The batch is committed as a checkpoint on threads is, and in the same format.
import { thrownBy } from '@threadfold/engine';
import { Dataflow } from '../flow/dataflow.ts';
import { stepperOf } from '../flow/readers.ts';
import type { SourceSubtask } from '../flow/source-subtask.ts';
import { type JobConfig, OperatorFailure } from '../flow/task-context.ts';
import { Latch, withGrace } from '../latch.ts';
import { planOf } from '../plan/planner.ts';
import { Sources } from '../run/sources.ts';
import { GRACE_MS, TwoPhaseCommit } from '../run/two-phase-commit.ts';
import type { States } from '../state/saved-state.ts';
import { BatchSizer } from './batch-size.ts';
import { type Batch, type ClusterSetup, Executors } from './executors.ts';
import { type BatchOutput, decodeMessage, encodeMessage } from './protocol.ts';
import { DRIVER } from './stages.ts';
import { type BatchInput, Trigger } from './trigger.ts';

export type { ClusterSetup };

/** How long a stream that has failed or been aborted waits for its subtasks to close. */
const CLOSE_MS = 5000;

export class ClusterAttempt {
  /** The driver's vertices, for the present batch. */
  flow!: Dataflow;
  readonly latch = new Latch();
  readonly #ending = new AbortController();
  readonly signal: AbortSignal = this.#ending.signal;
  readonly #config: JobConfig;
  readonly #executors: Executors;
  readonly #sources: Sources;
  readonly #commits: TwoPhaseCommit;
  readonly #sizer: BatchSizer;
  /** The snapshots of the last batch, or of the checkpoint that the run started from. */
  #states: States = {};
  #batches = 0;

  constructor(private readonly setup: ClusterSetup) {
    const { job, workers, classIds, optimizeAfter, checkReducers, checkpoints, disk } = setup;
    this.#config = {
      ...{ workers, main: workers, attempt: 0, optimizeAfter, checkReducers, disk },
      plan: planOf(job, {
        hasWorkers: true,
        optimizes: optimizeAfter < Infinity,
        isCheckpointed: true,
        isOnCluster: true,
      }),
      classIds: checkpoints && classIds,
      savesSkipped: setup.badRecordsPath !== undefined,
      // Even without checkpoints, the driver keeps each batch's snapshots for the next.
      isCheckpointed: true,
      checkpointLocation: checkpoints?.location,
    };
    this.#executors = new Executors(setup, this.#config);
    this.#sources = new Sources(setup, this.signal);
    this.#commits = new TwoPhaseCommit(setup, this.#config, this.#executors.codec, this.#sources, this);
    this.#sizer = new BatchSizer(workers);
  }

  readonly #pump = stepperOf(this, (error) =>
    this.latch.fail(error instanceof OperatorFailure ? error.reported : error),
  );
  readonly step = (work?: () => unknown): void => (this.flow ? this.#pump(work) : this.latch.wake());

  async run(): Promise<void> {
    const { signal } = this.setup;
    const abort = () => this.latch.fail(signal.reason);
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    const work = this.#work().catch(this.latch.fail);
    // The work may be waiting for Spark or for a broker, which only the end of the attempt interrupts.
    await Promise.race([work, this.latch.reach(() => this.latch.failure)]);
    await this.#close(work);
    signal.removeEventListener('abort', abort);
    if (this.latch.failure) throw this.latch.failure.error;
  }

  async #work(): Promise<void> {
    const [{ checkpoints, restored, sinks, workers, maxAttempts }, commits] = [this.setup, this.#commits];
    this.#states = await commits.restore();
    await commits.open();
    // A speculative copy is one attempt more.
    for (const connection of sinks.connections)
      await commits.call(() => connection?.open({ subtasks: workers, attempts: maxAttempts + 1 }));
    // The first checkpoint tells a later run that the sink's output is this stream's own.
    if (checkpoints && !restored) await commits.commit(performance.now(), false);
    if (this.setup.coordinator.ended) return;
    const trigger = new Trigger(this.setup, this.#config.plan, this.#sources, this.#sizer, this.latch);
    while (!commits.hasStopped) await this.#runBatch(await trigger.next((name) => this.flow?.isPaused(name)));
  }

  async #runBatch(input: BatchInput): Promise<void> {
    const { sinks, stopSignal, onRetries } = this.setup;
    const [began, isStopping, commits] = [performance.now(), stopSignal.aborted, this.#commits];
    const targets = await commits.call(() => sinks.begin());
    const batch = {
      batch: ++this.#batches,
      now: Date.now(),
      states: this.#states,
      partitions: input.partitions,
      targets,
    };
    const messages = this.#send(input, batch.now);
    const { outputs, hadRetries } = await this.#executors.run({ ...batch, messages }, this.signal);
    await this.#receive(outputs);
    const unreadable = outputs.find(({ sourceFailure }) => sourceFailure)?.sourceFailure;
    const failure = input.failure ?? (unreadable && { error: thrownBy(unreadable) });
    if (hadRetries) onRetries();
    const states = await commits.commit(began, isStopping || failure !== undefined, async (_, parts) => {
      for (const [n, connection] of sinks.connections.entries())
        if (hadRetries) await connection?.discardOthers(parts[n] ?? []);
    });
    if (failure) throw failure.error;
    this.#keep(states);
    this.#sizer.observe({
      records: input.records,
      ms: performance.now() - began,
      taskBytes: Math.max(...outputs.map(({ inputBytes }) => inputBytes)),
      driverBytes: outputs.flatMap((output) => output.messages).reduce((total, { length }) => total + length, 0),
    });
  }

  /** Builds the driver's vertices anew, and gives what its sources send to each task. */
  #send({ arrivals }: BatchInput, now: number): Batch['messages'] {
    const [config, { stageOf, widths }] = [this.#config, this.#executors.stages];
    const messages = widths.map((width) => Array.from({ length: width }, (): Uint8Array[] => []));
    const flow = new Dataflow(config, {
      self: config.main,
      codec: this.#executors.codec,
      functions: [],
      now: () => now,
      wake: this.step,
      transmit: (to, message) =>
        message.kind === 'data' && messages[stageOf[message.vertex]][to].push(encodeMessage(message)),
      sink: (sink, chunk) => this.#commits.receive(sink, chunk),
      microBatch: { runs: (vertex) => stageOf[vertex] === DRIVER, isContinued: this.#batches > 1 },
    });
    this.flow = flow;
    flow.load(this.#states);
    for (const { name } of flow.sources.values()) flow.receive(this.setup.coordinator.assignment(name));
    for (const [vertex, own] of arrivals) {
      const source = flow.sources.get(vertex) as SourceSubtask;
      // Only the first morsel of a run is parsed whole, for the sake of warnings. In later batches this takes its number.
      if (this.#batches > 1) source.signal({ silence: own.silenceMs });
      for (const arrival of own.arrivals) source.push(arrival);
    }
    this.step(() =>
      flow.receive({ kind: 'barrier', barrier: { id: this.#batches, awaitsCalls: true, isLast: false } }),
    );
    if (this.latch.failure) throw this.latch.failure.error;
    return messages;
  }

  /** Resolves when the sinks have been given all results. */
  async #receive(outputs: BatchOutput[]): Promise<void> {
    const commits = this.#commits;
    commits.onBarrier = () => (commits.onBarrier = undefined);
    this.step(() => {
      for (const { messages } of outputs) for (const message of messages) this.flow.receive(decodeMessage(message));
    });
    await this.latch.until(() => !commits.onBarrier || commits.badRecord);
    if (!commits.badRecord) return;
    // Other tasks have read on past a bad record, so there is no one position to store. The results before it are still written.
    await commits.call(() => {});
    throw commits.badRecord;
  }

  /** The snapshots have this run's settings, so a task that loads them has nothing to migrate. */
  #keep(states: States): void {
    const { job } = this.setup;
    for (const node of job.keyed)
      Object.assign(states[job.nameOf(node)] ?? {}, { schema: job.descriptions.get(node)?.schema });
    this.#states = states;
  }

  async #close(work: Promise<void>): Promise<void> {
    const { signal, coordinator } = this.setup;
    const hasFailed = this.latch.failure !== undefined;
    this.#ending.abort(this.latch.failure?.error);
    const [delivered, deadline] = [this.#commits.stop(), hasFailed ? AbortSignal.timeout(CLOSE_MS) : signal];
    const closed = Promise.all([work, this.#sources.close()])
      .then(() => this.#executors.close(deadline))
      .then((counted) => coordinator.apply({ kind: 'counts', counted }), this.latch.fail);
    await withGrace(closed, deadline, GRACE_MS);
    await withGrace(delivered, signal, GRACE_MS);
    this.#commits.saveSkipped();
  }
}
