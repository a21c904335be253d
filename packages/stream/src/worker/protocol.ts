import type { Prelude } from '@threadfold/closure';
import type { TaskFailure } from '@threadfold/engine';
import type { StagePlan } from '../plan.ts';
import type { Shape } from './flat-rows.ts';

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

// The columns that every table has: an element's timestamp, the watermark before it, its place in the stream, its key.
export const TIME = 0;
export const MARK = 1;
export const RANK = 2;
export const KEY = 3;
export const COLUMNS = 4;

export interface Elements {
  /** A row of `width` numbers for each element. */
  table: Float64Array;
  width: number;
  /** Absent if all keys are numbers, which are in the table. */
  keys: Uint8Array | undefined;
  /** With a shape, the table has the elements' numbers and `blocks` their strings. Otherwise one block has them whole. */
  shape: Shape | undefined;
  blocks: Uint8Array[];
}

/** A worker's share of one chunk. */
export interface Share {
  kind: 'share';
  stage: number;
  elements: Elements | undefined;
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
  | { kind: 'classes'; preludes: Prelude<Code>[]; definitions: Code[]; broadcasts: Code[] }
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
  /** With the last part, the share's table comes back to be filled again. */
  spare?: Float64Array;
}

export type StageReply = Part | { kind: 'state'; stage: number; blocks: Uint8Array[] };

export type Reply =
  | StageReply
  | { kind: 'opened' }
  | { kind: 'closed'; counted: [string, number][] }
  | { kind: 'failed'; stage: number | undefined; failure: TaskFailure };

/** What can be handed over instead of copied. */
export function buffersOf(message: Request | Reply): ArrayBuffer[] {
  let views: (ArrayBufferView | undefined)[] = [];
  if (message.kind === 'part') views = [message.order, message.block, message.spare];
  else if (message.kind === 'share' && message.elements)
    views = [message.elements.table, message.elements.keys, ...message.elements.blocks];
  return views.flatMap((view) => (view ? [view.buffer as ArrayBuffer] : []));
}

export function workerOf(hash: number, workers: number): number {
  return (hash & 0x3fffffff) % workers;
}
