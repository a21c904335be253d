import type { TaskFailure } from '@threadfold/engine';
import type { StagePlan } from '../plan.ts';

// The messages between a stream's main thread and its workers.

export interface Code {
  id: string;
  bytes: Uint8Array;
}

export interface Placement {
  worker: number;
  workers: number;
  attempt: number;
  /** The ids of the classes that a checkpoint may name. */
  classIds: string[];
}

/** A worker's share of one chunk. */
export interface Share {
  kind: 'share';
  stage: number;
  /** Pairs of key and element. Absent if there are none. */
  block: Uint8Array | undefined;
  /** For each element: its timestamp, the watermark before it, and its place in the stream. */
  order: Float64Array;
  /** After the whole chunk. Infinity ends the input. */
  watermark: number;
}

export type StageRequest =
  | Share
  /** The last part has been used, so the next may be made. */
  | { kind: 'resume'; stage: number }
  | { kind: 'snapshot'; stage: number }
  | { kind: 'restore'; stage: number; blocks: Uint8Array[] };

export type Request =
  | StageRequest
  | { kind: 'open'; placement: Placement; stages: StagePlan<Code>[]; broadcasts: Code[] }
  | { kind: 'classes'; definitions: Code[]; broadcasts: Code[] }
  | { kind: 'close' };

/** Results of a share. Each share is answered by one or more parts, in order. */
export interface Part {
  kind: 'part';
  stage: number;
  isLast: boolean;
  block: Uint8Array | undefined;
  /** See `Output.order`. */
  order: Float64Array;
  lateRanks: number[];
  lateBlock: Uint8Array | undefined;
  dropped: number;
  /** What was added to each counter since the last report. */
  counted: [string, number][];
  /** The worker's earliest timer. */
  due: number;
}

export type StageReply = Part | { kind: 'state'; stage: number; blocks: Uint8Array[] };

export type Reply =
  | StageReply
  | { kind: 'opened' }
  | { kind: 'closed'; counted: [string, number][] }
  | { kind: 'failed'; stage: number | undefined; failure: TaskFailure };

/** What can be handed over instead of copied. */
export function buffersOf(message: Request | Reply): ArrayBuffer[] {
  if (message.kind !== 'share' && message.kind !== 'part') return [];
  return (message.block ? [message.block.buffer, message.order.buffer] : []) as ArrayBuffer[];
}

export function workerOf(hash: number, workers: number): number {
  return (hash & 0x3fffffff) % workers;
}
