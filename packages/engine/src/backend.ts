import type { CallSite, PackageRef } from '@threadfold/closure';
import type { SkippedRecord } from '@threadfold/codec';
import type { MicroBatch, MicroBatchOutcome } from './micro-batch.ts';
import type { BlockRead, Task } from './plan.ts';
import type { SharedMemory } from './storage/frames.ts';
import type { Notices } from './task/notices.ts';
import type { StepProfile } from './task/profiler.ts';

/** Tasks that can run side by side, because all the blocks that they read exist. */
export interface Stage {
  id: number;
  jobId: number;
  name: string;
  tasks: Task[];
  /** What tasks may fetch, by payload id. The bytes of an id never change, and may be read from disk when asked for. */
  shared: ReadonlyMap<string, { readonly bytes: Uint8Array }>;
  /** The npm packages that the tasks' closures use. */
  packages: PackageRef[];
  /** Set if the tasks are expected to be so short that more workers would cost more than they save. It is only a hint. */
  usefulWorkers?: number;
}

export interface Attempt {
  partition: number;
  /** Counts from 0. */
  attempt: number;
  worker: string;
}

export interface StageListener {
  onStart(attempt: Attempt): void;
  onProgress(attempt: Attempt, recordsRead: number): void;
  onFailure(attempt: Attempt, failure: TaskFailure): void;
  /** Called once for each task. If it throws, the stage fails with that error. */
  onSuccess(attempt: Attempt, output: TaskOutput): void;
}

/** Places tasks and moves opaque blocks. It knows nothing of RDDs, records or closures. */
export interface Backend {
  /** The default number of partitions. */
  readonly parallelism: number;
  /**
   * Runs the tasks, retrying those that fail, and settles only when none is running any more. It may resolve with
   * tasks undone after finding their input lost: `has` then tells the caller what to compute again.
   * Rejects with the signal's reason, or with `errorFromFailure` of a task's last failure.
   */
  runStage(stage: Stage, listener: StageListener, signal: AbortSignal): Promise<void>;
  /** Only a backend on several machines has this. It settles when no task is running any more. */
  runMicroBatch?(microBatch: MicroBatch, signal: AbortSignal): Promise<MicroBatchOutcome>;
  /** Lets a job's tasks start before those of a lower priority, if the backend can. Setting the default, 0, forgets the job. */
  setPriority?(jobId: number, priority: number): void;
  /** Whether the blocks that this partition wrote to a dataset can be read. */
  has(dataset: number, writer: number): boolean;
  dropDataset(dataset: number): void;
  /** Lets workers forget a broadcast value. */
  dropShared(id: string): void;
  /** Memory for a shared value, which then need not be copied for each task. Undefined if there is none to spare. */
  borrowShared?(size: number): SharedMemory | undefined;
  stop(): Promise<void>;
}

/** What a backend gives a running task. */
export interface TaskHost {
  attempt: number;
  /** Another thread sets its first item to 1 to cancel the task, which then fails at its next check. */
  cancelled: Int32Array;
  /** Bytes that the task's tables and buffers may hold before they spill. */
  memory: number;
  /** Is told by how many bytes those have grown, or shrunk. It may pause the thread until there is room. */
  reserveMemory?(bytes: number): void;
  /** For how long that has paused the task so far. */
  pausedMs?(): number;
  /** A path to which the task appends a suffix for each spill file. Its folder need not exist yet. */
  spillPrefix: string;
  fetchShared(id: string): Promise<Uint8Array>;
  /**
   * Calls `build` in only one of the stage's tasks on this machine, and gives each task the result, with its typed arrays
   * in shared memory until the stage ends. The result is plain data, or undefined if it would take over `maxBytes`.
   * It is also undefined if there is no room. If the building task fails, another one takes over.
   *
   * A value that is built from the `cached` partition alone is kept with it for later stages, if that is likely to pay.
   */
  buildOnce?<T>(
    name: string,
    build: (maxBytes: number) => Promise<T | undefined>,
    cached?: BlockRead,
  ): Promise<T | undefined>;
  /** Set if idle workers can compute splits of this task. */
  stealing?: WorkStealing;
  /** Set for a helper task, which calls it once it has loaded its code. It gives false if the owner has taken the split back. */
  claimSplit?(): boolean;
  /** Blocks by writer, then in the order written. Each need only stay valid until the next is pulled. */
  readBlocks(read: BlockRead): Iterable<Uint8Array>;
  /** Takes a block of the task's `store` sink. The bytes are valid only during the call. */
  writeBlock(bucket: number, bytes: Uint8Array, records: number): void;
  /** Books the next free stretch of a time line that all tasks share, and gives the milliseconds until it starts. */
  book(timeLine: string, milliseconds: number): Promise<number>;
  progress(recordsRead: number): void;
  /** Tells of a child process, so that it can be ended if the worker is. */
  childProcess(pid: number, running: boolean): void;
}

