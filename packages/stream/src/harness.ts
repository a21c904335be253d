import { allowingMocks, classDirectory } from '@threadfold/closure';
import { batchOf, Codec, recordsOf } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import { type Environment, handles, type Library } from './api/environment.ts';
import { Stream } from './api/stream.ts';
import { invalid, milliseconds, misuse, optionsOf, originOf } from './arguments.ts';
import { decodeCheckpoint, encodeCheckpoint, type Snapshot } from './checkpoint/format.ts';
import { Dataflow } from './flow/dataflow.ts';
import { OperatorFailure } from './flow/task-context.ts';
import { Latch } from './latch.ts';
import { Job } from './plan/job.ts';
import { lineageOf, type StreamNode, sourceNode } from './plan/nodes.ts';
import { planOf } from './plan/planner.ts';
import { CoordinatorState } from './run/coordinator-state.ts';
import { classIdsOf, discardedIds } from './run/settings.ts';
import { receiveAtSink, type SinkHost } from './run/sink-input.ts';
import { bytesInput } from './state/frames.ts';
import type { CheckpointOptions, Duration, StreamMetrics } from './types.ts';

/**
 * One input of a stream under test. Each call has had all its effects when it returns, except those that wait for
 * the calls of a `mapAsync`. The promise is for them.
 */
export interface HarnessInput<In> {
  push(...elements: In[]): Promise<void>;
  /** Raises the watermark of the input's `withEventTime`. With `maxOutOfOrder: Infinity`, nothing else does. */
  watermark(time: number): Promise<void>;
  /** Once every input has ended, all open windows fire. */
  end(): Promise<void>;
}

/** A stream that runs in the test's own thread, on the real operators. Its own methods feed the first input. */
export interface StreamHarness<In, Out> extends HarnessInput<In> {
  /** One for each parameter of the function that built the stream. */
  readonly inputs: HarnessInput<In>[];
  readonly metrics: Omit<
    StreamMetrics,
    | 'durationMs'
    | 'recordsPerSecond'
    | 'checkpoints'
    | 'recoveries'
    | 'lag'
    | 'backpressure'
    | 'operators'
    | 'lastCheckpoint'
    | `state${string}`
  >;
  /** Moves the clock of processing time and idleness, which starts at 0. */
  advanceClock(by: Duration): Promise<void>;
  /** The results since the last call. */
  output(): Out[];
  /** The late elements since the last call. */
  late(): unknown[];
  /** What `onError: 'skip'` has left out since the last call, as `badRecordsPath` would hold it. */
  skipped(): { operator: string; reason: string; record?: unknown; text?: string }[];
  /** A checkpoint of the stream and the clock. */
  snapshot(): Uint8Array;
  /** Forgets everything, closes and reopens rich reducers, and goes on from a snapshot. */
  restore(snapshot: Uint8Array): Promise<void>;
  /** Closes rich reducers. */
  close(): Promise<void>;
}

export type HarnessOptions = Pick<CheckpointOptions, 'classes' | 'discard'>;

export async function createHarness<In, Out>(
  library: Library,
  build: (...inputs: Stream<In>[]) => Stream<Out>,
  options: HarnessOptions | undefined,
): Promise<StreamHarness<In, Out>> {
  const origin = originOf('streamHarness');
  if (typeof build !== 'function') throw invalid(origin, 'its argument', 'a function (input) => stream', build);
  const environment: Environment = {
    library,
    start(_outputs, _options, at) {
      throw misuse(at, 'a stream under test is run by its harness. Return it, then use push and output.');
    },
  };
  const sources = Array.from({ length: Math.max(1, build.length) }, () =>
    sourceNode({ input: undefined, reading: { from: 'main' } }, origin),
  );
  const built = allowingMocks(() => build(...sources.map((node) => new Stream<In>({ node, environment }))));
  const root = handles.get(built);
  if (root?.environment !== environment)
    throw invalid(origin, "its function's result", 'a stream made from the input', built);
  const job = new Job([{ node: root.node }]);
  const { classes, discard } = optionsOf(options, ['classes', 'discard'], origin);
  const harness = new Harness<In, Out>(
    job,
    sources,
    classIdsOf(job, classes, origin),
    discardedIds(discard, origin),
    origin,
  );
  await harness.open();
  return harness;
}

class Harness<In, Out> implements StreamHarness<In, Out> {
  readonly inputs: HarnessInput<In>[];
  #flow!: Dataflow;
  #coordinator = new CoordinatorState();
  #latch = new Latch();
  #now = 0;
  #barriers = 0;
  #output: unknown[] = [];
  #late: unknown[] = [];

  constructor(
    private readonly job: Job,
    sources: StreamNode[],
    private readonly classIds: string[],
    private readonly discard: readonly string[],
    private readonly origin: Origin,
  ) {
    this.inputs = sources.map((source) => ({
      push: (...records) =>
        this.#step(() => this.#subtaskOf(source).push({ batch: batchOf(records), position: undefined })),
      watermark: (time) => this.#step(() => this.#raise(source, time)),
      end: () => this.#step(() => this.#subtaskOf(source).end()),
    }));
  }

