import type { MessagePort } from 'node:worker_threads';
import type { InitHook } from '@threadfold/closure';
import type { TaskFailure } from '@threadfold/engine';
import type { FlowMessage } from '../flow/dataflow.ts';
import type { JobConfig } from '../flow/task-context.ts';
import type { Code } from '../plan/user-code.ts';
import type { States } from '../state/saved-state.ts';

// The messages between a stream's threads, besides the dataflows' own message.

/** Registers classes. A message between workers waits until its receiver has had as many of these as its sender. */
export interface Registration {
  kind: 'classes';
  initHooks: InitHook<Code>[];
  definitions: Code[];
  broadcasts: Code[];
}

export type Request =
  | FlowMessage
  | Registration
  /** `codes` has just those that the worker runs, and `peers` a port to each other worker. */
  | {
      kind: 'open';
      self: number;
      config: JobConfig;
      codes: (Code | undefined)[];
      peers: (MessagePort | undefined)[];
      states: States;
    }
  | { kind: 'read' | 'sync' | 'close' };

export type Reply =
  | FlowMessage
  | { kind: 'opened' }
  | { kind: 'synced' }
  | { kind: 'backpressure'; share: number }
  | { kind: 'closed'; counted: [string, number][] }
  | { kind: 'failed'; stage: string | undefined; failure: TaskFailure }
  /** What was read before this still counts. */
  | { kind: 'unreadable'; failure: TaskFailure };

/** What can be handed over instead of copied. */
export function transferOf(message: Request | Reply): (ArrayBuffer | MessagePort)[] {
  if (message.kind === 'open') return message.peers.filter((port) => port !== undefined);
  if (message.kind !== 'data') return [];
  const { elements, chunk } = message;
  const views = [elements, chunk.split?.bytes, chunk.sequences, chunk.times, chunk.watermarks];
  return views.flatMap((view) =>
    view instanceof Uint8Array || view instanceof Float64Array ? [view.buffer as ArrayBuffer] : [],
  );
}