/** See task/splits/offer.ts. */
export interface WorkStealing {
  idleWorkers(): number;
  /** Each task computes one split. No further one starts once their outputs take `maxBytes`. */
  offer(tasks: Task[], maxBytes: number): SplitOffer;
}

export interface SplitOffer {
  /** Takes the split back if no helper has claimed it. Otherwise it blocks the thread until that helper has ended. */
  take(split: number): TaskOutput | 'unclaimed' | 'failed';
  withdraw(): void;
}

export interface TaskMetrics {
  recordsRead: number;
  recordsWritten: number;
  bytesWritten: number;
  spillBytes: number;
  /** What `groupByKey` was given, and how many keys that came to. */
  groupedValues: number;
  groupedKeys: number;
  /** The records that compiled loops handled, summed over the task's loops. */
  compiledRecords: number;
  /** The splits of its input that idle workers computed. */
  stolenSplits: number;
  /** The CPU time of its thread, and of the stolen splits. Before Node 22.19, except on Linux, the time during which the thread was busy with the task. */
  cpuMs: number;
}

/** A law that a reducer was seen to break. */
export interface LawFinding {
  law: 'associativity' | 'identity';
  site: CallSite | undefined;
  message: string;
}

export interface TaskOutput {
  metrics: TaskMetrics;
  /** For a task with `probes`. */
  profile?: StepProfile[];
  /** From a `collect` sink, with an estimate of the heap that the records will take. */
  blocks: Uint8Array[];
  heapBytes: number;
  /** From a `write` sink: what the connector has staged. */
  part?: unknown;
  /** What the connector has staged of the task's skipped records. */
  rejects?: unknown;
  /** A block with one value for each accumulator that the task added to. */
  accumulated: [id: string, block: Uint8Array][];
  findings: LawFinding[];
  skipped: { count: number; examples: SkippedRecord[] };
  notices: Notices;
  warnings: string[];
  /** The modules that its functions loaded with `require()` or `import()`. */
  loadedFiles: string[];
  /** Set if the worker has `perWorker` values to dispose of, or has just done that. */
  holdings?: { worker: string; failures?: TaskFailure[] };
  notes: {
    /** Whether fields that were not demanded have been left out of the stored records. */
    pruned: boolean;
    /** Whether a reduction that was taken to commute met an accumulator on which it may not. */
    needsOrder: boolean;
    /** Set if a hash table spilled, and so gave its keys bucket by bucket instead of in the order in which they came. */
    reordered?: boolean;
    checksum?: number;
  };
}

export interface ErrorData {
  name: string;
  message: string;
  stack?: string;
  /** Own properties that are primitives, such as `code`. */
  properties: Record<string, unknown>;
  /** The other own properties, each as a block with one value. */
  objects?: [name: string, block: Uint8Array][];
  /** The built-in error type that it extends, and its own class in the class directory. */
  type?: string;
  classId?: string;
  cause?: ErrorData;
}

export interface TaskFailure {
  /**
   * `thrown`: by the user's code or the system; worth another attempt. `refused`: the engine's own verdict, which
   * would be the same again. `crashed`: the worker died. `lost`: a file of blocks is gone or damaged.
   */
  kind: 'thrown' | 'refused' | 'crashed' | 'lost';
  error: ErrorData;
  /** The file, when `lost`. */
  path?: string;
  /** The argument on which a user's function threw, on one line. It may lack fields that the job does not read. */
  record?: string;
  /** Lines for the error's message, on that record and where it came from. */
  context?: string[];
}

export type TaskOutcome = { ok: true; output: TaskOutput } | { ok: false; failure: TaskFailure };
