import { type Column, grown } from '@threadfold/codec';
import { Grouper, sortedPositions } from '@threadfold/engine';
import type { Cells } from './cells.ts';
import type { Fold } from './fold.ts';
import type { Grid } from './grid.ts';
import type { Elements, Operator, StateChanges } from './operator.ts';
import { type Output, TIMER_RANKS } from './output.ts';
import { noSlices, type SlicedState } from './slices.ts';
import { Timers } from './timers.ts';

/** So many closed cells, or forgotten keys, may stay, beyond one for each that is in use. */
const SLACK = 1 << 15;
const BYTES_PER_CELL = 16;
const MOST_COMPARED = 1 << 13;

// A key's numbers. Two places each have the start of one of its windows and, one further on, its cell there or 0.
const FIRST = 0;
const SECOND = 2;
/** As in `KeyState`. */
const RANK = 4;
const WINDOWS = 5;
const WIDTH = 6;

interface Window {
  start: number;
  /** For `Timers`. No two windows end together. */
  rank: 0;
  /** Of its keys. */
  slots: number[];
  cells: number[];
  /** By slot, the cells of keys that have had no place left for this window. */
  displaced?: Map<number, number>;
}

/**
 * Tumbling windows that fire once. They give and store just what `Sliding` would, but have a timer for each window in
 * place of objects and a timer for each key, which cost as much as some fifty elements do.
 */
export class Tumbling implements Operator {
  keys = 0;
  readonly bytesPerKey = 8 * WIDTH;
  #numbers = new Float64Array(0);
  #openCells = 0;
  readonly #windows = new Map<number, Window>();
  readonly #timers = new Timers<Window>();
  /** The window that is firing, the order of its keys, and how many of them have fired. */
  #firing: { window: Window; order: ArrayLike<number>; done: number } | undefined;

  constructor(
    private readonly fold: Fold,
    private readonly out: Output,
    private readonly grid: Grid,
    private readonly cells: Cells,
  ) {}

  get bytesBeside(): number {
    return this.cells.bytes + this.out.keys.bytes + this.#openCells * BYTES_PER_CELL;
  }

  get due(): number {
    return this.#firing ? -Infinity : this.#timers.next;
  }

