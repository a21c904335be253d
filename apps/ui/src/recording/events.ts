import type { StreamCounts } from '@threadfold/monitor';
import type { ContextEvents } from 'threadfold';

export type StreamEvent = { time: number; streamId: number } & (
  | { type: 'streamStart'; name: string }
  | ({
      type: 'streamProgress' | 'streamEnd';
      watermark: number | null;
      counters: Record<string, number>;
      error?: string;
    } & StreamCounts)
);

export type ContextEvent = ContextEvents[keyof ContextEvents] | StreamEvent;

const LONGEST_ERROR = 4000;

/** A message may quote a whole record. */
export function shortened(error: string | undefined): string | undefined {
  if (error === undefined || error.length <= LONGEST_ERROR) return error;
  // A slice would keep the whole of the original alive.
  return [...error.slice(0, LONGEST_ERROR), '…'].join('');
}
