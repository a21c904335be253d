import { setImmediate } from 'node:timers/promises';
import { show, ThreadfoldError } from '@threadfold/codec';
import type { Inlet } from '../flow/inlet.ts';
import type { Source } from '../types.ts';
import type { Latch } from './latch.ts';

export interface ReaderHost {
  latch: Latch;
  signal: AbortSignal;
  isPaused(): boolean;
  /** Runs a step of the dataflow, and fails the attempt if it throws. */
  step(work: () => void): void;
}

/** Feeds an inlet from its source, asking for the next batch only when there is room for it. */
export async function read(source: Source<unknown>, inlet: Inlet, host: ReaderHost): Promise<void> {
  const { latch } = host;
  if (inlet.ended) return;
  // A checkpoint may begin between a wait's end and the next line, hence the loops.
  const mustWait = () => host.isPaused() || inlet.next.isFull();
  inlet.waiting = true;
  for await (const batch of source.read(inlet.position, host.signal)) {
    inlet.waiting = false;
    if (!Array.isArray(batch?.records)) {
      const message = `A source's read must give batches such as { records: [...], position }, but it gave ${show(batch)}.`;
      throw new ThreadfoldError('INVALID_ARGUMENT', message);
    }
    while (host.isPaused()) await latch.until(() => !host.isPaused());
    // A copy, as the source may fill its array again.
    host.step(() => inlet.push({ ...batch, records: batch.records.slice() }));
    // The workers' replies, the sink and any batch jobs get their turn.
    await setImmediate();
    await latch.until(() => !mustWait());
    inlet.waiting = true;
  }
  while (host.isPaused()) await latch.until(() => !host.isPaused());
  host.step(() => inlet.end());
}
