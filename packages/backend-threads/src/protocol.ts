import type { MessagePort } from 'node:worker_threads';
import type { BlockRead, Task, TaskOutcome } from '@threadfold/engine';
import type { OfferMessage } from './split-offers.ts';

// All that passes between the driver and a worker thread. Tasks go through Piscina, calls back through Comlink.

/** Sent with a thread's first task. */
export interface WorkerSetup {
  control: MessagePort;
  arena: SharedArrayBuffer;
  /** The buffer of the thread's `TaskFlags`. */
  flags: SharedArrayBuffer;
  /** Its one item is the number of workers that have nothing to do. The driver keeps it up to date. */
  idleWorkers: Int32Array;
  folder: string;
  taskMemory: number;
}

export interface TaskRequest {
  /** Unique to the attempt. It owns the attempt's pages in the arena and starts the names of its files. */
  id: number;
  attempt: number;
  task: Task;
  /** By `readKey`. */
  inputs: Map<string, BlockList>;
  /** For a task on a spare thread: the bytes that its tables may hold until the driver lifts the limit. */
  memoryLimit: number;
  /** Set for a helper task: the state word of the split that it has to claim. */
  split?: Int32Array;
  /** Broadcast values that the worker may drop. */
  forget: string[];
  setup?: WorkerSetup;
}

export interface TaskReply {
  outcome: TaskOutcome;
  stored?: StoredBlocks;
}

/** What the driver offers a running task. */
export interface DriverControl {
  fetchShared(id: string): Uint8Array;
  /** Settles when the value has been published, or when this task has to build it. */
  claimBuild(requestId: number, name: string, cached?: BlockRead): Promise<BuildClaim>;
  publishBuild(requestId: number, name: string, value: unknown): void;
  offerSplits(requestId: number, offer: OfferMessage): void;
  book(timeLine: string, milliseconds: number): number;
  progress(requestId: number, recordsRead: number): void;
  childProcess(pid: number, running: boolean): void;
}

/** A task that has to build the value is told the `owner` of the arena's pages for it. */
export type BuildClaim = { owner: number } | { value: unknown };

/** A block is listed as four numbers: its place (`IN_ARENA`, or the index of a file), offset, length and checksum. */
export const ENTRY_SIZE = 4;
export const IN_ARENA = -1;

export interface BlockList {
  entries: Float64Array;
  files: string[];
}

/** The blocks that one task stored. */
export interface StoredBlocks {
  /** Sorted by bucket. Bucket `b` has the blocks from `starts[b]` up to `starts[b + 1]`. */
  entries: Float64Array;
  starts: Int32Array;
  records: Float64Array;
  pages: PageRun[];
  file?: { path: string; bytes: number };
}

export type PageRun = [first: number, count: number];

export function readKey({ dataset, bucket, writers }: BlockRead): string {
  return `${dataset} ${bucket} ${writers}`;
}
