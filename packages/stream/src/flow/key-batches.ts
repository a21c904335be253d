// How the inputs of a union, a join or a partitioned source reach a keyed operator, without one thread seeing them all.
//
// Each thread hashes its elements by key, and sends them straight to the workers that own the keys, as a *key batch*. Only a
// summary goes on to the union: one *run* for each series of elements with the same watermark. The union merges runs just as
// it would merge elements, and broadcasts them. Each worker then takes its own elements in that order.
//
//   input A --- key batches ------------------------------> workers: KeyBatches.resolve -> operator
//   input B -/            \-- runs --> union --> runs -----/
//
// So all workers agree on one total order, on the watermark and on which inputs are idle.
//
// An element's *address* is its batch's id times BATCH_SPAN, plus its position in the batch. A run is a length and the
// address of its first element. Runs travel as ordinary chunks, so that the union needs no second form: the lengths are the
// chunk's elements, and the addresses its `times`. `runsOf` reads them back.
import {
  type Batch,
  batchOf,
  type Column,
  columnOf,
  grown,
  type PairBatch,
  sliceColumn,
  structOf,
} from '@threadfold/codec';
import type { KeyedBatch } from '../operators/elements.ts';
import { type Chunk, elementCountOf, interleaved, joined, type Routine } from './chunk.ts';
import type { Inbox } from './exchange.ts';
import { Numbers } from './numbers.ts';

/** A batch has fewer elements than this, and the rest of a safe integer is for its id. */
export const BATCH_SPAN = 2 ** 21;
export const BATCH_IDS = 2 ** 31;
/** The input of a keyed vertex at which key batches arrive. Runs arrive at input 0. */
export const KEY_BATCH_INPUT = 1;

export const batchIdOf = (address: number) => Math.floor(address / BATCH_SPAN);

const runsOf = ({ batch, times }: Pick<Chunk, 'batch' | 'times'>) => ({
  lengths: columnOf(batch) as Int32Array,
  addresses: times as Float64Array,
});

/** An element whose run was waiting in a union at a checkpoint. */
export interface WaitingElement {
  address: number;
  key: unknown;
  value: unknown;
  time: number;
}

/** One worker's part of a key batch. */
interface LocalPart {
  batch: PairBatch;
  /** Each element's position in the whole batch, which has `count` elements. */
  positions: Float64Array;
  count: number;
  times: Float64Array | undefined;
  /** For a join, 0 for the left input and 1 for the right. */
  side: number | undefined;
  /** The first row that no run has taken yet. */
  next: number;
}

const NO_POSITIONS = new Float64Array(0);

/** The key batches that have reached one subtask of a keyed operator, and wait for their runs. */
export class KeyBatches {
  readonly #parts = new Map<number, LocalPart>();
  readonly #scratch = { times: new Numbers(), watermarks: new Numbers(), sequences: new Numbers() };
  #from = new Int32Array(0);

  constructor(private readonly inbox: Inbox) {}

