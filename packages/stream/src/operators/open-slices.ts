import { grown } from '@threadfold/codec';
import type { Cells } from './cells.ts';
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

/** The slices that are filling, and their cells. Reaching one through its key's state would cost half a dozen cache misses. */
export class OpenSlices {
  /** The cell of each element. */
  found: Int32Array = new Int32Array(0);
  #spans: Span[] = [];
  /** By cell. */
  #slices: (Slice | undefined)[] = [undefined];
  #size = 0;

  constructor(private readonly cells: Cells) {}

  /** Before the cells of a run are found. */
  begin(length: number): void {
    this.found = this.cells.found(length);
    if (this.#slices.length > 2 * this.#size + SLACK) this.closeAll();
  }

  /** Stops at an element whose slice is not known here or may have fired, or when a timer is `due`. */
  findCells(elements: Elements, from: number, due: number): number {
    const { slots, times } = elements;
    for (let at = from; at < slots.length; ) {
      const span = this.#spanOf(times[at]);
      const end = span ? findWithin(span, elements, this.found, at, Math.min(due, span.end - 1)) : at;
      if (end === at) return at;
      at = end;
    }
    return slots.length;
  }

  #spanOf(time: number): Span | undefined {
    for (const span of this.#spans) if (time >= span.start && time < span.end) return span;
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
      slice.cell = this.cells.open();
      this.#slices.push(slice);
      this.#size++;
      if (slice.accumulator !== EMPTY) this.cells.put(slice.cell, slice.accumulator);
      slice.accumulator = EMPTY;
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
    this.cells.clear();
  }

  #takeOut(slice: Slice): void {
    slice.accumulator = this.cells.take(slice.cell as number);
    this.#slices[slice.cell as number] = undefined;
    this.#size--;
    slice.cell = undefined;
  }
}

function findWithin(
  span: Span,
  { slots, times, watermarks }: Elements,
  found: Int32Array,
  from: number,
  due: number,
): number {
  const { start, end, cells, firstCell } = span;
  let i = from;
  for (
    ;
    i < slots.length && times[i] >= start && times[i] < end && watermarks[i] < due && slots[i] < cells.length;
    i++
  ) {
    const cell = cells[slots[i]];
    if (cell < firstCell) break;
    found[i] = cell;
  }
  return i;
}
