// The interface between the engine and everything that it reads or writes outside itself.
//
//   driver                                  a task's plan (plain data)         task
//   DataSource.scan(partition)          ->  { kind: 'scan', connector }    ->  Connector.read
//   DataSink.target()                   ->  { kind: 'write', connector }   ->  Connector.write, whose results go to DataSink.commit
//   DriverContext.runTasks(...)         ->  { kind: 'call', connector }    ->  Connector.procedures
//
// A plan names its connector, and each worker's entry point registers the connectors under those names.
import type {
  Batches,
  ClassDirectory,
  JsonColumnParser,
  Pushdown,
  ScanContext,
  SourceStatistics,
} from '@threadfold/codec';
import type { BuiltinRef, Scan } from './plan.ts';

/** The task side of a connector. It is loaded by every worker, so it should import anything large only when it is used. */
export interface Connector<Table extends object = object, Split = unknown, Target = unknown, Part = unknown> {
  /** The records of one partition, read as they are pulled. */
  read?(table: Table, split: Split, context: ReadContext): Batches;
  /**
   * For an error message: finds the record at this position of the partition, with all its fields. Positions count the
   * rows that `read` gives under the same `predicates` and `rulesOut`, and with no `onSelected`.
   */
  locate?(
    table: Table,
    split: Split,
    position: number,
    context: Pick<Pushdown, 'predicates' | 'rulesOut'> & { classes: ClassDirectory },
  ): Promise<{ record: unknown; place: string } | undefined>;
  /** For a skipped record: the line of the partition's record that has this ordinal in its file, if that is cheap to find. */
  lineOf?(
    table: Table,
    split: Split,
    record: { path: string; ordinal: number },
    classes: ClassDirectory,
  ): number | undefined;
  /** Stages one attempt at a partition. Nothing of it may be visible until the driver commits the `part`. */
  write?(target: Target, batches: Batches, context: WriteContext): Promise<{ part: Part; records: number }>;
  /** Stages the records that one attempt at a partition skips. */
  openRejects?(target: unknown, partition: number): RejectWriter;
  /** Work that the driver side hands to tasks. Arguments and results are plain data. */
  procedures?: Record<string, (...args: never[]) => unknown>;
  /** Factories of record functions, which a plan names as it does the engine's builtins. */
  functions?: Record<string, (...args: never[]) => unknown>;
  /** Lends its JSON reader to compiled loops, for the lambdas that call `JSON.parse` on a column. */
  jsonParser?(): JsonColumnParser;
}

export interface ReadContext extends ScanContext {
  /** Runs the function when the task ends, even if the task has left rows unread. */
  onEnd(cleanUp: () => unknown): void;
}

export interface WriteContext {
  partition: number;
  /** Differs for every attempt at every task. */
  attempt: string;
  classes: ClassDirectory;
}

export interface RejectWriter {
  add(entry: object): void;
  addRecord(entry: object, record: unknown): void;
  /** Gives what the driver needs to publish the entries, or undefined if there are none. */
  finish(): unknown;
  discard(): void;
}

/** What a job gives the driver side of a connector. */
export interface DriverContext {
  signal: AbortSignal;
  parallelism: number;
  warn(message: string): void;
  /** Calls one of a connector's `procedures` in a task for each list of arguments. `purpose` names the stage. */
  runTasks<Result>(connector: string, procedure: string, calls: unknown[][], purpose: string): Promise<Result[]>;
}

/** Makes a source when its RDD is made. Any error but `INVALID_ARGUMENT` is held back until an action runs. */
export type SourceFactory = (environment: { parallelism: number; classes: ClassDirectory }) => DataSource;

