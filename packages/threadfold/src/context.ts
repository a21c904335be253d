import { disposeValues } from '@threadfold/closure';
import { PROGRESS_EVENTS, showProgress } from '@threadfold/monitor';
import { BatchContext, type BatchSetup } from '@threadfold/rdd';
import type {
  OperatorOptions,
  PartitionedSource,
  Source,
  Stream,
  StreamMetrics,
  StreamOptions,
  StreamOutputs,
  StreamRuntime,
} from '@threadfold/stream';
import { setUp } from './backends.ts';
import { type ContextEvents, EventHub } from './events.ts';
import { assertCanRunHere } from './hosting.ts';
import { type ContextOptions, settingsOf } from './options.ts';
import { streamRuntimeFor } from './streams.ts';

/** One entry for each context that has not been stopped. */
const open = new Set<unknown>();

/**
 * The way in: it owns the workers, makes RDDs and streams, and runs them.
 * @example
 * const mine = new Context({ workers: 2, memory: '1g' });
 * await mine.range(0, 100).sum(); // 4950
 * await mine.stop();
 */
export class Context extends BatchContext {
  readonly appName: string;
  readonly #events: EventHub;
  readonly #streams: StreamRuntime;

  constructor(options: ContextOptions = {}) {
    assertCanRunHere();
    const settings = settingsOf(options);
    const events = new EventHub();
    const setup = setUp(settings);
    const batchSetup: BatchSetup = { ...setup, emit: events.emit };
    super({ ...batchSetup, maxConcurrentJobs: settings.maxConcurrentJobs });
    this.#events = events;
    this.#streams = streamRuntimeFor(settings, events, setup.backend);
    this.appName = settings.appName;
    open.add(this.#events);
    if (settings.progress) for (const type of PROGRESS_EVENTS) events.on(type, showProgress());
  }

  /**
   * A stream of the elements of an iterable, an async iterable or a source. Nothing is read until it runs. An
   * element belongs to the stream once it has been yielded, so the producer must not change it afterwards.
   * @example
   * await sc.stream([1, 2, 3]).map((n) => n * 2).collect(); // [2, 4, 6]
   */
  stream<T>(input: Iterable<T> | AsyncIterable<T>, options?: OperatorOptions): Stream<T>;
  stream<T>(input: PartitionedSource<T>, options?: OperatorOptions): Stream<T>;
  stream<T, Position>(input: Source<T, Position>, options?: OperatorOptions): Stream<T>;
  stream(input: unknown, options?: OperatorOptions): Stream<unknown> {
    return this.#streams.stream(input, options);
  }

  /**
   * Runs several streams into their sinks as one. A source that they share is read once, and one checkpoint covers them all.
   * @example
   * const numbers = sc.stream([1, 2]);
   * await sc.runStreams([[numbers, fileSink('all.jsonl')], [numbers.filter((n) => n > 1), fileSink('large.jsonl')]]);
   */
  async runStreams<const T extends readonly unknown[]>(
    outputs: StreamOutputs<T>,
    options?: StreamOptions,
  ): Promise<StreamMetrics> {
    return this.#streams.runStreams(outputs, options);
  }

  /** Cancels running jobs and streams, disposes of `perWorker` values, ends the workers and removes temporary files. An idle context never keeps the process alive. */
  override async stop(): Promise<void> {
    const stopped = await Promise.allSettled([this.#streams.stop(), super.stop()]);
    // The driver's own `perWorker` values belong to no context, so they go with the last.
    const errors = open.delete(this.#events) && open.size === 0 ? await disposeValues() : [];
    for (const outcome of stopped) if (outcome.status === 'rejected') throw outcome.reason;
    if (errors.length > 0) throw errors[0];
  }

  /**
   * Calls the listener for each event of this type, until the function that it returns is called.
   * @example
   * const names = [];
   * const off = sc.on('stageEnd', ({ metrics }) => names.push(metrics.name));
   * await sc.range(0, 10).distinct().count();
   * off();
   * names.length; // 2
   */
  on<Type extends keyof ContextEvents>(type: Type, listener: (event: ContextEvents[Type]) => void): () => void {
    return this.#events.on(type, listener);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}
