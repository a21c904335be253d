import { TRAVEL, warnOnce } from '@threadfold/closure';
import { show, ThreadfoldError } from '@threadfold/codec';
import {
  CALL_OPTIONS,
  type Call,
  type CallLimits,
  callPolicyOf,
  describeOrigin,
  type Origin,
  skipsErrors,
} from '@threadfold/engine';
import { destructuresSecond } from '@threadfold/ir';
import { idOf, invalid, limitOf, milliseconds, misuse, optionsOf, originOf } from '../arguments.ts';
import { explain } from '../plan/explain.ts';
import { EventTimeOperator } from '../plan/extensions.ts';
import { Job } from '../plan/job.ts';
import { StreamNode, stepNode } from '../plan/nodes.ts';
import type { Step } from '../plan/vertex.ts';
import type {
  EventTimeOptions,
  OperatorOptions,
  ParallelSink,
  Sink,
  SkipOptions,
  StreamMetrics,
  StreamOptions,
  TableSink,
} from '../types.ts';
import { collector, iterate, printer } from './consumers.ts';
import { type AnySink, type Handle, handles, latestRuns, type Running } from './environment.ts';
import { KeyedStream } from './keyed-stream.ts';
import { sinkOf } from './outputs.ts';
import type { Grouping } from './reductions.ts';
import { captureFunction } from './user-code.ts';

/**
 * Elements that may never end. Operators only describe it: each `for await`, `collect`, `print` or `sinkTo` runs it.
 * Functions are captured when their operator is called, as on an RDD.
 */
export class Stream<T> implements AsyncIterable<T> {
  readonly #handle: Handle;