/** The driver side of a source. */
export interface DataSource {
  readonly partitions: number;
  /** A rough guess that costs nothing. `statistics` has a better one. */
  readonly guessedRecords: number;
  /** For advice: big files that one task has to read alone. */
  readonly unsplittable?: { path: string; bytes: number }[];
  /** Set if reading a few columns costs far less than reading all, and rows can be chosen before the rest is decoded. */
  readonly isColumnar?: boolean;
  /** Set if two reads of a partition may give its records in different orders. */
  readonly isUnordered?: boolean;
  /**
   * Work that must be done once before `scan` is called. A source that takes a snapshot gives the function that releases
   * it. `unpersist()` calls that function, and the next action then prepares the source again.
   */
  prepare?(context: DriverContext): Promise<(() => unknown) | undefined>;
  /** Gives a new object each time, to which the planner adds the projection and the predicates. */
  scan(partition: number): Scan;
  /** It never rejects, and its result is cached. A source that has a `prepare` may know nothing until that has run. */
  statistics(signal?: AbortSignal): Promise<SourceStatistics>;
  /** For a source of rows: the names of its columns in its own order, as far as they are known. */
  columnNames?(): Promise<readonly string[]>;
  /** Set if its records may have further columns than `columnNames` gives. */
  readonly hasUnevenColumns?: boolean;
  /** For a resumable save: what a scan reads, as data that is the same in another run of the job. */
  identityOf(scan: Scan): ScanIdentity;
  /** For a resumable save, if the identity does not show the content: something that changes when the content does. */
  contentMark?(signal: AbortSignal): Promise<string>;
}

export interface ScanIdentity {
  description: unknown[];
  /** The save compares the content of these as well. */
  files?: InputFile[];
}

export interface InputFile {
  path: string;
  size: number;
  version?: string;
}

/** Starts a save, within its job. */
export type SinkFactory = (context: SinkContext) => Promise<DataSink>;

export interface SinkContext extends DriverContext {
  /** The columns of the job's sources in their own order, if some have names that a JavaScript object reorders. */
  sourceColumns(): Promise<string[] | undefined>;
  /** The sources from which the job's records are computed. */
  sources(): DataSource[];
}

/** The driver side of one save. Tasks stage their parts, and `commit` publishes them all at once. */
export interface DataSink<Part = unknown> {
  readonly connector: string;
  /** If set, only the last record of each key that this function gives is written. That takes a shuffle. */
  readonly uniqueKey?: BuiltinRef;
  /** If set, `Connector.write` is given pairs of this function's result and the record, sorted stably by the former. */
  readonly sortKey?: BuiltinRef;
  /** Set if the parts that an earlier run has staged may be kept. */
  readonly journal?: SaveJournal<Part>;
  /** The plain data that tells tasks where and how to write. */
  target(): Promise<unknown>;
  /** Is given the part of the successful attempt at each partition. */
  commit(parts: Part[]): Promise<void>;
  /** Gives the error to report for a failure of the save, if the sink knows of a deeper cause. */
  causeOf?(failure: unknown): unknown;
  /** Is always called last. It removes whatever was staged and not committed. */
  close(): unknown;
}

/** The notes on the finished partitions of a resumable save, which outlast a crash. */
export interface SaveJournal<Part = unknown> {
  /** The output's name in warnings. */
  readonly path: string;
  /** Whether a change of code discards the parts of earlier runs. */
  readonly isStrict: boolean;
  /** The format, and every option that bears on the bytes of a part, as data that is the same in another run. */
  readonly identity: unknown[];
  read(): Uint8Array[];
  /** The part is durable before the note is. */
  write(partition: number, note: Uint8Array, part: Part): void;
  /** Removes all notes, and what earlier runs have staged. */
  clear(): void;
  /** An earlier run's part as this run must name it, since the output may have been moved. */
  relocate(part: Part): Part;
  /** One for each staged file of the part. It changes if the file is cut short, and is undefined if the file is lost. */
  sealsOf(part: Part): (string | undefined)[];
  /** Says whether `close` must leave the staged parts for a later run. */
  keepOnFailure(keeps: boolean): void;
}
