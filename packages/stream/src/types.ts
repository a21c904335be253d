import type { Duration, ReducerContext } from '@threadfold/engine';
import type { S3Options } from '@threadfold/io';

export type { Duration };

/** What `open` is told on a stream. `partition` is the worker's index, and `attempt` counts recoveries. */
export interface StreamReducerContext extends ReducerContext {
  /** A named total that appears in the stream's metrics. `add()` adds 1. */
  counter(name: string): { add(amount?: number): void };
}

/** Each worker opens its own copy before the first element, and closes it after the last. */
export interface Lifecycle {
  open?(context: StreamReducerContext): unknown;
  close?(): unknown;
}

/** Merges two values into one. It may change and return `a`. Sliding and session windows need it to be associative. */
export type StreamReducer<T> = ((a: T, b: T) => T) | (Lifecycle & { reduce(a: T, b: T): T });

/** A reduction whose accumulator differs from its values and its result. Sliding and session windows need `merge`. */
export interface StreamAggregator<Value, Accumulator, Result> extends Lifecycle {
  createAccumulator(): Accumulator;
  add(value: Value, accumulator: Accumulator): Accumulator;
  merge?(a: Accumulator, b: Accumulator): Accumulator;
  getResult(accumulator: Accumulator): Result;
}

/** From `start` up to but not including `end`, in milliseconds. */
export interface TimeSpan {
  start: number;
  end: number;
}

export interface KeyedResult<K, V> {
  key: K;
  value: V;
}

export interface WindowResult<K, V> extends KeyedResult<K, V>, TimeSpan {}

/** Options of everything that has state in a checkpoint. */
export interface OperatorOptions {
  /** Names its state, so that it is [found again](stream-upgrades.md) however the code changes. */
  id?: string;
}

/** Options of every keyed operator. */
export interface KeyedOptions extends OperatorOptions {
  /** Raise it when the state's shape changes, and pass `migrate`. Default: 1. */
  version?: number;
  /** Converts each accumulator, `process` state or kept element that a checkpoint has in an older version. It should be pure. */
  // biome-ignore lint/suspicious/noExplicitAny: the old shape is no longer in the program's types.
  migrate?(state: any, fromVersion: number): unknown;
}

export interface SkipOptions {
  /** With `'skip'`, an element on which the function throws is left out, and counted in `droppedRecords`. Default: `'fail'`. */
  onError?: 'fail' | 'skip';
}

export interface EventTimeOptions extends OperatorOptions {
  /** How far an element may lag behind the latest one and still be on time. Default: 0. */
  maxOutOfOrder?: Duration;
  /** After this much silence, the input or partition stops holding back the others. Default: never. */
  idleAfter?: Duration;
  /** With `'advance'`, the watermark follows the clock while all inputs are idle. It needs `idleAfter`. Default: `'wait'`. */
  onIdle?: 'wait' | 'advance';
  /** An element that is further ahead of the latest one moves the watermark only if ten in a row are. Default: no limit. */
  maxJump?: Duration;
}

export interface StateOptions extends KeyedOptions {
  /** How long a key's state counts after it was last written: in event time if there is one. Default: for ever. */
  ttl?: Duration;
}

/** What `onElement` and `onTimer` have of their key, until they return. */
export interface ProcessContext<K, State, R> {
  readonly key: K;
  /** Of the element or the timer, and so of what is emitted. Without event time, the clock gives it. */
  readonly time: number;
  /** Infinity for the timers that the end of input fires. */
  readonly watermark: number;
  /** Assigning undefined clears it. */
  state: State | undefined;
  emit(result: R): void;
  /** It fires when the watermark reaches `time`. A key has at most one timer for each millisecond. */
  setTimer(time: number | Date): void;
  deleteTimer(time: number | Date): void;
}

export interface Processor<K, T, State, R> extends Lifecycle {
  onElement(value: T, context: ProcessContext<K, State, R>): unknown;
  onTimer?(time: number, context: ProcessContext<K, State, R>): unknown;
}

export type JoinOptions<T> = Omit<WindowOptions<T>, 'allowedLateness'>;

export interface OuterJoinOptions<Outer = 'left' | 'full'> {
  /** With `'left'`, a left element that has no partner is paired with undefined. With `'full'`, so is a right one. */
  outer?: Outer;
}

export interface IntervalJoinOptions<T> extends JoinOptions<T> {
  /** How far the right element may lie before the left one, inclusive. It may be negative. Default: 0. */
  before?: Duration;
  /** The same for how far it may lie after. */
  after?: Duration;
}

export interface WindowOptions<T> extends KeyedOptions {
  /** How long a window that has fired still takes elements. Each one makes it fire again. Default: 0. */
  allowedLateness?: Duration;
  /** Gets each element that came too late for all its windows. It runs on the main thread, and is awaited. */
  onLate?(element: T): unknown;
}

export interface CheckpointOptions {
  /** A local folder or an `s3://` address. The stream resumes from the checkpoint in it, if there is one. */
  dir: string;
  s3?: S3Options;
  /** Default: `'10s'`. */
  every?: Duration;
  /** Classes whose instances are in the state, and which no function of the stream mentions. */
  classes?: readonly (abstract new (
    ...args: never[]
  ) => unknown)[];
  /** The ids whose state is dropped if no operator can use it. By default that is the error `CHECKPOINT_MISMATCH`. */
  discard?: readonly string[];
}

