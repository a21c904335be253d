import type { Demand } from '@threadfold/codec';
import type { Arrival } from './flow/source-subtask.ts';
import type { PartitionedSource, SinkWriter } from './types.ts';

// What a package such as the one for Kafka gives to streams. Positions are plain data, and go into checkpoints.

/** The part of a partition that one micro-batch reads. It starts at the partition's position. */
export interface PartitionRange {
  /** Exclusive. Undefined if there is nothing to read. */
  end: number | undefined;
  /** About how many records it has. */
  records: number;
  /** The partition's name, and the records that it has after the range. */
  lag: [input: string, amount: number];
  /** Set if the partition has been deleted, and so must not hold back the watermark. */
  isGone?: boolean;
}

/** On the main thread, for one attempt at a stream. */
export interface Coordinator {
  /** How often, in milliseconds, `discover` is called again. */
  every: number;
  /** Where to start in each partition that is not among those known. */
  discover(known: unknown[]): Promise<unknown[]>;
  /** On a cluster: what the next batch is to read of each partition, about `records` in all. Paused ones are given as undefined. */
  nextRanges(positions: unknown[], records: number): Promise<(PartitionRange | undefined)[]>;
  /** The results up to these positions are safe. */
  commit(positions: unknown[]): Promise<void>;
  close(): Promise<void>;
}

/** On each worker. */
export interface PartitionReader {
  /** Waits a short while for records after the positions, which are by partition. Each batch is valid until the next. */
  poll(positions: Map<number, unknown>): Promise<Iterable<Arrival>>;
  /** On a cluster: all records from each position up to its range's end. */
  readRanges(ranges: Map<number, { position: unknown; end: number }>): AsyncIterable<Arrival>;
  close(): Promise<void>;
}

/** The property in which an element of a pruned source carries its offset. See run/pruned-elements.ts. */
export const OFFSET_FIELD = '__threadfoldOffset';

export interface ReaderOptions {
  /** The fields that the job reads. */
  demand: Demand;
  /** Whether each element that is a plain object must get `OFFSET_FIELD`. */
  addsOffsets: boolean;
  /** Whether bad records that are skipped must be reported as `skipped` events. */
  savesSkipped: boolean;
}

/** For a source that can give the whole element at an offset again. */
export interface Rereading {
  /** Plain data that says what an element is made of. A checkpoint stores it, since the job's options may be edited. */
  form: unknown;
  /** For each partition, its elements by offset. Those that are gone for good are left out. */
  read(
    form: unknown,
    wanted: { position: unknown; offsets: number[] }[],
    warn: (message: string) => void,
  ): Promise<Map<number, unknown>[]>;
}

export interface Connection {
  /** The name under which workers know the connector. */
  connector: string;
  /** Captured as a function is. They reach the workers, and nothing that is stored or reported. */
  settings: object;
  rereading?: Rereading;
  coordinator(stream: { name: string; warn(message: string): void }): Promise<Coordinator>;
}

export type Connectors = Record<string, (settings: never, options: ReaderOptions) => Promise<PartitionReader>>;

export const connections = new WeakMap<object, Connection>();

export function partitionedSource<T>(connection: Connection): PartitionedSource<T> {
  const source = Object.freeze({ connector: connection.connector });
  connections.set(source, connection);
  return source as unknown as PartitionedSource<T>;
}

/** Sinks that can serve one stream at a time, and whether they are doing so. */
export const exclusiveSinks = new WeakMap<object, boolean>();

/** The path or topic of a built-in sink, by which a checkpoint tells it from the others of its run. */
export const sinkNames = new WeakMap<object, string>();

export function exclusive<S extends object>(sink: S, name: string): S {
  sinkNames.set(sink, name);
  exclusiveSinks.set(sink, false);
  return sink;
}

/**
 * For a sink that cannot tell after a long stop whether its last commit has happened. The function turns what it has prepared
 * into the form that says so, and a stream that stops cleanly stores its last checkpoint again with that.
 */
export const committedForms = new WeakMap<object, (prepared: never) => unknown>();

/** For a sink that runs on the main thread, but can let the executors of a cluster write in its place. */
export interface SinkConnection {
  /** The name under which executors know the connector. */
  connector: string;
  /** Captured as a function is. */
  settings: object;
  /** Is called after the sink's `open`, with the most subtasks that may write, and the most attempts that each may have. */
  open(writers: { subtasks: number; attempts: number }): Promise<void>;
  /** What the writers of the next batch are given. */
  begin(): unknown;
  /** Undoes what any attempt at the batch has written, but for these parts. */
  discardOthers(parts: unknown[]): Promise<void>;
  /** Takes the place of the sink's own `prepare`. It is given what each writer has prepared. */
  prepare(parts: unknown[]): unknown;
}

export const sinkConnections = new WeakMap<object, SinkConnection>();

/** By connector: makes the writer for one attempt at a task. */
export type ConnectorWriters = Record<
  string,
  (settings: never, target: never, task: { subtask: number; attempt: number }) => Promise<SinkWriter<unknown>>
>;
