import { classDirectory } from '@threadfold/closure';
import { Codec } from '@threadfold/codec';
import type { Origin } from '@threadfold/engine';
import { type Environment, type Library, lineageOf, type Node, nodes } from './api/graph.ts';
import { Stream } from './api/stream.ts';
import { invalid, milliseconds, misuse, optionsOf, originOf } from './arguments.ts';
import { decodeCheckpoint, encodeCheckpoint } from './checkpoint/format.ts';
import { blaming } from './flow/chunk.ts';
import { Dataflow, type FlowState } from './flow/dataflow.ts';
import { Job } from './flow/job.ts';
import { addCounted, emptyTally, publicTally } from './flow/tally.ts';
import { type AnyFunction, withCode } from './plan.ts';
import { classIdsOf } from './run/settings.ts';
import type { CheckpointOptions, Duration, StreamMetrics } from './types.ts';
import type { StageRequest } from './worker/protocol.ts';
import { StageTask } from './worker/stage-task.ts';

/** One input of a stream under test. Each call has had all its effects when it returns. */
export interface HarnessInput<In> {
  push(...elements: In[]): void;
  /** Raises the watermark of the input's `withEventTime`. With `maxOutOfOrder: Infinity`, nothing else does. */
  watermark(time: number): void;
  /** Once every input has ended, all open windows fire. */
  end(): void;
}

/** A stream that runs in the test's own thread, on the real operators. Its own methods feed the first input. */
export interface StreamHarness<In, Out> extends HarnessInput<In> {
  /** One for each parameter of the function that built the stream. */
  readonly inputs: HarnessInput<In>[];
  readonly metrics: Omit<StreamMetrics, 'durationMs' | 'recordsPerSecond' | 'checkpoints' | 'recoveries'>;
  /** Moves the clock of processing time and idleness, which starts at 0. */
  advanceClock(by: Duration): void;
  /** The results since the last call. */
  output(): Out[];
  /** The late elements since the last call. */
  late(): unknown[];
  /** A checkpoint of the stream and the clock. */
  snapshot(): Uint8Array;
  /** Forgets everything, closes and reopens rich reducers, and goes on from a snapshot. */
  restore(snapshot: Uint8Array): Promise<void>;
  /** Closes rich reducers. */
  close(): Promise<void>;
}

export type HarnessOptions = Pick<CheckpointOptions, 'classes'>;

export async function createHarness<In, Out>(
  library: Library,
  build: (...inputs: Stream<In>[]) => Stream<Out>,
  options: HarnessOptions | undefined,
): Promise<StreamHarness<In, Out>> {
  const origin = originOf('streamHarness');
  if (typeof build !== 'function') throw invalid(origin, 'its argument', 'a function (input) => stream', build);
  const environment: Environment = {
    ...library,
    start(_node, _sink, _options, at) {
      throw misuse(at, 'a stream under test is run by its harness. Return it, then use push and output.');
    },
  };
  const sources = Array.from(
    { length: Math.max(1, build.length) },
    (): Node => ({ kind: 'source', input: undefined, environment, origin, inputs: [], timed: false }),
  );
  const built = build(...sources.map((source) => new Stream<In>(source)));
  const root = nodes.get(built);
  if (root?.environment !== environment)
    throw invalid(origin, "its function's result", 'a stream made from the input', built);
  const job = new Job(root);
  const classIds = classIdsOf(job, optionsOf(options, ['classes'], origin).classes, origin);
  const harness = new Harness<In, Out>(job, sources, classIds, origin);
  await harness.open();
  return harness;
}

class Harness<In, Out> implements StreamHarness<In, Out> {
  readonly inputs: HarnessInput<In>[];
  #flow!: Dataflow;
  #tasks: StageTask[] = [];
  #tally = emptyTally();
  #now = 0;
  #output: unknown[] = [];
  #late: unknown[] = [];
  readonly #blocks: Uint8Array[][] = [];

  constructor(
    private readonly job: Job,
    sources: Node[],
    private readonly classIds: string[],
    private readonly origin: Origin,
  ) {
    this.inputs = sources.map((source) => ({
      push: (...records) => this.#step(() => this.#inletOf(source).push({ records, position: undefined })),
      watermark: (time) => this.#step(() => this.#raise(source, time)),
      end: () => this.#step(() => this.#inletOf(source).end()),
    }));
  }

