import type { BlockRead, Task } from '@threadfold/engine';

// All that passes between the driver, the Java bridge and the Node processes on executors. Each message is one of these
// headers and a list of byte runs, its parts. Java reads only headers.

/** A partition of the RDD that holds an earlier stage's blocks. */
export interface Place {
  stage: number;
  index: number;
}

/** The reads that Spark serves. The shuffle of an RDD with no partitions has no stage, and no blocks. */
export function inputsOf({ reads }: Task): BlockRead[] {
  return reads.filter(({ writers: [start, end] }) => start < end);
}

/** The stage and the subtask of the task with this index in a micro-batch. */
export function taskAt(index: number, widths: number[]): [stage: number, subtask: number] {
  let [stage, subtask] = [0, index];
  for (; subtask >= widths[stage]; stage++) subtask -= widths[stage];
  return [stage, subtask];
}

/** Parts: a `StageSetup`, then each `Task`. */
export interface RunRequest {
  type: 'run';
  stage: number;
  job: number;
  name: string;
  /** A place for each of `inputsOf` the task. */
  tasks: { partition: number; inputs: Place[] }[];
  keep: 'nothing' | 'shuffle' | 'memory' | 'disk';
  buckets: number;
  /** Whether Spark should forget the stage's lineage once it has run. */
  cut: boolean;
  payloads: string[];
  archives: string[];
  nodeArguments: string[];
}

/** Parts: a `StageSetup`, then each task, by stage and subtask. In messages, a task's `partition` is its index among those. */
export interface MicroBatchRequest
  extends Pick<RunRequest, 'stage' | 'name' | 'payloads' | 'archives' | 'nodeArguments'> {
  type: 'microBatch';
  group: string;
  /** The number of tasks of each stage. */
  widths: number[];
  /** For each subtask, the executor that it last ran on, or an empty string. */
  executors: string[];
  isLast: boolean;
}

export type ToBridge =
  RunRequest | MicroBatchRequest | { type: 'cancel' | 'release'; stage: number } | { type: 'payload'; id: string };

export interface SparkAttempt {
  stage: number;
  partition: number;
  attempt: number;
  executor: string;
}

export interface NodeExit {
  code: number;
  /** Whether it got as far as waiting for a task. */
  ready: boolean;
  program: string;
  /** The end of what it printed. */
  output: string;
}

/** It has a `TaskFailure` as its part, or the `exit` of Node, or the `reason` that Spark gives. */
export type FailureMessage = SparkAttempt & { type: 'failure'; name?: string; exit?: NodeExit; reason?: string };

export type StageMessage =
  | { type: 'need'; stage: number; id: string }
  | (SparkAttempt & { type: 'start' })
  /** Part: a `TaskOutput`. It comes again whenever Spark computes the partition again, even for a later stage. */
  | (SparkAttempt & { type: 'success'; fingerprint: number })
  /** With `ends`, the stage has failed for this reason, which may lie in a task of an earlier one. */
  | (FailureMessage & { ends?: true })
  | { type: 'done'; stage: number; ends: true }
  /** Blocks of the stage `origin` are gone, and its lineage was cut. */
  | { type: 'lost'; stage: number; origin: number; ends: true }
  | { type: 'aborted'; stage: number; reason: string; ends: true };

export type FromBridge = StageMessage | { type: 'ready' } | { type: 'unable'; reason: string };

export interface ShippedPackage {
  name: string;
  version: string;
  /** Its folder on the driver. */
  root: string;
  /** Its folder among an executor's unpacked archives. */
  folder: string;
  /** Whether it, or a package that it depends on, has a native add-on. */
  native: boolean;
}

export interface StageSetup {
  taskMemory: number;
  packages: ShippedPackage[];
  /** Broadcast values that the process may drop. */
  forget: string[];
  /** The driver's `TZ`. */
  timeZone: string | undefined;
  /** Set if the tasks are those of a micro-batch. */
  microBatch?: Pick<MicroBatchRequest, 'widths' | 'isLast'> & { subtasks: number };
}

export type ToNode =
  /** The task is cancelled once `cancelFile` exists. */
  | { type: 'task'; attempt: number; cancelFile: string; partition: number }
  /** Takes the place of any other answer once Spark has given the task up. */
  | { type: 'cancelled' }
  | { type: 'blocks'; more: boolean }
  | { type: 'payload' }
  | { type: 'booked'; wait: number };

export type FromNode =
  | { type: 'ready' }
  | { type: 'block'; bucket: number }
  /** `input` is an index into `inputsOf` the task. Each pass over one has a cursor of its own. */
  | { type: 'read'; cursor: number; input: number }
  | { type: 'fetch'; id: string }
  | { type: 'book'; timeLine: string; milliseconds: number }
  | { type: 'success'; fingerprint: number; exiting?: boolean }
  | { type: 'failure'; summary: string; hopeless: boolean; exiting: boolean };

export type ArchiveEntry =
  { type: 'file'; path: string; executable: boolean } | { type: 'link'; path: string; target: string };