  /** Key batches come on other channels than their runs do, and so may come later. */
  *#partOf(id: number): Routine<LocalPart> {
    while (!this.#parts.has(id)) {
      const { batch, sequences = NO_POSITIONS, count = 0, times, keyBatch } = yield* this.inbox.next();
      const [batchId, side] = keyBatch as [number, number | undefined];
      this.#parts.set(batchId, { batch: batch as PairBatch, positions: sequences, count, times, side, next: 0 });
    }
    return this.#parts.get(id) as LocalPart;
  }

  /** This worker's elements of a chunk of runs, in their order. Without event time, their `times` and `watermarks` are unset. */
  *resolve(runs: Chunk): Routine<Omit<KeyedBatch, 'firstSequence'> & { count: number }> {
    const { ids, slots } = batchesOf(runs);
    const used: LocalPart[] = [];
    for (const id of ids) used.push(yield* this.#partOf(id));
    const starts = used.map(({ next }) => next);
    const most = used.reduce((total, { positions, next }) => total + positions.length - next, 0);
    if (this.#from.length < most) this.#from = grown(this.#from, most);
    const [times, watermarks, sequences] = Object.values(this.#scratch).map((numbers) => numbers.reused(most));
    const length = this.#take(runs, used, slots, times, watermarks, sequences);
    const from = this.#from.subarray(0, length);
    const slicesOf = (name: 'keys' | 'values') =>
      used.map(({ batch, next }, n) =>
        batchOf(next > starts[n] ? sliceColumn(batch[name], starts[n], next) : [], next - starts[n]),
      );
    const keys = columnOf(interleaved(slicesOf('keys'), from));
    const common = { length, count: elementCountOf(runs), keys, times, watermarks, sequences };
    if (used[0]?.side === undefined) return { ...common, values: columnOf(interleaved(slicesOf('values'), from)) };
    return { ...common, values: [], joined: bySide(slicesOf('values'), used, from) };
  }

  /** Fills `#from` with the slot of each element's part, and gives the number of elements. */
  #take(
    runs: Chunk,
    used: LocalPart[],
    slots: Int32Array,
    times: Float64Array,
    watermarks: Float64Array,
    sequences: Float64Array,
  ): number {
    const [{ lengths, addresses }, from] = [runsOf(runs), this.#from];
    let length = 0;
    for (let run = 0, before = 0; run < slots.length; before += lengths[run++]) {
      const part = used[slots[run]];
      const id = batchIdOf(addresses[run]);
      const start = addresses[run] - id * BATCH_SPAN;
      const end = start + lengths[run];
      const { positions } = part;
      let row = part.next;
      for (; row < positions.length && positions[row] < end; row++) {
        from[length] = slots[run];
        if (part.times) {
          times[length] = part.times[row];
          watermarks[length] = (runs.watermarks as Float64Array)[run];
        }
        sequences[length++] = before + positions[row] - start;
      }
      part.next = row;
      if (end === part.count) this.#parts.delete(id);
    }
    return length;
  }

  /** This worker's elements of these batches that no run has taken yet, as batches of `WaitingElement`. */
  *waitingIn(ids: number[]): Routine<Batch[]> {
    const batches: Batch[] = [];
    for (const id of ids) {
      const { batch, positions, times, next } = yield* this.#partOf(id);
      const length = positions.length - next;
      if (length === 0) continue;
      const columns = {
        address: positions.subarray(next).map((position) => id * BATCH_SPAN + position),
        key: sliceColumn(batch.keys, next, positions.length),
        value: sliceColumn(batch.values, next, positions.length),
        time: times?.subarray(next, positions.length) ?? new Float64Array(length),
      } satisfies Record<keyof WaitingElement, Column>;
      batches.push(batchOf(structOf(Object.keys(columns), Object.values(columns)), length));
    }
    return batches;
  }
}

/** The distinct ids of the runs' batches, and for each run the index of its own among those. */
function batchesOf({ batch, times }: Chunk): { ids: Iterable<number>; slots: Int32Array } {
  const [slots, indexes] = [new Int32Array(batch.length), new Map<number, number>()];
  for (let run = 0; run < slots.length; run++) {
    const id = batchIdOf((times as Float64Array)[run]) | 0;
    if (!indexes.has(id)) indexes.set(id, indexes.size);
    slots[run] = indexes.get(id) as number;
  }
  return { ids: indexes.keys(), slots };
}

/** Puts the values of each of a join's inputs end to end. `from` has the index of each element's batch. */
function bySide(batches: Batch[], used: LocalPart[], from: Int32Array): KeyedBatch['joined'] {
  const [next, sideOf] = [new Int32Array(batches.length), Uint8Array.from(used, ({ side }) => side as number)];
  const inputs = [0, 1].map((side) => {
    const own: Batch[] = [];
    let length = 0;
    for (const [n, batch] of batches.entries()) {
      if (sideOf[n] !== side || batch.length === 0) continue;
      next[n] = length;
      length += batch.length;
      own.push(batch);
    }
    return own.length === 1 ? own[0] : batchOf(joined(own), length);
  });
  const [sides, rows] = [new Uint8Array(from.length), new Int32Array(from.length)];
  locate(from, sideOf, next, sides, rows);
  return { inputs, sides, rows };
}

function locate(from: Int32Array, sideOf: Uint8Array, next: Int32Array, sides: Uint8Array, rows: Int32Array): void {
  for (let i = 0; i < from.length; i++) {
    sides[i] = sideOf[from[i]];
    rows[i] = next[from[i]]++;
  }
}
