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

/** Sources send one after their last chunk before a checkpoint. Once it is at the sink, nothing is under way. */
export interface Barrier {
  id: number;
  /** Whether asynchronous calls are waited for. Otherwise their elements go into the checkpoint. */
  waits: boolean;
}

/**
 * A run of a stream's elements. Each carries the watermark that it arrived under, which is why results do not depend
 * on where runs are cut. Its batch and numbers are valid until the receiver returns.
 */
export interface Chunk {
  batch: Batch;
  /** In place of the batch, while the elements are still bytes. */
  split?: RawSplit;
  /** Absent without event time. */
  times?: Float64Array;
  /**
   * The watermark before each element, as far as the chunk's thread knows. Whoever has all chunks in order raises it
   * to that of the ones before.
   */
  watermarks?: Float64Array;
  /** Around a keyed operator: each element's place among those of all workers, of which there are `count`. */
  sequences?: Float64Array;
  count?: number;
  /** After the last element. Infinity is the end of input, with or without event time. */
  watermark: number;
  /** Threads work on different turns at once. A morsel's chunks are all on one, and the turns' order is the stream's. */
  morsel: number;
  endsMorsel: boolean;
  partition?: [index: number, among: number, name: string | undefined];
  causes?: WatermarkCause[];
  /** The clock's reading, for operators in processing time. */
  now?: number;

  // The rest takes effect after the elements.

  /** For so many milliseconds, the source was asked for elements and had none. */
  silence?: number;
  /** It has been silent for too long. */
  idle?: boolean;
  events?: ControlEvent[];
  barrier?: Barrier;
  /** A source's bad record. Nothing after it counts. */
  failure?: TaskFailure;
}

/** Work that pauses, by yielding, whenever it needs something from another thread. */
export type Routine<Result = void> = Generator<undefined, Result>;
export type Receiver = (chunk: Chunk) => Routine;

/** An operator that has something to put in a checkpoint. Every thread that has it loads what all have saved. */
export interface Stateful {
  /** How many elements it has received and not yet passed on. */
  readonly waiting?: number;
  save(): unknown[];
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

/** The batches shuffled together: each row is the next one of the batch that `from` names. */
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
