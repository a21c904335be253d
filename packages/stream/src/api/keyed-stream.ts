import { TRAVEL } from '@threadfold/closure';
import type { Origin } from '@threadfold/engine';
import { invalid, originOf } from '../arguments.ts';
import type {
  IntervalJoinOptions,
  JoinOptions,
  KeyedOptions,
  KeyedResult,
  OuterJoinOptions,
  Processor,
  StateOptions,
  StreamAggregator,
  StreamReducer,
  TimeSpan,
  WindowOptions,
  WindowResult,
} from '../types.ts';
import type { CountWindows, TimeWindows } from '../windows.ts';
import { joiningAsOf, joiningInWindows, joiningWithin } from './joins.ts';
import {
  aggregating,
  expiring,
  type Grouping,
  identified,
  processing,
  processingEach,
  reducing,
  windowed,
} from './reductions.ts';
import { checkPartner, refuseToTravel, Stream } from './stream.ts';

/** A time window's results have its `start` and `end`. */
type Result<K, V, Span> = Span extends TimeSpan ? { key: K; start: number; end: number; value: V } : KeyedResult<K, V>;

/** The elements of a join's result. In an outer join, the side that had no partner is undefined. */
type Pair<T, U, Outer> = ['full' extends Outer ? T | undefined : T, [Outer] extends [never] ? U : U | undefined];

/** A stream whose keys are spread over the workers, where their state lives. From `stream.keyBy`. */
export class KeyedStream<K, T> {
  readonly #grouping: Grouping;

  /** Made by `keyBy`. */
  constructor(grouping: object) {
    this.#grouping = grouping as Grouping;
  }