  /** Made by `sc.stream` and by operators. */
  constructor(handle: object) {
    this.#handle = handle as Handle;
    handles.set(this, this.#handle);
  }

  /**
   * The figures of this stream's latest run, while it lasts and afterwards.
   * @example
   * const letters = sc.stream(['a', 'b']);
   * await letters.collect();
   * letters.metrics.recordsIn; // 2
   */
  get metrics(): StreamMetrics | undefined {
    return latestRuns.get(this)?.metrics;
  }

  /**
   * What `fn` returns for each element, with that element's timestamp.
   * @example
   * await sc.stream([1, 2]).map((n) => n * 2).collect(); // [2, 4]
   */
  map<R>(fn: (element: T) => R, options?: SkipOptions): Stream<R> {
    return this.#step('map', fn, options);
  }

  /**
   * The elements for which `fn` is truthy.
   * @example
   * await sc.stream([1, 2]).filter((n) => n > 1).collect(); // [2]
   */
  filter<S extends T>(fn: (element: T) => element is S): Stream<S>;
  filter(fn: (element: T) => unknown): Stream<T>;
  filter(fn: (element: T) => unknown): Stream<T> {
    return this.#step('filter', fn);
  }

  /**
   * The items of what `fn` returns for each element.
   * @example
   * await sc.stream(['a b']).flatMap((line) => line.split(' ')).collect(); // ['a', 'b']
   */
  flatMap<R>(fn: (element: T) => Iterable<R>, options?: SkipOptions): Stream<R> {
    return this.#step('flatMap', fn, options);
  }

  /**
   * What `fn` resolves to for each element, in input order, with many calls in flight.
   * @example
   * await sc.stream([1, 2]).mapAsync(async (n) => n * 2, { concurrency: 2 }).collect(); // [2, 4]
   */
  mapAsync<R>(
    fn: (element: T, call: Call) => R | PromiseLike<R>,
    options?: CallLimits & SkipOptions & OperatorOptions,
  ): Stream<R> {
    const origin = originOf('mapAsync');
    const { id, onError, ...limits } = optionsOf(options, ['concurrency', ...CALL_OPTIONS, 'onError', 'id'], origin);
    const code = captureFunction(fn, this.#handle.environment.library, origin, true);
    const isTold = CALL_OPTIONS.some((name) => limits[name] !== undefined) || destructuresSecond(fn as () => unknown);
    const calls = callPolicyOf(limits, isTold, origin);
    const skips = skipsErrors({ onError }, origin);
    return this.#derived(
      stepNode(this.#handle.node, { kind: 'mapAsync', calls, skips }, code, origin, idOf(id, origin)),
    );
  }

  /**
   * The elements of all the streams, each stream's in its own order. The watermark is the lowest of theirs.
   * @example
   * (await sc.stream([1]).union(sc.stream([2])).collect()).sort(); // [1, 2]
   */
  union<U>(...others: Stream<U>[]): Stream<T | U> {
    const origin = originOf('union');
    const inputs = [this.#handle.node, ...others.map((other) => this.#partner(other, origin))];
    return this.#derived(new StreamNode({ kind: 'union', isCoPartitioned: true }, inputs, origin));
  }

  /**
   * Gives each element a timestamp: a Date, or milliseconds, which are rounded down. After each element the
   * watermark is the highest timestamp so far, less `maxOutOfOrder`, less 1.
   * @example
   * sc.stream([{ time: 5 }]).withEventTime((event) => event.time, { maxOutOfOrder: '2s' });
   */
  withEventTime(fn: (element: T) => number | Date, options?: EventTimeOptions): Stream<T> {
    const origin = originOf('withEventTime');
    const {
      maxOutOfOrder: lag = 0,
      onIdle = 'wait',
      ...given
    } = optionsOf(options, ['maxOutOfOrder', 'idleAfter', 'onIdle', 'maxJump', 'id'], origin);
    const maxOutOfOrder = lag === Infinity ? lag : milliseconds(lag, 0, 'maxOutOfOrder', origin);
    const [idleAfter, maxJump] = (['idleAfter', 'maxJump'] as const).map((name) => limitOf(given[name], name, origin));
    if (onIdle !== 'wait' && onIdle !== 'advance') throw invalid(origin, 'onIdle', "'wait' or 'advance'", onIdle);
    const advancesWhenIdle = onIdle === 'advance';
    if (advancesWhenIdle && idleAfter === Infinity)
      throw misuse(
        origin,
        "onIdle needs idleAfter, the silence after which the input is idle, as in { idleAfter: '10s' }.",
      );
    const code = captureFunction(fn, this.#handle.environment.library, origin);
    const operator = new EventTimeOperator(code, { maxOutOfOrder, idleAfter, maxJump, advancesWhenIdle });
    return this.#derived(new StreamNode(operator, [this.#handle.node], origin, idOf(given.id, origin)));
  }

  /**
   * Sends each element to the worker that owns its key. Keys compare by value.
   * @example
   * await sc.stream(['a', 'a']).keyBy((s) => s).reduce((a, b) => a + b).map((r) => r.value).collect(); // ['a', 'aa']
   */
  keyBy<K>(fn: (element: T) => K | readonly [never, never]): KeyedStream<K, T> {
    const origin = originOf('keyBy');
    const { node, environment } = this.#handle;
    const code = captureFunction(fn, environment.library, origin);
    return new KeyedStream({ environment, sides: [{ input: node, code, origin }] } satisfies Grouping);
  }

  /**
   * The stream's operators as text, with the ids of their state and the threads that they would run on. It runs nothing.
   * @example
   * sc.stream([1]).keyBy(String).reduce((a, b) => Math.max(a, b), { id: 'highest' }).explain().includes('highest'); // true
   */
  explain(): string {
    return explain(new Job([{ node: this.#handle.node }]));
  }

  /**
   * Runs the stream to its end, and gives all results.
   * @example
   * await sc.stream([1, 2]).collect(); // [1, 2]
   */
  async collect(options?: StreamOptions): Promise<T[]> {
    const { sink, results } = collector();
    await this.#start(sink, options, originOf('collect')).done;
    return results as T[];
  }

  /**
   * Runs the stream, and writes each result to standard output on a line of its own.
   * @example
   * (await sc.stream([]).print()).recordsOut; // 0
   */
  async print(options?: StreamOptions): Promise<StreamMetrics> {
    const running: Running = this.#start(
      printer(() => running.leave()),
      options,
      originOf('print'),
    );
    return running.done;
  }

  /**
   * Runs the stream into a sink, which sets the pace.
   * @example
   * await sc.stream([1, 2]).sinkTo(fileSink('numbers.jsonl'), { checkpoint: { dir: 'state' } });
   */
  async sinkTo<Prepared>(
    sink: Sink<T, Prepared> | ParallelSink<T, Prepared> | TableSink,
    options?: StreamOptions,
  ): Promise<StreamMetrics> {
    const origin = originOf('sinkTo');
    return this.#start(sinkOf(sink, origin), options, origin).done;
  }

  /**
   * For `for await` with options. The stream runs at the loop's pace, and stops when the loop is left.
   * @example
   * for await (const n of sc.stream([1, 2]).iterate({ signal: AbortSignal.timeout(1000) })) if (n > 1) break;
   */
  iterate(options?: StreamOptions): AsyncIterableIterator<T> {
    const origin = originOf('for await');
    return iterate((sink) => this.#start(sink, options, origin)) as AsyncIterableIterator<T>;
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.iterate();
  }

  #start(sink: AnySink, options: StreamOptions | undefined, origin: Origin): Running {
    const running = this.#handle.environment.start([{ node: this.#handle.node, sink }], options, origin);
    latestRuns.set(this, running);
    return running;
  }

  #step<R>(kind: Step['kind'], fn: unknown, options?: SkipOptions): Stream<R> {
    const origin = originOf(kind);
    // Earlier releases ignored the second argument, so an unknown option is no error.
    const stray = typeof options === 'object' && Object.keys(options ?? {}).find((name) => name !== 'onError');
    if (stray) warnOnce(`${describeOrigin(origin)} has no option ${show(stray)}, and ignores it. It takes onError.`);
    const skips = skipsErrors(options, origin);
    const { node, environment } = this.#handle;
    return this.#derived(stepNode(node, { kind, skips }, captureFunction(fn, environment.library, origin), origin));
  }

  #derived<R>(node: StreamNode): Stream<R> {
    return new Stream({ ...this.#handle, node });
  }

  #partner(other: unknown, origin: Origin): StreamNode {
    const handle = handles.get(other as object);
    if (!handle) throw invalid(origin, 'each argument', 'a stream, such as sc.stream([...])', other);
    checkPartner(this.#handle, handle, origin);
    return handle.node;
  }

  static {
    Object.defineProperty(Stream.prototype, TRAVEL, { value: refuseToTravel });
  }
}

export function checkPartner(own: Handle, other: Handle, origin: Origin): void {
  if (other.environment !== own.environment) {
    const message = `${describeOrigin(origin)} was given streams of two contexts. Make both with the same one.`;
    throw new ThreadfoldError('CONTEXT_MISMATCH', message);
  }
  if (other.node.hasEventTime !== own.node.hasEventTime)
    throw misuse(origin, 'only some of the streams have event time. Call withEventTime on each.');
}

export function refuseToTravel(): { refuse: string } {
  return { refuse: 'A stream cannot be used inside a function that runs on the workers. Combine streams with union.' };
}
