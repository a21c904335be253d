// Runs one task of a micro-batch on an executor: it builds the dataflow of one stage, feeds it all its input, and lets it run until
// the batch's barrier has passed.
import { deserialize, serialize } from 'node:v8';
import { classDirectory } from '@threadfold/closure';
import { Codec } from '@threadfold/codec';
import { failureOf, type MicroBatchTaskHost, type MicroBatchTaskRunner } from '@threadfold/engine';
import type { Connectors, ConnectorWriters } from '../connectors.ts';
import { Dataflow, type FlowMessage } from '../flow/dataflow.ts';
import { stepperOf } from '../flow/readers.ts';
import type { SourceSubtask } from '../flow/source-subtask.ts';
import { OperatorFailure } from '../flow/task-context.ts';
import { Latch } from '../latch.ts';
import { freeDeadBuffers } from '../worker/dead-buffers.ts';
import {
  type BatchOutput,
  type BatchTask,
  decodeMessage,
  encodeMessage,
  type PartitionedInput,
  type StreamTask,
} from './protocol.ts';
import { type StageState, SubtaskProcess } from './subtask-process.ts';

/** More than Spark ever makes at one task. */
const ATTEMPTS_PER_SUBMISSION = 1000;

export function microBatchRunner(connectors: Connectors, writers: ConnectorWriters): MicroBatchTaskRunner {
  const process = new SubtaskProcess(connectors);
  return async (bytes, host) => {
    const task: StreamTask = deserialize(bytes);
    // All input is fetched first. If some has been lost, the process then keeps its state for the batch's next attempt.
    const [prepare, messages] =
      task.kind === 'batch' ? [await process.fetchFor(task, host), [...task.messages, ...host.readBlocks()]] : [];
    try {
      await prepare?.();
      const output =
        task.kind === 'batch'
          ? await new TaskRun(process, task, host, writers).run(messages ?? [])
          : await process.close();
      return { output: serialize(output) };
    } catch (thrown) {
      await process.close().catch(() => {});
      const { stage: culprit, error } =
        thrown instanceof OperatorFailure ? thrown : { stage: undefined, error: thrown };
      return { failure: { ...failureOf(error), culprit } };
    }
  };
}

class TaskRun {
  flow!: Dataflow;
  readonly latch = new Latch();
  readonly #step = stepperOf(this, this.latch.fail);
  readonly #output: BatchOutput = { version: crypto.randomUUID(), hasLoaded: false, messages: [], inputBytes: 0 };

  constructor(
    private readonly process: SubtaskProcess,
    private readonly task: BatchTask,
    private readonly host: MicroBatchTaskHost,
    private readonly writers: ConnectorWriters,
  ) {}

  async run(messages: Uint8Array[]): Promise<BatchOutput> {
    const [{ stage, version, batch, targets, partitions }, output] = [this.task, this.#output];
    const state = await this.process.stageAt(stage, version, this.host.scratch);
    await this.#open(state);
    this.flow.receive({ kind: 'sinkReady', afterBarrier: batch - 1, targets });
    for (const [vertex, input] of partitions) await this.#read(vertex, input);
    this.flow.receive({ kind: 'barrier', barrier: { id: batch, awaitsCalls: true, isLast: false } });
    output.inputBytes = messages.reduce((total, { length }) => total + length, 0);
    // A union must have all its input before it merges, or it could take an input that is only later in the list for idle.
    for (const message of messages.splice(0)) this.flow.receive(decodeMessage(message));
    this.#step();
    await this.latch.until(() => !this.flow.isCalling);
    const { errors } = await this.flow.close();
    if (errors.length > 0) throw errors[0];
    await this.flow.syncFiles();
    state.version = output.version;
    return output;
  }

  async #open(state: StageState): Promise<void> {
    const [{ job, functions, stateBudget }, { stage, subtask, batch, now, states }] = [this.process, this.task];
    const { config, stageOf } = job;
    const warm = [...state.subtasks.keys()].map((vertex) => config.plan.vertices[vertex].name);
    const { attempt } = this.host;
    state.version = undefined;
    this.flow = new Dataflow(
      { ...config, attempt, disk: config.disk && { ...config.disk, folder: state.folder } },
      {
        ...{ self: subtask, functions, stateBudget, kept: state },
        codec: new Codec(classDirectory, { detaches: true }),
        now: () => now,
        wake: this.#step,
        transmit: (to, message) => this.#transmit(to, message),
        microBatch: {
          stage: [stage, Math.max(...stageOf) + 1],
          runs: (vertex) => stageOf[vertex] === stage,
          isContinued: batch > 1,
          writerAttempt: this.task.submission * ATTEMPTS_PER_SUBMISSION + attempt,
          openWriter: (connector, settings, target) =>
            this.writers[connector](settings as never, target as never, { subtask, attempt }),
        },
      },
    );
    this.#output.hasLoaded = state.subtasks.size > warm.length;
    this.flow.load(Object.fromEntries(Object.entries(states).filter(([name]) => !warm.includes(name))));
    await this.flow.open();
  }

  /** Only the driver decides what is read, so the other subtasks need not hear which partitions are ahead. */
  #transmit(to: number, message: FlowMessage): void {
    const { config, stageOf } = this.process.job;
    if (to === config.main) this.#output.messages.push(encodeMessage(message));
    else if (message.kind === 'data') this.host.writeBlock(stageOf[message.vertex], to, encodeMessage(message));
  }

  async #read(vertex: number, { cursors, ranges }: PartitionedInput): Promise<void> {
    const { name } = this.process.job.config.plan.vertices[vertex];
    const source = this.flow.sources.get(vertex) as SourceSubtask;
    this.flow.receive({ kind: 'assign', source: name, cursors });
    const wanted = new Map<number, { position: unknown; end: number }>();
    for (const [partition, { position }] of source.cursors) {
      const range = ranges[partition];
      if (range) source.push({ partition, position, silence: range.silenceMs, lag: range.lag, isIdle: range.isGone });
      if (range?.end !== undefined) wanted.set(partition, { position, end: range.end });
    }
    if (wanted.size === 0) return;
    try {
      for await (const arrival of (await this.process.readerOf(vertex)).readRanges(wanted)) {
        this.#step(() => source.push(arrival));
        await this.latch.until(() => source.isEmpty);
        freeDeadBuffers();
      }
    } catch (error) {
      if (this.latch.failure) throw error;
      this.#output.sourceFailure ??= failureOf(error);
    }
  }
}
