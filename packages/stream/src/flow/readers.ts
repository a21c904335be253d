import { setImmediate } from 'node:timers/promises';
import { type Batch, sliceBatch } from '@threadfold/codec';
import { Pace, rawSplitsOf, type StreamedFiles } from '@threadfold/io';
import type { PartitionReader } from '../connectors.ts';
import type { Latch } from '../latch.ts';
import type { ControlEvent } from './control-events.ts';
import type { Dataflow } from './dataflow.ts';
import { readerEnvironment } from './rebalance.ts';
import type { Arrival, SourceSubtask } from './source-subtask.ts';

/** How often clocks are looked at: for processing time, idleness and checkpoints. */
const TICK_MS = 10;
/** Where no clock depends on it, a partition's silence is passed on only this often. */
const QUIET_MS = 1000;
const RANGE = { shortest: 64, longest: 1 << 17 };

/** The thread that reads. */
export interface ReaderHost {
  flow: Dataflow;
  latch: Latch;
  signal: AbortSignal;
  /** Runs a step of the dataflow, and fails the attempt if it throws. */
  step(work: () => void): void;
}

/** Makes a thread's `step`, which does the work and then all that can follow from it, unless the thread has failed. */
export function stepperOf(
  host: Pick<ReaderHost, 'flow' | 'latch'>,
  fail: (error: unknown) => void,
): (work?: () => unknown) => void {
  return (work) => {
    if (host.latch.failure) return;
    try {
      work?.();
      host.flow.pump();
      host.latch.wake();
    } catch (error) {
      fail(error);
    }
  };
}

/** How often a thread reports the backpressure on its sources. */
export const BACKPRESSURE_MS = 500;

export function startTicking(tick: (elapsed: number) => void): NodeJS.Timeout {
  let last = performance.now();
  return setInterval(() => {
    // A blocked event loop is not the source's silence.
    const elapsed = Math.min(performance.now() - last, 2 * TICK_MS);
    last = performance.now();
    tick(elapsed);
  }, TICK_MS);
}

/** Feeds an subtask from its source, asking for the next batch only when the last has gone on. */
export async function read(
  vertex: number,
  source: (position: unknown) => AsyncIterable<Arrival>,
  host: ReaderHost,
): Promise<void> {
  const { flow, latch } = host;
  const subtask = flow.sources.get(vertex) as SourceSubtask;
  const { position, ended } = subtask.cursors.get(0) ?? {};
  if (ended) return;
  const mayRead = () => !flow.hasStopped && !flow.isPaused(String(vertex));
  subtask.isWaiting = true;
  try {
    for await (const arrival of source(position)) {
      subtask.isWaiting = false;
      await deliver(host, () => subtask.push(arrival));
      // Other threads' message, the sink and any batch jobs get their morsel.
      if (!arrival.continues) await setImmediate();
      // Whoever is waiting for these elements may be the one that holds the source back.
      if (arrival.continues && !mayRead()) await deliver(host, () => subtask.signal({}));
      await latch.until(() => subtask.hasRoom && mayRead());
      subtask.isWaiting = true;
    }
  } finally {
    subtask.isWaiting = false;
  }
  await deliver(host, () => subtask.end());
}

/** What is read after the last barrier is dropped, and read again by the next run. */
async function deliver({ flow, latch, step }: ReaderHost, push: () => void): Promise<void> {
  if (flow.hasStopped) await latch.until(() => false);
  step(push);
}

export async function* arrivalsOf(
  whole: StreamedFiles | Batch,
  position: unknown,
  signal: AbortSignal,
  savesSkipped: boolean,
): AsyncIterable<Arrival> {
  if ('kind' in whole) {
    const pace = new Pace(RANGE.shortest, RANGE.longest);
    for (let at = (position as number) ?? 0, end = at; at < whole.length; at = end) {
      end = Math.min(whole.length, at + pace.size);
      yield { batch: sliceBatch(whole, at, end), position: end };
      pace.taken(end - at);
    }
    return;
  }
  const events: ControlEvent[] = [];
  const env = readerEnvironment((event) => events.push(event), savesSkipped);
  for await (const reading of rawSplitsOf(whole, position as never, env, signal))
    yield { ...reading, events: events.splice(0) };
}

/** The same for a worker's partitions, each of which may be held back by itself. */
export async function readPartitions(
  vertex: number,
  reader: PartitionReader,
  needsTicks: boolean,
  host: ReaderHost,
): Promise<void> {
  const { flow, latch } = host;
  const subtask = flow.sources.get(vertex) as SourceSubtask;
  const untold = new Map<number, number>();
  const wanted = () =>
    [...subtask.cursors].filter(([partition, { ended }]) => !ended && !flow.isPaused(`${vertex}/${partition}`));
  for (;;) {
    await latch.until(() => !flow.hasStopped && !flow.isPaused(String(vertex)) && wanted().length > 0);
    for (const arrival of await reader.poll(
      new Map(wanted().map(([partition, { position }]) => [partition, position])),
    )) {
      if (arrival.silence !== undefined && !needsTicks) {
        const { partition = 0 } = arrival;
        arrival.silence += untold.get(partition) ?? 0;
        untold.set(partition, arrival.silence < QUIET_MS ? arrival.silence : 0);
        if (arrival.silence < QUIET_MS) continue;
      }
      await deliver(host, () => subtask.push(arrival, subtask.cursors.size > 1));
      await latch.until(() => subtask.hasRoom);
    }
    await deliver(host, () => subtask.endBurst());
  }
}
