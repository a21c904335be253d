import type { ContextEvents } from 'threadfold';

export type ContextEvent = ContextEvents[keyof ContextEvents];
export type StreamEvent = ContextEvents['streamStart' | 'streamProgress' | 'streamEnd'];

const LONGEST_ERROR = 4000;

/** A message may quote a whole record. */
export function shortened(error: string | undefined): string | undefined {
  if (error === undefined || error.length <= LONGEST_ERROR) return error;
  // A slice would keep the whole of the original alive.
  return [...error.slice(0, LONGEST_ERROR), '…'].join('');
}