  async open(snapshot?: Snapshot): Promise<void> {
    const { job, classIds } = this;
    const plan = planOf(job, { hasWorkers: true, optimizes: false, isCheckpointed: true });
    for (const vertex of plan.vertices) if (vertex.kind === 'keyed') vertex.returnsLate = true;
    const [coordinator, latch, codec] = [new CoordinatorState(), new Latch(), new Codec(classDirectory)];
    [this.#coordinator, this.#latch, this.#output, this.#late, this.#now] = [
      coordinator,
      latch,
      [],
      [],
      snapshot?.main.now ?? 0,
    ];
    const sink: SinkHost = {
      ...{ job, plan, codec, coordinator },
      write: (results) => (this.#output = this.#output.concat(recordsOf(results))),
      late: ({ operator: { onLate } }, values) => {
        this.#late = this.#late.concat(values);
        for (const value of values) onLate?.(value);
      },
      warn() {},
    };
    const config = {
      plan,
      workers: 1,
      main: 0,
      attempt: 0,
      classIds,
      isCheckpointed: true,
      optimizeAfter: Infinity,
      savesSkipped: true,
      checkReducers: 'off' as const,
    };
    this.#flow = new Dataflow(config, {
      self: 0,
      codec,
      // The originals rather than snapshots, so that breakpoints and coverage see them run.
      functions: job.codes.map(({ original }) => original),
      now: () => this.#now,
      wake: () => void new Promise((resolve) => resolve(this.#step())).catch(latch.fail),
      transmit() {},
      *sink(_, chunk) {
        receiveAtSink(chunk, sink);
        coordinator.ended ||= chunk.watermark === Infinity;
        yield* [];
      },
    });
    if (snapshot) coordinator.load(snapshot.main);
    this.#flow.load(snapshot?.states ?? {});
    for (const source of job.sources) this.#flow.receive(coordinator.assignment(job.nameOf(source)));
    await this.#flow.open().catch(({ error }: OperatorFailure) => Promise.reject(error));
    void this.#step();
  }

  get metrics(): StreamHarness<In, Out>['metrics'] {
    return this.#coordinator.counts;
  }

  push(...elements: In[]): Promise<void> {
    return this.inputs[0].push(...elements);
  }

  watermark(time: number): Promise<void> {
    return this.inputs[0].watermark(time);
  }

  end(): Promise<void> {
    return this.inputs[0].end();
  }

  advanceClock(by: Duration): Promise<void> {
    const silence = milliseconds(by, 0, 'its argument', originOf('advanceClock'));
    this.#now += silence;
    return this.#step(() => {
      for (const subtask of this.#flow.sources.values()) subtask.signal({ silence });
    });
  }

  output(): Out[] {
    return this.#output.splice(0) as Out[];
  }

  late(): unknown[] {
    return this.#late.splice(0);
  }

  skipped(): ReturnType<StreamHarness<In, Out>['skipped']> {
    return this.#coordinator.takeSkipped().map((line) => JSON.parse(line));
  }

  snapshot(): Uint8Array {
    void this.#step(() =>
      this.#flow.receive({ kind: 'barrier', barrier: { id: ++this.#barriers, awaitsCalls: false, isLast: false } }),
    );
    const [main, { states }] = [{ ...this.#coordinator.save(), now: this.#now }, this.#coordinator.takeSnapshots()];
    return Buffer.concat(encodeCheckpoint({ main, states }, this.#owner));
  }

  async restore(bytes: Uint8Array): Promise<void> {
    if (!(bytes instanceof Uint8Array))
      throw invalid(originOf('restore'), 'its argument', 'the result of snapshot()', bytes);
    const snapshot = decodeCheckpoint(bytesInput(bytes, 'The snapshot'), this.#owner);
    await this.close();
    await this.open(snapshot);
  }

  async close(): Promise<void> {
    const { counted, errors } = await this.#flow.close();
    this.#coordinator.apply({ kind: 'counts', counted });
    this.#latch.wake();
    for (const { error } of errors) throw error;
  }

  get #owner() {
    return { name: 'streamHarness', job: this.job, classIds: this.classIds, discard: this.discard };
  }

  #step(work?: () => void): Promise<void> {
    const [flow, latch] = [this.#flow, this.#latch];
    try {
      work?.();
      flow.pump();
    } catch (error) {
      throw error instanceof OperatorFailure ? error.reported : error;
    }
    latch.wake();
    const settled = latch.until(() => !flow.isCalling);
    // A test need not wait for it. A failure comes again from the next one that it does wait for.
    settled.catch(() => {});
    return settled;
  }

  #subtaskOf(source: StreamNode) {
    const subtask = [...this.#flow.sources.values()].find(({ name }) => name === this.job.nameOf(source));
    if (subtask && !subtask.cursors.get(0)?.ended) return subtask;
    throw misuse(this.origin, subtask ? 'this input has ended.' : 'the stream does not use this input.');
  }

  #raise(source: StreamNode, time: number): void {
    const origin = originOf('watermark');
    if (!Number.isSafeInteger(time)) throw invalid(origin, 'the time', 'whole milliseconds', time);
    const nearest = this.job.nodes.find((node) => node.is('eventTime') && lineageOf(node).has(source));
    if (!nearest) throw misuse(origin, 'this input has no event time. Call withEventTime, or use advanceClock.');
    this.#flow.clocks.get(this.job.nameOf(nearest))?.raise(time);
    for (const subtask of this.#flow.sources.values()) subtask.signal({});
  }
}