  slotsOf(keys: Column, length: number): Int32Array {
    const isSparse = Math.max(this.cells.count, this.out.keys.size) > 2 * this.#openCells + SLACK;
    if (isSparse && !this.#firing && this.out.isEmpty) this.#renumber();
    const slots = this.out.keys.groupsOf(keys, length);
    this.#makeRoom();
    return slots;
  }

  skim(elements: Elements, from: number): number {
    const { slots, times, watermarks, sequences, firstSequence } = elements;
    const { size } = this.grid;
    const found = this.cells.found(slots.length);
    let at = from;
    for (; ; at++) {
      const { due } = this;
      at = findPlaced(this.#numbers, size, elements, found, at, due);
      if (at === slots.length) break;
      const start = this.grid.startBefore(times[at]);
      if (Math.min(due, start + size - 1) <= watermarks[at]) break;
      found[at] = this.#cellOf(slots[at], start, firstSequence + sequences[at]);
    }
    this.cells.add(elements.values, from, at);
    return at;
  }

  push(slot: number, value: unknown, time: number, watermark: number, rank: number): void {
    const { cells, fold, out } = this;
    const start = this.grid.startBefore(time);
    out.at = watermark;
    out.rank = rank;
    if (start + this.grid.size - 1 <= watermark) {
      out.late(value, time);
      return;
    }
    // No cell is opened until the user's function has returned, as a harness goes on after an error.
    const cell = this.#placed(slot, start) || this.#windows.get(start)?.displaced?.get(slot);
    const accumulator = cell ? fold.add(cells.get(cell), value) : fold.first(value);
    cells.put(this.#cellOf(slot, start, rank), accumulator);
  }

  advance(watermark: number): boolean {
    while (this.due <= watermark && this.due < Infinity) {
      if (!this.#firing) {
        const window = this.#timers.take();
        this.#windows.delete(window.start);
        this.#firing = { window, order: byRank(window.slots, this.#numbers), done: 0 };
      }
      for (const firing = this.#firing; firing.done < firing.order.length; ) {
        if (this.out.isFull) return false;
        this.#fire(firing.window, firing.order[firing.done++]);
      }
      this.#firing = undefined;
    }
    return true;
  }

  finish(): void {}

  /** It keeps no record of changes, so every checkpoint has all its open windows. */
  changes(): StateChanges {
    const states = new Map<number, SlicedState>();
    for (const { start, slots, cells } of [...this.#windows.values()].sort((a, b) => a.start - b.start)) {
      const end = start + this.grid.size;
      for (const [n, slot] of slots.entries()) {
        const state = states.get(slot) ?? noSlices(this.out.keys.keyAt(slot), this.#numbers[WIDTH * slot + RANK], end);
        states.set(slot, state);
        state.due = state.cursor - 1;
        state.slices.push({ start, accumulator: this.cells.get(cells[n]), suffix: undefined });
      }
    }
    return { states: [...states.values()], deleted: [], endsPass: true };
  }

  markUnsaved(): void {}

  onRestored(): void {}

  restore({ key, rank, slices, cursor }: SlicedState): void {
    // With `allowedLateness`, an earlier run has also kept windows that have fired.
    for (const { start, accumulator } of slices)
      if (start + this.grid.size >= cursor) this.#restore(key, rank, start, accumulator);
  }

  #restore(key: unknown, rank: number, start: number, accumulator: unknown): void {
    const slot = this.out.keys.groupOf(key);
    this.#makeRoom();
    this.cells.put(this.#cellOf(slot, start, rank), accumulator);
  }

  #makeRoom(): void {
    const needed = WIDTH * this.out.keys.size;
    if (needed > this.#numbers.length) this.#numbers = grown(this.#numbers, needed);
  }

  /** The cell, if it has one of the key's two places, or 0. */
  #placed(slot: number, start: number): number {
    const numbers = this.#numbers;
    const at = WIDTH * slot;
    const first = numbers[at + FIRST] === start ? numbers[at + FIRST + 1] | 0 : 0;
    return first || (numbers[at + SECOND] === start ? numbers[at + SECOND + 1] | 0 : 0);
  }

  /** Opens the cell if need be, and gives it a place. */
  #cellOf(slot: number, start: number, rank: number): number {
    const placed = this.#placed(slot, start);
    if (placed > 0) return placed;
    const numbers = this.#numbers;
    const at = WIDTH * slot;
    const window = this.#windows.get(start) ?? this.#open(start);
    let cell = window.displaced?.get(slot);
    if (cell === undefined) {
      cell = this.cells.open();
      window.slots.push(slot);
      window.cells.push(cell);
      this.#openCells++;
      if (numbers[at + WINDOWS]++ === 0) {
        numbers[at + RANK] = rank;
        this.keys++;
      }
    }
    const isFirstOlder = numbers[at + SECOND + 1] > 0 && numbers[at + FIRST] < numbers[at + SECOND];
    const place = at + (numbers[at + FIRST + 1] === 0 || isFirstOlder ? FIRST : SECOND);
    if (numbers[place + 1] > 0) {
      const earlier = this.#windows.get(numbers[place]) as Window;
      earlier.displaced ??= new Map();
      earlier.displaced.set(slot, numbers[place + 1] | 0);
    }
    numbers[place] = start;
    numbers[place + 1] = cell;
    return cell;
  }

  #open(start: number): Window {
    const window: Window = { start, rank: 0, slots: [], cells: [], displaced: undefined };
    this.#windows.set(start, window);
    this.#timers.add(start + this.grid.size - 1, window);
    return window;
  }

  #fire({ start, slots, cells }: Window, n: number): void {
    const numbers = this.#numbers;
    const at = WIDTH * slots[n];
    const end = start + this.grid.size;
    if (numbers[at + FIRST] === start) numbers[at + FIRST + 1] = 0;
    if (numbers[at + SECOND] === start) numbers[at + SECOND + 1] = 0;
    if (--numbers[at + WINDOWS] === 0) this.keys--;
    this.#openCells--;
    this.out.at = end - 1;
    this.out.rank = numbers[at + RANK] - TIMER_RANKS;
    this.out.slot = slots[n];
    this.out.start = start;
    this.out.end = end;
    this.fold.emit(this.cells.take(cells[n]), false, end - 1);
  }

  #renumber(): void {
    const [index, numbers, accumulatorOf] = [this.out.keys, this.#numbers, this.cells.clear()];
    this.out.keys = new Grouper();
    this.#numbers = new Float64Array(0);
    this.keys = this.#openCells = 0;
    const old = Array.from(this.#windows.values(), (window) => ({ ...window }));
    for (const window of this.#windows.values()) Object.assign(window, { slots: [], cells: [], displaced: undefined });
    for (const { start, slots, cells } of old)
      for (let n = 0; n < slots.length; n++)
        this.#restore(index.keyAt(slots[n]), numbers[WIDTH * slots[n] + RANK], start, accumulatorOf(cells[n]));
  }
}

/** Indexes into the slots. Sorting a few by comparison takes less time than V8 needs to compile the engine's sort. */
function byRank(slots: number[], numbers: Float64Array): ArrayLike<number> {
  const sequences = slots.map((slot) => numbers[WIDTH * slot + RANK]);
  if (sequences.length > MOST_COMPARED)
    return sortedPositions(new Float64Array(sequences), sequences.length, true).positions;
  return Array.from(sequences.keys()).sort((a, b) => sequences[a] - sequences[b]);
}

/** Goes on while each element's window has a place among its key's numbers, and no timer is due. */
function findPlaced(
  numbers: Float64Array,
  size: number,
  { slots, times, watermarks }: Elements,
  found: Int32Array,
  from: number,
  due: number,
): number {
  let i = from;
  for (; i < slots.length && watermarks[i] < due; i++) {
    const at = WIDTH * slots[i];
    const first = times[i] - numbers[at + FIRST];
    const second = times[i] - numbers[at + SECOND];
    // Which of the two it is cannot be foreseen, so there is no branch.
    const cell =
      (numbers[at + FIRST + 1] & -(+(first >= 0) & +(first < size))) |
      (numbers[at + SECOND + 1] & -(+(second >= 0) & +(second < size)));
    if (cell === 0) break;
    found[i] = cell;
  }
  return i;
}