  /**
   * Emits the key's result so far for each element, in input order. The reducer may change and return `a`.
   * @example
   * const totals = await sc.stream([10, 15, 5]).keyBy(() => 'all').reduce((a, b) => a + b).collect();
   * totals.map(({ value }) => value); // [10, 25, 30]
   */
  reduce(reducer: StreamReducer<T>, options?: StateOptions): Stream<KeyedResult<K, T>> {
    const origin = originOf('reduce');
    return new Stream(reducing(expiring(this.#grouping, options, origin), reducer, origin));
  }

  /**
   * Like `reduce`, with an accumulator of another type.
   * @example
   * const means = await sc.stream([1, 3]).keyBy(() => 'all').aggregate(aggregators.mean()).collect();
   * means.map(({ value }) => value); // [1, 2]
   */
  aggregate<A, R>(aggregator: StreamAggregator<T, A, R>, options?: StateOptions): Stream<KeyedResult<K, R>> {
    const origin = originOf('aggregate');
    return new Stream(aggregating(expiring(this.#grouping, options, origin), aggregator, origin));
  }

  /**
   * Calls `onElement` for each element and `onTimer` for each timer, with the key's state, and gives what they emit.
   * @example
   * const firsts = sc.stream(['a', 'a']).keyBy((s) => s).process({
   *   onElement(value, context) {
   *     if (!context.state) context.emit(value);
   *     context.state = true;
   *   },
   * }, { ttl: '1h' });
   * await firsts.collect(); // ['a']
   */
  process<R = unknown, State = unknown>(processor: Processor<K, T, State, R>, options?: StateOptions): Stream<R> {
    const origin = originOf('process');
    return new Stream(processingEach(expiring(this.#grouping, options, origin), processor, origin));
  }

  /**
   * Pairs each element with those of `other` that have its key, and lie at most `before` before it and `after` after.
   * @example
   * const keyed = (times: number[]) => sc.stream(times).withEventTime((n) => n).keyBy(() => 'k');
   * await keyed([10]).intervalJoin(keyed([9, 15, 16]), { after: 5 }).collect(); // [{ key: 'k', value: [10, 15] }]
   */
  intervalJoin<U, Outer extends 'left' | 'full' = never>(
    other: KeyedStream<K, U>,
    options: IntervalJoinOptions<T | U> & OuterJoinOptions<Outer>,
  ): Stream<KeyedResult<K, Pair<T, U, Outer>>> {
    const origin = originOf('intervalJoin');
    return new Stream(joiningWithin(this.#with(other, origin), options, origin));
  }

  /**
   * Pairs each element with those of `other` that have its key and are in the same window, when that fires.
   * @example
   * const keyed = (times: number[]) => sc.stream(times).withEventTime((n) => n).keyBy(() => 'k');
   * const pairs = await keyed([1]).windowJoin(keyed([2, 12]), tumbling(10)).collect();
   * pairs; // [{ key: 'k', start: 0, end: 10, value: [1, 2] }]
   */
  windowJoin<U, Outer extends 'left' | 'full' = never>(
    other: KeyedStream<K, U>,
    windows: TimeWindows,
    options?: WindowOptions<T | U> & OuterJoinOptions<Outer>,
  ): Stream<WindowResult<K, Pair<T, U, Outer>>> {
    const origin = originOf('windowJoin');
    return new Stream(joiningInWindows(this.#with(other, origin), windows, options, origin));
  }

  /**
   * Pairs each element with the latest element of `table` that has its key and is not later than it, or with undefined.
   * @example
   * const keyed = (times: number[]) => sc.stream(times).withEventTime((n) => n).keyBy(() => 'k');
   * await keyed([20]).asOfJoin(keyed([5, 10, 100])).collect(); // [{ key: 'k', value: [20, 10] }]
   */
  asOfJoin<U>(table: KeyedStream<K, U>, options?: JoinOptions<T>): Stream<KeyedResult<K, [T, U | undefined]>> {
    const origin = originOf('asOfJoin');
    return new Stream(joiningAsOf(this.#with(table, origin), options, origin));
  }

  #with(other: unknown, origin: Origin): Grouping {
    if (!(other instanceof KeyedStream)) throw invalid(origin, 'its first argument', 'the result of keyBy', other);
    const groupings = [this.#grouping, other.#grouping];
    const [left, right] = groupings.map(({ environment, sides }) => ({ environment, node: sides[0].input }));
    checkPartner(left, right, origin);
    return { environment: left.environment, sides: groupings.flatMap(({ sides }) => sides) };
  }

  /**
   * Groups each key's elements into windows: by event time if the stream has it, else by the clock.
   * @example
   * const pairs = sc.stream([1, 2, 3, 4]).keyBy(() => 'all').window(countWindow(2)).reduce((a, b) => a + b);
   * await pairs.collect(); // [{ key: 'all', value: 3 }, { key: 'all', value: 7 }]
   */
  window(windows: TimeWindows, options?: WindowOptions<T>): WindowedStream<K, T>;
  window(windows: CountWindows, options?: KeyedOptions): WindowedStream<K, T, undefined>;
  window(windows: unknown, options?: WindowOptions<T>): WindowedStream<K, T, TimeSpan | undefined> {
    return new WindowedStream(windowed(this.#grouping, windows, options, originOf('window')));
  }

  static {
    Object.defineProperty(KeyedStream.prototype, TRAVEL, { value: () => refuseToTravel() });
  }
}

/** Each key's elements in windows. Windows fire in the order of their ends, and empty ones emit nothing. */
export class WindowedStream<K, T, Span extends TimeSpan | undefined = TimeSpan> {
  readonly #grouping: Grouping;

  /** Made by `window`. */
  constructor(grouping: object) {
    this.#grouping = grouping as Grouping;
  }

  /**
   * One result for each key and window. No elements are kept. The reducer may change and return `a`.
   * @example
   * const sums = sc.stream([1, 2]).withEventTime((n) => n).keyBy(() => 'k').window(tumbling(10));
   * await sums.reduce((a, b) => a + b).collect(); // [{ key: 'k', start: 0, end: 10, value: 3 }]
   */
  reduce(reducer: StreamReducer<T>, options?: KeyedOptions): Stream<Result<K, T, Span>> {
    const origin = originOf('reduce');
    return new Stream(reducing(identified(this.#grouping, options, origin), reducer, origin));
  }

  /**
   * Like `reduce`, with an accumulator of another type.
   * @example
   * const visits = sc.stream([1, 2]).withEventTime((n) => n).keyBy(() => 'k').window(session(5));
   * await visits.aggregate(aggregators.count()).collect(); // [{ key: 'k', start: 1, end: 7, value: 2 }]
   */
  aggregate<A, R>(aggregator: StreamAggregator<T, A, R>, options?: KeyedOptions): Stream<Result<K, R, Span>> {
    const origin = originOf('aggregate');
    return new Stream(aggregating(identified(this.#grouping, options, origin), aggregator, origin));
  }

  /**
   * Keeps all of a window's elements, gives `fn` a copy of them, and emits what it returns.
   * @example
   * const triples = sc.stream([3, 1, 2]).keyBy(() => 'k').window(countWindow(3));
   * await triples.process((key, values) => [values.sort()[1]]).collect(); // [2]
   */
  process<R>(fn: (key: K, values: T[], window: Span) => Iterable<R>, options?: KeyedOptions): Stream<R> {
    const origin = originOf('process');
    return new Stream(processing(identified(this.#grouping, options, origin), fn, origin));
  }

  static {
    Object.defineProperty(WindowedStream.prototype, TRAVEL, { value: () => refuseToTravel() });
  }
}
