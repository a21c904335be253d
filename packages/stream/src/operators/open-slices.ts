import { type Column, grown, pairsOf, sliceColumn } from '@threadfold/codec';
import { Loop, type Reducing } from '@threadfold/compiler';
import { FoldTable } from '@threadfold/engine';
import type { Elements } from './operator.ts';
import { EMPTY, type Slice } from './slices.ts';

/** So many closed cells may stay in the table, beyond one for each open one. */
const SLACK = 1 << 14;
/** For each slot: the start, end and cell of the slice that it last added to, and of the one before. */
const WIDTH = 6;

/**
 * The slices that are filling. Their accumulators are in one of the engine's tables, each under a number, its cell, so
 * that a generated loop adds a run of elements at once. Reaching a slice through its key's state would cost half a
 * dozen cache misses.
 */
export class OpenSlices {
  /** For each element, once it has been found. */
  cells = new Int32Array(0);
  #recent = new Float64Array(0);
  #slices: (Slice | undefined)[] = [];
  #size = 0;
  #table: FoldTable;
  readonly #loop: Loop;

  constructor(reduction: Reducing, compileAfter: number) {
    this.#table = new FoldTable(reduction);
    this.#loop = new Loop(
      [{ kind: 'pairs', identity: '', where: String }],
      { kind: 'combine', reduction },
      compileAfter,
    );
  }

  get bytes(): number {
    return this.#size > 0 ? this.#table.accumulators.estimateBytes(0) : 0;
  }

  /** Before the cells of a run are found. */
  begin(length: number): void {
    if (this.cells.length < length) this.cells = new Int32Array(length);
    if (this.#slices.length > 2 * this.#size + SLACK) this.closeAll();
  }

  /** Stops at an element that is in neither recent slice of its key, or in one that may have fired, or when a timer is `due`. */
  findCells({ slots, times, marks }: Elements, from: number, due: number): number {
    const recent = this.#recent;
    const { cells } = this;
    for (let i = from; i < slots.length; i++) {
      const time = times[i];
      let at = WIDTH * slots[i];
      if (at >= recent.length) return i;
      if (time < recent[at] || time >= recent[at + 1]) {
        at += WIDTH / 2;
        if (time < recent[at] || time >= recent[at + 1]) return i;
      }
      if (due <= marks[i] || recent[at + 1] - 1 <= marks[i]) return i;
      cells[i] = recent[at + 2];
    }
    return slots.length;
  }

  add(values: Column, from: number, to: number): void {
    if (to === from) return;
    this.#loop.feed(pairsOf(this.cells.subarray(from, to), sliceColumn(values, from, to), to - from), this.#table);
  }

  /** Gives the slice's cell. The loop starts the accumulator of one that is empty. */
  open(slot: number, slice: Slice, end: number): number {
    if (slice.cell === undefined) {
      slice.cell = this.#slices.push(slice) - 1;
      this.#size++;
      this.#table.index.reserve(slice.cell + 1);
      if (slice.accumulator !== EMPTY) {
        this.#table.index.slotOf(slice.cell);
        this.#table.accumulators.push(slice.accumulator);
        slice.accumulator = EMPTY;
      }
    }
    const at = WIDTH * slot;
    if (at + WIDTH > this.#recent.length) this.#recent = grown(this.#recent, WIDTH * (slot + 16));
    const recent = this.#recent;
    for (let n = 0; n < WIDTH / 2; n++) recent[at + WIDTH / 2 + n] = recent[at + n];
    recent[at] = slice.start;
    recent[at + 1] = end;
    recent[at + 2] = slice.cell;
    return slice.cell;
  }

  /** Gives the slice its accumulator back. */
  close(slot: number, slice: Slice): void {
    if (slice.cell === undefined) return;
    for (let at = WIDTH * slot; at < WIDTH * (slot + 1); at += WIDTH / 2)
      if (this.#recent[at + 2] === slice.cell) this.#recent[at + 1] = this.#recent[at];
    this.#takeOut(slice);
  }

  closeAll(): void {
    for (const slice of this.#slices) if (slice) this.#takeOut(slice);
    this.#recent.fill(0);
    this.#slices = [];
    this.#table = new FoldTable(this.#table.reduction);
  }

  #takeOut(slice: Slice): void {
    const { index, accumulators } = this.#table;
    const at = index.slotOf(slice.cell);
    slice.accumulator = accumulators.at(at);
    if (!accumulators.packed) accumulators.set(at, undefined);
    this.#slices[slice.cell as number] = undefined;
    this.#size--;
    slice.cell = undefined;
  }
}
