import type { Codec } from '@threadfold/codec';
import { describeOrigin, errorFromFailure, failureOf, type Origin, TaskError } from '@threadfold/engine';
import type { Plan } from '../plan/vertex.ts';
import type { StateBudget } from '../state/budget.ts';
import type { CheckpointLocation } from '../state/frames.ts';
import { blocksOf } from '../state/saved-state.ts';
import type { StateFiles } from '../state/state-files.ts';
import type { SinkWriter } from '../types.ts';
import type { Chunk } from './chunk.ts';
import type { ControlEvent } from './control-events.ts';
import type { Exchange } from './exchange.ts';

/** What all threads of an attempt are told alike. Workers are numbered from 0, and the main thread after them. */
export interface JobConfig {
  plan: Plan;
  workers: number;
  main: number;
  attempt: number;
  /** The ids of the classes that a checkpoint may name. Undefined if snapshots do not outlive the run, and so may name any. */
  classIds: string[] | undefined;
  /** Whether operators take a snapshot at each barrier. */
  isCheckpointed: boolean;
  /** Where the workers write their keyed state. Without it, all state goes into the manifest. */
  checkpointLocation?: CheckpointLocation;
  /** For `state: 'disk'`: a temporary folder, and the memory budget of all stores together. */
  disk?: { folder: string; memory: number };
  /** The number of elements from which loops are compiled and columns are pruned. */
  optimizeAfter: number;
  /** Whether the context has a `badRecordsPath`. */
  savesSkipped: boolean;
  checkReducers: 'warn' | 'error' | 'off';
}

/** Tells the writers on the workers that the sinks are open, and that all up to a barrier has been committed. */
export interface SinkReady {
  kind: 'sinkReady';
  afterBarrier: number;
  /** For each output that is a table sink: where its next rows are staged. */
  targets: unknown[];
}

/** What a dataflow knows if it is one task of a micro-batch on a cluster. See cluster/stages.ts. */
export interface MicroBatchTask {
  /** The number of the task's stage, and how many there are. The driver has none. */
  stage?: [number, number];
  /** Whether a vertex is in the task's stage. */
  runs(vertex: number): boolean;
  /** Whether the snapshots are from the last batch of this run, and not from an earlier run. */
  isContinued: boolean;
  /** What `createWriter` is told as its attempt. Each task gets a new writer, which may name its output by this number. */
  writerAttempt?: number;
  /** Makes the writer of a connector's sink. */
  openWriter?(connector: string, settings: unknown, target: unknown): Promise<SinkWriter<unknown>>;
}

/** What an operator has of the thread that it runs on. */
export interface TaskContext extends JobConfig {
  self: number;
  codec: Codec;
  checkpointCodec: Codec;
  exchange: Exchange;
  stateFiles: StateFiles | undefined;
  /** Unset in the test harness. */
  stateBudget?: StateBudget;
  microBatch?: MicroBatchTask;
  /** By code. */
  functions: unknown[];
  /** The id of the latest barrier that the sources have been told to send. */
  latestBarrier(): number;
  /** The latest such message. */
  sinkReady(): SinkReady | undefined;
  /** An id for a key batch that no other batch in flight has. */
  nextBatchId(): number;
  /** Processing time, in whole milliseconds. */
  now(): number;
  /** Something has happened that a routine may be waiting for. */
  wake(): void;
  /** Removes the chunk's acknowledgements, and sends them back to their sources. */
  returnAcks(chunk: Pick<Chunk, 'events'>): void;
  /** Asks that some sources or partitions pause. `awaited` are those that the vertex needs input from to go on. */
  alignSources(ahead: string[], awaited: string[]): void;
}

/** The control events that put these records into the present checkpoint. `waiting` counts the elements among them. */
export function snapshotOf(context: TaskContext, name: string, records: unknown[], waiting = 0): ControlEvent[] {
  if (!context.isCheckpointed) return [];
  return [{ kind: 'snapshot', name, state: { blocks: blocksOf(records, context.checkpointCodec), waiting } }];
}

/** Carries a failure of the user's functions to the main thread, with the operators that it may have come from. */
export class OperatorFailure {
  readonly stage: string;

  constructor(
    readonly error: unknown,
    origins: Origin[],
  ) {
    this.stage = origins.map(describeOrigin).join(' or ');
  }

  /** As a failure on a worker is reported. */
  get reported(): TaskError {
    if (this.error instanceof TaskError) return this.error;
    return errorFromFailure(failureOf(this.error), { stage: this.stage, partition: 0, attempts: 1 });
  }
}

export function attributing<R>(origins: Origin[], work: () => R): R {
  try {
    return work();
  } catch (error) {
    throw error instanceof OperatorFailure ? error : new OperatorFailure(error, origins);
  }
}