export interface StreamOptions {
  /** Stops the stream, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Needs `checkpoint`. The stream stops reading, makes a last checkpoint and commit, and resolves. Open windows do not fire. */
  stopSignal?: AbortSignal;
  /** Names the stream in events and checkpoints. Default: the name of the file that made it. */
  name?: string;
  checkpoint?: CheckpointOptions;
  /** Where keyed state and timers live. `'disk'` is [RocksDB behind a cache](stream-state.md#state-on-disk). Default: `'memory'`. */
  state?: 'memory' | 'disk';
  /** With `false`, results are in order only for each key, and a `ParallelSink` writes on every worker. Default: `true`, unless the sink appends to a table. */
  ordered?: boolean;
  /** `'cluster'` runs the stream as [micro-batches](stream-cluster.md) on the context's Spark master. Default: `'threads'`. */
  runOn?: 'threads' | 'cluster';
}

/** Counts include what was done before the checkpoint that the stream resumed from. */
export interface StreamMetrics {
  recordsIn: number;
  recordsOut: number;
  /** The latest finite watermark, or null if there has been none. */
  watermark: number | null;
  /** Too late for all their windows, whether `onLate` got them or not. */
  lateRecords: number;
  /** Late with no `onLate`, left in a count window at the end, or skipped by a source or a function. */
  droppedRecords: number;
  counters: Record<string, number>;
  /** This and the following describe this run alone. */
  durationMs: number;
  recordsPerSecond: number;
  checkpoints: number;
  recoveries: number;
  /** The keys that have state now, and an estimate of the memory that it takes. */
  stateKeys: number;
  stateBytes: number;
  /** The same for each keyed operator, with the size of its RocksDB files under `state: 'disk'`. */
  operators: { id: string; keys: number; bytes: number; diskBytes?: number }[];
  /** The share of the last half second, from 0 to 1, for which a source had to wait for the operators or the sink. */
  backpressure: number;
  /** When this run last stored a checkpoint, in milliseconds since 1970, how long that took, and how much it wrote. */
  lastCheckpoint: { time: number; durationMs: number; bytes: number } | null;
  /** What is still to be read: records for each Kafka partition, such as `orders-0`, and bytes for each file source's path. */
  lag: Record<string, number>;
}

type Progress = { streamId: number } & Pick<
  StreamMetrics,
  'recordsIn' | 'recordsOut' | 'watermark' | 'lateRecords' | 'counters'
>;

export interface StreamEvents {
  streamStart: { streamId: number; name: string };
  streamProgress: Progress &
    Pick<StreamMetrics, 'stateKeys' | 'stateBytes' | 'lag' | 'operators' | 'lastCheckpoint' | 'backpressure'>;
  streamEnd: Progress & { error?: string };
}

export interface SourceBatch<T, Position> {
  records: readonly T[];
  /** Where reading would go on after these records, as plain data. */
  position: Position;
  /** How many unreadable records were left out. */
  skipped?: number;
}

/** An input that can be read again from a position, such as a broker's partition. */
export interface Source<T, Position = unknown> {
  /** The records after `position`, or all if it is undefined. `signal` aborts when no more are wanted. */
  read(
    position: Position | undefined,
    signal: AbortSignal,
  ): Iterable<SourceBatch<T, Position>> | AsyncIterable<SourceBatch<T, Position>>;
  /** A checkpoint holds this position, so nothing before it will be asked for again. */
  commit?(position: Position): unknown;
}

declare const element: unique symbol;

/** A source whose partitions the workers read, such as `kafkaSource`. */
export interface PartitionedSource<T> {
  readonly [element]: T;
}

/** An output. Its methods are awaited, one at a time. With `prepare` and `commit`, results can appear exactly once. */
export interface Sink<T, Prepared = unknown> {
  /**
   * Called at the start and after each recovery. `restored` comes from the last checkpoint: commit it unless that
   * has been done, and discard whatever was written after it.
   */
  open?(start: { restored: Prepared | undefined; checkpointed: boolean }): unknown;
  write(records: T[]): unknown;
  /** Makes what was written durable but not yet visible, and returns plain data that identifies it. */
  prepare?(): Prepared | Promise<Prepared>;
  /** Makes it visible. Called once the checkpoint is stored; without checkpoints, each second and at the end. */
  commit?(prepared: Prepared): unknown;
  /** Called once, however the stream ends. */
  close?(): unknown;
}

/** An output that the workers write. With `prepare` and `commit`, results can appear exactly once. */
export interface ParallelSink<T, Part = unknown> {
  /** Is captured as any function is, and called on a worker before its first result. It has no `this`. */
  createWriter(context: { partition: number; attempt: number }): SinkWriter<T, Part> | Promise<SinkWriter<T, Part>>;
  /** This and the following run on the main thread, as those of a `Sink` do. They get what all writers have prepared. */
  open?(start: { restored: Part[] | undefined; checkpointed: boolean }): unknown;
  commit?(parts: Part[]): unknown;
  close?(): unknown;
}

/** What `parquetSink`, `deltaSink` and `postgresSink` give. The workers write it. */
export interface TableSink {
  readonly table: 'parquet' | 'delta' | 'postgres';
}

/** One worker's part of a `ParallelSink`. Its methods are awaited, one at a time. */
export interface SinkWriter<T, Part = unknown> {
  write(records: T[]): unknown;
  /** Is called if something was written since the last call. More may be written before the result is committed. */
  prepare?(): Part | Promise<Part>;
  close?(): unknown;
}
