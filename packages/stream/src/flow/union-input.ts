import { type Batch, bytesOfColumn, columnOf } from '@threadfold/codec';
import type { Chunk, WatermarkCause } from './chunk.ts';

export interface Waiting {
  batch: Batch;
  times: Float64Array;
  watermarks: Float64Array;
  bytes: number;
  causes?: WatermarkCause[];
  /** Its number in the merge under way, or -1. */
  number: number;
}

/** What a union knows of one input, or one partition. */
export class Input {
  watermark = -Infinity;
  idle = false;
  /** Elements that wait for the other inputs, and the index of the first one left in `chunks[0]`. */
  chunks: Waiting[] = [];
  at = 0;
  waiting = 0;
  bytes = 0;
  /** The watermark under which its next element arrives. */
  mark = -Infinity;
  causes: WatermarkCause[] = [];
  /** For how many milliseconds its source has been asked in vain since its last element. */
  silence = 0;
  name: string | undefined;
  barrier: Chunk['barrier'];

  constructor(readonly index: number) {}

  add(batch: Batch, times: Float64Array, watermarks: Float64Array, causes?: WatermarkCause[]): void {
    const bytes = bytesOfColumn(columnOf(batch), batch.length, 8);
    this.chunks.push({ batch, times, watermarks, bytes, causes, number: -1 });
    this.waiting += batch.length;
    this.bytes += bytes;
  }

  /** Goes on to this index of the first chunk. */
  pass(at: number): void {
    this.waiting -= at - this.at;
    this.at = at;
    if (at === this.chunks[0].batch.length) {
      const { bytes, causes = [] } = this.chunks.shift() as Waiting;
      [this.causes, this.at, this.bytes] = [causes, 0, this.bytes - bytes];
    }
    this.settle();
  }

  settle(): void {
    this.mark = this.waiting > 0 ? this.chunks[0].watermarks[this.at] : this.watermark;
  }
}

export const precedes = (a: Input, b: Input) => a.mark < b.mark || (a.mark === b.mark && a.index < b.index);

/** Puts the input into a binary heap in place of its first. */
export function replaceFirst(heap: Input[], input: Input): void {
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
    if (precedes(input, heap[child])) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = input;
}
