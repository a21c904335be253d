// What the driver and the tasks of a micro-batch send each other. All of it is plain data.
import { deserialize, serialize } from 'node:v8';
import type { TaskFailure } from '@threadfold/engine';
import type { PartitionRange } from '../connectors.ts';
import type { FlowMessage } from '../flow/dataflow.ts';
import type { JobConfig } from '../flow/task-context.ts';
import type { Code } from '../plan/user-code.ts';
import type { States } from '../state/saved-state.ts';
import type { Cursor } from '../state/stream-progress.ts';

/** The same for all batches of a run. A process fetches it once. */
export interface JobDescription {
  config: JobConfig;
  codes: Code[];
  stageOf: number[];
}

/** A partitioned source's share of a batch. Both lists are by partition. */
export interface PartitionedInput {
  cursors: Cursor[];
  /** `silenceMs` is the time since the last batch for which the partition has had nothing. */
  ranges: ((PartitionRange & { silenceMs: number }) | undefined)[];
}

interface TaskBase {
  subtask: number;
  /** The ids of the shared payloads: the `JobDescription`, and each `Registration` so far. */
  job: string;
  registrations: string[];
}

export interface BatchTask extends TaskBase {
  kind: 'batch';
  stage: number;
  /** It counts from 1 in each run, and is the id of the batch's barrier. */
  batch: number;
  /** How many batches, and repeated attempts at batches, the run has started before this one. */
  submission: number;
  /** The processing time of all its elements. */
  now: number;
  /** The last snapshots of the stage's vertices. */
  states: States;
  /** Names the attempt whose snapshots those are. A process that has run another attempt since must load them. */
  version: string | undefined;
  /** What the driver's sources have sent to this task, each as `encodeMessage` gives it. */
  messages: Uint8Array[];
  /** By vertex. */
  partitions: Map<number, PartitionedInput>;
  targets: unknown[];
}

export type StreamTask = BatchTask | (TaskBase & { kind: 'close' });

export interface BatchOutput {
  version: string;
  /** Whether its keyed operators were not in memory, and were loaded from their snapshots. */
  hasLoaded: boolean;
  /** For the driver. */
  messages: Uint8Array[];
  /** The size of all the messages that it was given. */
  inputBytes: number;
  /** A source could not be read. What it gave before that still counts. */
  sourceFailure?: TaskFailure;
}

export interface CloseOutput {
  counted: [string, number][];
}

export const encodeMessage = (message: FlowMessage): Uint8Array => serialize(message);

export function decodeMessage(bytes: Uint8Array): FlowMessage {
  const message: FlowMessage = deserialize(bytes);
  if (message.kind !== 'data') return message;
  // These arrays would be views of `bytes`, but their receiver takes over their whole buffers.
  const { chunk } = message;
  for (const name of ['times', 'watermarks', 'sequences'] as const) chunk[name] = chunk[name]?.slice();
  return message;
}
