import { type Column, grown, pairsOf, sliceColumn } from '@threadfold/codec';
import { Loop, type Reducing } from '@threadfold/compiler';
import { FoldTable } from '@threadfold/engine';
import type { Elements } from './operator.ts';
import { EMPTY, type Slice } from './slices.ts';

/** So many closed cells may stay in the table, beyond one for each open one. */
const SLACK = 1 << 14;
/** Elements are seldom out of order by more slices than this. */
const RECENT = 8;

/** The slices of all keys from one start to one end. */
interface Span {
  start: number;
  end: number;
  /** By slot. Those below `firstCell` are left from an earlier span. */
  cells: Int32Array;
  firstCell: number;
}

/**
 * The slices that are filling. Their accumulators are in one of the engine's tables, each under a number, its cell, so
 * that a generated loop adds a run of elements at once. Reaching a slice through its key's state would cost half a
 * dozen cache misses.
 */
export class OpenSlices {
  /** For each element, once it has been found. */
  cells = new Int32Array(0);
  #spans: Span[] = [];
  /** By cell. There is no cell 0. */
  #slices: (Slice | undefined)[] = [undefined];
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

  /** Stops at an element whose slice is not known here or may have fired, or when a timer is `due`. */
  findCells(elements: Elements, from: number, due: number): number {
    const { slots, times } = elements;
    for (let at = from; at < slots.length; ) {
      const span = this.#spanOf(times[at]);
      const end = span ? findWithin(span, elements, this.cells, at, Math.min(due, span.end - 1)) : at;
      if (end === at) return at;
      at = end;
    }
    return slots.length;
  }

  #spanOf(time: number): Span | undefined {
    for (const span of this.#spans) if (time >= span.start && time < span.end) return span;
  }

  add(values: Column, from: number, to: number): void {
    if (to === from) return;
    this.#loop.feed(pairsOf(this.cells.subarray(from, to), sliceColumn(values, from, to), to - from), this.#table);
  }

  /** Gives the slice's cell. The loop starts the accumulator of one that is empty. */
  open(slot: number, slice: Slice, end: number): number {
    let span = this.#spanOf(slice.start);
    if (!span) {
      const cells = this.#spans.length < RECENT ? new Int32Array(0) : (this.#spans.pop() as Span).cells;
      span = { start: slice.start, end, cells, firstCell: this.#slices.length };
      this.#spans.unshift(span);
    }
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
    if (slot >= span.cells.length) span.cells = grown(span.cells, slot + 1);
    span.cells[slot] = slice.cell;
    return slice.cell;
  }

  /** Gives the slice its accumulator back. */
  close(slot: number, slice: Slice): void {
    if (slice.cell === undefined) return;
    const cells = this.#spanOf(slice.start)?.cells;
    if (cells && slot < cells.length) cells[slot] = 0;
    this.#takeOut(slice);
  }

  closeAll(): void {
    for (const slice of this.#slices) if (slice) this.#takeOut(slice);
    this.#spans = [];
    this.#slices = [undefined];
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

function findWithin(
  span: Span,
  { slots, times, marks }: Elements,
  found: Int32Array,
  from: number,
  due: number,
): number {
  const { start, end, cells, firstCell } = span;
  let i = from;
  for (; i < slots.length && times[i] >= start && times[i] < end && marks[i] < due && slots[i] < cells.length; i++) {
    const cell = cells[slots[i]];
    if (cell < firstCell) break;
    found[i] = cell;
  }
  return i;
}
