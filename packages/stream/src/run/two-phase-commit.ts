// The main thread's end of one attempt at a stream. It passes results to the sinks, and commits them with a checkpoint:
//
//   1. When a barrier has reached every sink, the sinks prepare what they have written.
//   2. The manifest is replaced, which decides the checkpoint.
//   3. The sinks commit, and then the sources do.
import { type Codec, copy } from '@threadfold/codec';
import type { Snapshot } from '../checkpoint/format.ts';
import type { Chunk, Routine } from '../flow/chunk.ts';
import type { JobConfig } from '../flow/task-context.ts';
import { type Latch, withGrace } from '../latch.ts';
import type { CheckpointLocation } from '../state/frames.ts';
import type { States } from '../state/saved-state.ts';
import { badRecordsFileOf, publishBadRecords } from './bad-records.ts';
import { noProgress } from './coordinator-state.ts';
import { withCompleteElements } from './pruned-elements.ts';
import { receiveAtSink, type SinkHost, sinkHostsOf } from './sink-input.ts';
import { SinkQueue } from './sink-queue.ts';
import type { Sinks } from './sinks.ts';
import type { Sources, SourcesSetup } from './sources.ts';

/** How long a stream that has failed or been stopped waits for `close`, or for a write in progress. */
export const GRACE_MS = 1000;

export interface CommitSetup extends SourcesSetup {
  sinks: Sinks;
  signal: AbortSignal;
  restored: Snapshot | undefined;
  /** `store` is also told when the checkpoint began, by `performance.now()`. */
  checkpoints:
    | { every: number; location: CheckpointLocation; store(snapshot: Snapshot, began: number): Promise<void> }
    | undefined;
}

export interface CommitHost {
  latch: Latch;
  /** Aborts when the attempt ends. */
  signal: AbortSignal;
  /** Lets the dataflow go on, now that a sink may have room. */
  step(): void;
}

export class TwoPhaseCommit {
  /** The error of a record that a worker could not parse, once it has reached the sink. */
  badRecord: Error | undefined;
  /** Set while a barrier is in flight. It is called as soon as that reaches the sinks. */
  onBarrier: (() => void) | undefined;
  /** Whether the last commit has begun. */
  hasStopped = false;
  readonly #queue: SinkQueue;
  readonly #hosts: SinkHost[];
  /** The sinks that the barrier in flight has reached, and those that the end of input has. */
  readonly #aligned = new Set<number>();
  readonly #ended = new Set<number>();

  constructor(
    private readonly setup: CommitSetup,
    private readonly config: JobConfig,
    codec: Codec,
    private readonly sources: Sources,
    private readonly host: CommitHost,
  ) {
    const { sinks, job, coordinator, warn } = setup;
    this.#queue = new SinkQueue(() => host.step(), host.latch.fail);
    this.#hosts = sinkHostsOf(sinks, this.#queue, config, { job, coordinator, codec, warn });
  }

  readonly #warn = (message: string) => this.setup.warn(message, message);

  /** Goes back to the checkpoint, if there is one, and gives its operators' state. */
  async restore(): Promise<States> {
    const { restored, coordinator, job, badRecordsPath } = this.setup;
    coordinator.load(restored?.main ?? noProgress());
    publishBadRecords(badRecordsPath, restored?.main.badRecords);
    return restored ? withCompleteElements(restored, job, this.config, this.#warn) : {};
  }

  async open(): Promise<void> {
    const { sinks, restored, checkpoints } = this.setup;
    await this.call(() => this.sources.open());
    const context = { isCheckpointed: checkpoints !== undefined, signal: this.host.signal, warn: this.#warn };
    await this.call(() => sinks.open(restored?.main, context));
  }

  /** Barrier alignment: a sink whose barrier has come takes nothing more until those of all sinks have. */
  *receive(sink: number, chunk: Chunk): Routine {
    const { coordinator, sinks } = this.setup;
    while (!this.#queue.hasRoomFor(sinks.all[sink]) || this.#aligned.has(sink)) yield;
    // After a clean stop's last barrier, `mapAsync` may still finish calls. The checkpoint has their elements.
    if (this.hasStopped) return;
    if (chunk.watermark === Infinity && !this.badRecord)
      coordinator.ended ||= this.#ended.add(sink).size === sinks.all.length;
    this.badRecord ??= receiveAtSink(chunk, this.#hosts[sink]);
    if (!chunk.barrier || this.#aligned.add(sink).size < sinks.all.length) return;
    this.#aligned.clear();
    this.onBarrier?.();
  }

  /**
   * Commits all that has reached the sinks, and gives the operators' snapshots. It takes its place in the sinks' queue before it
   * first awaits. `sync` starts making the snapshots' files durable, and its result says when they are.
   */
  async commit(
    began: number,
    isLast: boolean,
    sync?: (states: States, parts: unknown[][]) => Promise<unknown>,
  ): Promise<States> {
    const { sinks, checkpoints, coordinator, signal, badRecordsPath } = this.setup;
    const [main, { states, parts }] = [copy(coordinator.save()), coordinator.takeSnapshots()];
    const [badRecords, synced] = [badRecordsFileOf(coordinator.takeSkipped()), sync?.(states, parts)];
    synced?.catch(() => {});
    this.hasStopped = isLast || main.ended;
    const committed = this.#queue.add(async () => {
      this.#queue.isCommitting = true;
      const prepared = await sinks.prepare(parts);
      await synced;
      await checkpoints?.store({ main: { ...main, sinks: prepared, badRecords }, states }, began);
      publishBadRecords(badRecordsPath, badRecords);
      await sinks.commit(prepared);
      const settled = this.hasStopped && sinks.asCommitted(prepared);
      if (settled) await checkpoints?.store({ main: { ...main, sinks: settled }, states }, began);
      this.#queue.isCommitting = false;
    });
    // Once the checkpoint is stored, the commit belongs to it even if a worker has died meanwhile.
    await withGrace(committed, signal, GRACE_MS);
    await this.call(() => this.sources.commit(main.cursors, checkpoints !== undefined));
    return states;
  }

  /** Calls the user's sink or source, and waits for it unless the attempt fails first. */
  async call<Result>(call: () => Result | Promise<Result>): Promise<Result> {
    const { latch } = this.host;
    let outcome: { result: Result } | undefined;
    if (latch.failure) throw latch.failure.error;
    void this.#queue.add(async () => (outcome = { result: await call() }));
    await latch.until(() => outcome);
    return outcome?.result as Result;
  }

  /** Skips the calls that have not begun. Resolves when the current one is over. */
  stop(): Promise<void> {
    return this.#queue.stop();
  }

  /** With checkpoints, the next run skips those records again. Without, this is the last chance to save them. */
  saveSkipped(): void {
    const { checkpoints, badRecordsPath, coordinator } = this.setup;
    if (!checkpoints) publishBadRecords(badRecordsPath, badRecordsFileOf(coordinator.takeSkipped()));
  }
}
