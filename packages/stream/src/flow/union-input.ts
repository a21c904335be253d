import { type Batch, bytesOfColumn, columnOf } from '@threadfold/codec';
import { type Chunk, elementCountOf, type WatermarkCause } from './chunk.ts';

/** A chunk that waits in a union. Its rows are elements or runs. */
export interface WaitingChunk {
  batch: Batch;
  times: Float64Array;
  watermarks: Float64Array;
  elements: number;
  bytes: number;
  causes?: WatermarkCause[];
  /** Its number in the merge that is in progress, or -1. */
  number: number;
}

/** An input may have as many elements waiting as it has passed on in about this time. */
const LOOKAHEAD_MS = 500;

/** What a union knows of one input, or one partition. */
export class UnionInput {
  watermark = -Infinity;
  idle = false;
  idleMs: number | undefined;
  chunks: WaitingChunk[] = [];
  /** The first row of `chunks[0]` that has not been passed on. */
  at = 0;
  /** The number of rows that are left. */
  waiting = 0;
  /** The size of the chunks that have such rows. */
  elements = 0;
  bytes = 0;
  /** The watermark under which its next element arrives. */
  head = -Infinity;
  causes: WatermarkCause[] = [];
  /** For how many milliseconds its source has been asked in vain since its last element. */
  silence = 0;
  name: string | undefined;
  barrier: Chunk['barrier'];
  #passed = { elements: 0, at: 0 };

  constructor(readonly index: number) {}

  add(
    { batch, runs, causes }: Pick<Chunk, 'batch' | 'runs' | 'causes'>,
    times: Float64Array,
    watermarks: Float64Array,
  ): void {
    const elements = elementCountOf({ batch, runs });
    const bytes = runs
      ? Math.round(elements * runs.bytesPerElement)
      : Math.round(bytesOfColumn(columnOf(batch), batch.length, 8));
    this.chunks.push({ batch, times, watermarks, elements, bytes, causes, number: -1 });
    this.waiting += batch.length;
    this.elements += elements;
    this.bytes += bytes;
  }

  /** Goes on to this row of the first chunk. */
  pass(at: number): void {
    this.waiting -= at - this.at;
    this.at = at;
    if (at === this.chunks[0].batch.length) {
      const { elements, bytes, causes = [] } = this.chunks.shift() as WaitingChunk;
      [this.causes, this.at] = [causes, 0];
      this.elements -= elements;
      this.bytes -= bytes;
      this.#passed = { elements: this.passedLately + elements, at: performance.now() };
    }
    this.updateHead();
  }

  /** The number of elements that it has passed on, with an exponential decay. */
  get passedLately(): number {
    return this.#passed.elements * Math.exp((this.#passed.at - performance.now()) / LOOKAHEAD_MS);
  }

  /** An estimate, as the rows may be runs of different lengths. */
  get elementsLeft(): number {
    const first = this.chunks[0];
    return this.elements - (first ? (first.elements * this.at) / first.batch.length : 0);
  }

  updateHead(): void {
    this.head = this.waiting > 0 ? this.chunks[0].watermarks[this.at] : this.watermark;
  }
}

export const precedes = (a: UnionInput, b: UnionInput) => a.head < b.head || (a.head === b.head && a.index < b.index);

/** Puts the input into a binary heap in place of its first. */
export function replaceFirst(heap: UnionInput[], input: UnionInput): void {
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
    if (precedes(input, heap[child])) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = input;
}
