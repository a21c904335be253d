// A micro-batch is a chain of stages that runs as one job, with a shuffle between each stage and the later ones. It is how a
// stream runs on a cluster. Unlike a stage of a batch job, its tasks are opaque bytes, and all tasks with one
// *subtask* number run in one long-lived process, which can keep state in memory from one micro-batch to the next.
import type { PackageRef } from '@threadfold/closure';
import type { TaskFailure } from './backend.ts';

/** The optional packages that threadfold itself may need on an executor. */
export type Client = 's3' | 'postgres' | 'kafka' | 'rocksdb';

export interface MicroBatch {
  /** Micro-batches with the same group share their processes. */
  group: string;
  name: string;
  /** The most tasks that a stage has. */
  subtasks: number;
  /** For each stage, its tasks by subtask. */
  stages: Uint8Array[][];
  /** What tasks may fetch, by id. The bytes of an id never change. */
  shared: ReadonlyMap<string, { readonly bytes: Uint8Array }>;
  packages: PackageRef[];
  clients: Client[];
  /** Set for the group's last micro-batch, after whose tasks the processes end. */
  isLast?: boolean;
}

/** `culprit` names the operator that failed, if that is known. */
export type MicroBatchFailure = TaskFailure & { culprit?: string };

export type MicroBatchOutcome =
  /** `hadRetries` says that some task was started more than once, so that its other attempts may have left something behind. */
  | { kind: 'done'; outputs: Uint8Array[][]; hadRetries: boolean }
  /** Shuffled blocks or the whole application were lost. Running the micro-batch again may succeed. */
  | { kind: 'lost'; error: Error }
  | { kind: 'failed'; failure: MicroBatchFailure; subtask: number };

/** What a backend gives a micro-batch's task. */
export interface MicroBatchTaskHost {
  /** Counts from 0. No two attempts at a task have the same. */
  attempt: number;
  /** A folder that is removed when the process ends. It need not exist yet. */
  scratch: string;
  fetchShared(id: string): Promise<Uint8Array>;
  /** What the earlier stages have written for this task, by stage, then by writer, and then in the order written. */
  readBlocks(): Iterable<Uint8Array>;
  writeBlock(stage: number, subtask: number, bytes: Uint8Array): void;
}

/** It throws only if the host has, which must leave the process fit for more tasks. After a failure, the process is ended. */
export type MicroBatchTaskRunner = (
  task: Uint8Array,
  host: MicroBatchTaskHost,
) => Promise<{ output: Uint8Array } | { failure: MicroBatchFailure }>;