  async open(): Promise<void> {
    this.#tally = emptyTally();
    this.#flow = new Dataflow(this.job, {
      workers: 1,
      codec: new Codec(classDirectory, { lasting: true }),
      tally: this.#tally,
      now: () => this.#now,
      // The originals rather than snapshots, so that breakpoints and coverage see them run.
      functionOf: (code) => code.original as AnyFunction,
      send: (_, request) => this.#send(request),
      output: { write: (values) => (this.#output = this.#output.concat(values)), isFull: () => false },
      late: ({ onLate }, values) => {
        this.#late = this.#late.concat(values);
        for (const value of values) onLate?.(value);
      },
    });
    for (const inlet of this.#flow.inlets.values()) inlet.waiting = true;
    const placement = { worker: 0, workers: 1, attempt: 0, classIds: this.classIds };
    this.#tasks = this.job.stages.map(({ plan }) => {
      const live = { ...withCode(plan, (code) => code.original), returnsLate: true };
      return new StageTask(live, placement, (reply) => {
        if (reply.kind === 'part') this.#flow.stages[reply.stage].receive(0, reply);
        else this.#blocks[reply.stage] = reply.blocks;
      });
    });
    for (const task of this.#tasks) await task.open();
  }

  get metrics(): StreamHarness<In, Out>['metrics'] {
    return publicTally(this.#tally);
  }

  push(...elements: In[]): void {
    this.inputs[0].push(...elements);
  }

  watermark(time: number): void {
    this.inputs[0].watermark(time);
  }

  end(): void {
    this.inputs[0].end();
  }

  advanceClock(by: Duration): void {
    const elapsed = milliseconds(by, 0, 'its argument', originOf('advanceClock'));
    this.#now += elapsed;
    this.#step(() => this.#flow.tick(elapsed));
  }

  output(): Out[] {
    return this.#output.splice(0) as Out[];
  }

  late(): unknown[] {
    return this.#late.splice(0);
  }

  snapshot(): Uint8Array {
    for (const stage of this.#tasks.keys()) this.#send({ kind: 'snapshot', stage });
    const main = { flow: this.#flow.save(), now: this.#now };
    return Buffer.concat(encodeCheckpoint({ main, blocks: this.#blocks }, this.#identity, this.classIds));
  }

  async restore(snapshot: Uint8Array): Promise<void> {
    if (!(snapshot instanceof Uint8Array))
      throw invalid(originOf('restore'), 'its argument', 'the result of snapshot()', snapshot);
    const { main, blocks } = decodeCheckpoint(snapshot, this.#identity, this.classIds, 'The snapshot');
    const { flow, now } = main as { flow: FlowState; now: number };
    await this.close();
    await this.open();
    this.#flow.load(flow);
    this.#now = now;
    this.#output = [];
    this.#late = [];
    for (const stage of blocks.keys()) this.#send({ kind: 'restore', stage, blocks: blocks[stage] });
  }

  async close(): Promise<void> {
    for (const task of this.#tasks) {
      await task.close();
      addCounted(this.#tally, task.counters.take());
    }
  }

  get #identity() {
    return { name: 'streamHarness', structure: this.job.structure };
  }

  #send(request: StageRequest): void {
    blaming(this.job.stages[request.stage].plan.origin, () => this.#tasks[request.stage].handle(request));
  }

  #step(work: () => void): void {
    work();
    this.#flow.pump();
  }

  #inletOf(source: Node) {
    const inlet = this.#flow.inlets.get(source);
    if (inlet && !inlet.ended) return inlet;
    throw misuse(this.origin, inlet ? 'this input has ended.' : 'the stream does not use this input.');
  }

  #raise(source: Node, time: number): void {
    const origin = originOf('watermark');
    if (!Number.isSafeInteger(time)) throw invalid(origin, 'the time', 'whole milliseconds', time);
    const nearest = this.job.nodes.find((node) => node.kind === 'eventTime' && lineageOf(node).has(source));
    if (!nearest) throw misuse(origin, 'this input has no event time. Call withEventTime, or use advanceClock.');
    this.#flow.clocks.get(nearest)?.raise(time);
  }
}
