import { type Batch, batchOf, type Column, ColumnBuilder, columnOf, pick } from '@threadfold/codec';
import type { TaskFailure } from '@threadfold/engine';
import type { RawSplit } from '@threadfold/io';
import type { ControlEvent } from './control-events.ts';

/** An element that raised the watermark, for the warning about those that it made late. It travels as `text`. */
export interface WatermarkCause {
  watermark: number;
  /** How far behind it an element has come. */
  furthest: number;
  element?: unknown;
  text?: string;
}

/**
 * A checkpoint barrier, as in Flink. Sources put it between their chunks. Each operator takes its snapshot when the barrier
 * has come from all its inputs, and attaches that as a control event. At the sink, the barrier has the whole checkpoint.
 */
export interface Barrier {
  id: number;
  /** Whether the calls of a `mapAsync` are waited for. Otherwise the barrier overtakes them, and their elements are stored. */
  awaitsCalls: boolean;
  /** Whether the sources stop after it. */
  isLast: boolean;
  /** For each union by name, the key batches whose runs are waiting in it. See key-batches.ts. */
  waiting?: [union: string, batches: number[]][];
}

/**
 * Some consecutive elements of a stream, in columns. Each carries the watermark that it arrived under, which is why results
 * do not depend on where chunks are cut. Its arrays are valid until the receiver returns.
 */
export interface Chunk {
  batch: Batch;
  /** In place of the batch, while the elements are still bytes. */
  split?: RawSplit;
  /** Set if the rows are runs, which stand for elements that have gone to the workers of their keys. See key-batches.ts. */
  runs?: { bytesPerElement: number };
  /** Set if each pair's value is `[first element, partial accumulator, number of elements]`. See combiner.ts. */
  isCombined?: boolean;
  /** Set on one worker's part of a key batch: its id and, for a join, which input it is from. */
  keyBatch?: [id: number, side: number | undefined];
  /** Absent without event time. */
  times?: Float64Array;
  /**
   * The watermark before each element, as far as the chunk's thread knows. An operator that gets all chunks in order raises
   * it to that of the earlier ones.
   */
  watermarks?: Float64Array;
  /** Around a keyed operator: each element's position among those of all workers, of which there are `count`. */
  sequences?: Float64Array;
  count?: number;
  /** After the last element. Infinity is the end of input, with or without event time. */
  watermark: number;
  /**
   * A morsel is a piece of input that one thread works through, while others work on other morsels. They are numbered in the
   * stream's order, so that a receiver can restore that order.
   */
  morsel: number;
  endsMorsel: boolean;
  partition?: [index: number, among: number, name: string | undefined];
  /**
   * Set if the source's thread is about to send another chunk. A union then waits for that before it merges, since each merge
   * costs time for every partition, however few elements it passes on.
   */
  isFollowed?: boolean;
  causes?: WatermarkCause[];
  /** The clock's reading, for operators in processing time. */
  now?: number;

  // The rest takes effect after the elements.

  /** For so many milliseconds, the source was asked for elements and had none. */
  silence?: number;
  /** The source has been silent for its `idleAfter`. */
  idle?: boolean;
  /**
   * For `onIdle: 'advance'`: how long the input has been silent. Only a keyed operator adds that to the watermark, because a
   * union on the way drops it unless all its inputs are idle.
   */
  idleMs?: number;
  events?: ControlEvent[];
  barrier?: Barrier;
  /** Goes ahead of a barrier to this worker, whose sink writer then prepares what it has written. */
  prepares?: { worker: number; barrier: number };
  /** A source's bad record. Nothing after it counts. */
  failure?: TaskFailure;
}

/** A coroutine, which yields whenever it needs something from another thread. */
export type Routine<Result = void> = Generator<undefined, Result>;
export type Receiver = (chunk: Chunk) => Routine;

/** An operator, other than a keyed one, that has state in checkpoints. Every thread that runs it loads what all have saved. */
export interface Stateful {
  /** `newInputs` are those that have gained a source since the checkpoint. */
  load(saved: never[], newInputs: number[]): void;
}

export const NO_ELEMENTS = batchOf([]);
export const LONGEST_CHUNK = 1 << 14;

/** Some of a chunk's elements, which the rest of it is still to follow. */
export function partOf(
  { morsel, partition, causes }: Chunk,
  elements: Pick<Chunk, 'batch' | 'times' | 'watermarks' | 'sequences'>,
): Chunk {
  const { batch, times, watermarks, sequences } = elements;
  return {
    batch,
    times,
    watermarks,
    sequences,
    watermark: watermarks?.[batch.length - 1] ?? -Infinity,
    morsel,
    endsMorsel: false,
    partition,
    causes,
  };
}

/** The batches end to end, in a column of their own. */
export function joined(batches: Iterable<Batch>): Column {
  const builder = new ColumnBuilder();
  for (const batch of batches) builder.append(columnOf(batch), batch.length);
  return builder.view();
}

/** The batches interleaved: each row is the next one of the batch that `from` names. */
export function interleaved(batches: Batch[], from: Int32Array): Batch {
  const filled = batches.filter(({ length }) => length > 0);
  if (filled.length < 2) return filled[0] ?? NO_ELEMENTS;
  const next = new Int32Array(batches.length);
  for (let n = 1; n < next.length; n++) next[n] = next[n - 1] + batches[n - 1].length;
  return batchOf(pick(joined(filled), rowsFrom(from, next)), from.length);
}

function rowsFrom(from: Int32Array, next: Int32Array): Int32Array {
  const rows = new Int32Array(from.length);
  for (let i = 0; i < rows.length; i++) rows[i] = next[from[i]]++;
  return rows;
}

/** The number of elements that the chunk has or, if its rows are runs, stands for. */
export function elementCountOf({ batch, runs }: Pick<Chunk, 'batch' | 'runs'>): number {
  if (!runs) return batch.length;
  const lengths = columnOf(batch) as Int32Array;
  let count = 0;
  for (let i = 0; i < batch.length; i++) count += lengths[i];
  return count;
}
