// Control events tell the main thread what has happened upstream. They travel inside chunks, in order with the elements, so
// when a barrier reaches the sink, exactly those from before it have arrived.
import type { KeyType } from '@threadfold/engine';
import type { FolderChanges } from '@threadfold/io';
import type { SavedState } from '../state/saved-state.ts';
import type { Cursor } from '../state/stream-progress.ts';
import type { Ack } from './in-flight-limit.ts';

export interface LateElements {
  kind: 'late';
  vertex: number;
  count: number;
  sequences: number[];
  /** Unless the operator has an `onLate`, only the first element is here. */
  block: Uint8Array;
  /** Of the first. */
  time: number;
  watermark: number;
  cause: string | undefined;
}

/** One worker's share of a keyed operator's state. */
export interface StateGauge {
  keys: number;
  bytes: number;
  diskBytes: number;
}

export type ControlEvent =
  | {
      kind: 'read';
      source: string;
      partition: number;
      cursor: Cursor;
      changes?: FolderChanges;
      lag?: [input: string, amount: number];
    }
  | {
      kind: 'counts';
      recordsIn?: number;
      recordsOut?: number;
      dropped?: number;
      watermark?: number;
      counted?: [string, number][];
    }
  | ({ kind: 'state'; operator: string; worker: number } & StateGauge)
  /** One subtask's part of the checkpoint whose barrier it travels with. */
  | { kind: 'snapshot'; name: string; state: SavedState }
  /** What a writer of a parallel sink has prepared for that checkpoint. */
  | { kind: 'prepared'; sink: number; part: unknown }
  /** A line of JSON for `badRecordsPath`. */
  | { kind: 'skipped'; line: string }
  | { kind: 'warning'; topic: string; message: string }
  | { kind: 'currency'; column: string; sign: string; file: string }
  | { kind: 'keyType'; key: KeyType }
  | LateElements
  | Ack;
