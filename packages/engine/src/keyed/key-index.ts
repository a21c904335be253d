import { copy, hashKey, hashString, heapSizeOfColumn, keysEqual } from '@threadfold/codec';
import { emptyColumn } from '../pairs.ts';

/** 2^32 divided by the golden ratio. The top bits of a product with it spread well, also within one shuffle bucket. */
const GOLDEN = 0x9e3779b1 | 0;
const FIRST_BITS = 6;
/** From this length on, V8's substring points into its parent and keeps all of it alive. */
const SLICED_LENGTH = 13;

/** Open addressing over cells of (tag, slot + 1), side by side so that a probe touches one cache line. */
class Cells {
  cells = new Int32Array(2 << FIRST_BITS);
  shift = 32 - FIRST_BITS;
  count = 0;

  fill(at: number, tag: number, slot: number): void {
    this.cells[at] = tag;
    this.cells[at + 1] = slot + 1;
    if (++this.count > this.cells.length >> 2) this.#grow();
  }

  #grow(): void {
    const old = this.cells;
    const cells = new Int32Array(old.length * 2);
    const shift = --this.shift;
    const mask = cells.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (Math.imul(old[from], GOLDEN) >>> shift) << 1;
      while (cells[at + 1] !== 0) at = (at + 2) & mask;
      cells[at] = old[from];
      cells[at + 1] = old[from + 1];
    }
    this.cells = cells;
  }
}

/**
 * Numbers distinct keys 0, 1, 2... as they first appear. Unlike a `Map` it compares by value, has no limit on its
 * size, and keeps its table outside the garbage-collected heap.
 */
export class KeyIndex {
  readonly keys = emptyColumn();
  /** Tagged with the key itself, so a hit needs no look at `keys`. */
  readonly #integers = new Cells();
  /** Tagged with the key's hash. */
  readonly #others = new Cells();

  /** The key's number. A new key gets the next one. */
  slotOf(key: unknown): number {
    if (typeof key === 'number' && (key | 0) === key) return this.#integerSlot(key | 0);
    return typeof key === 'string' ? this.#stringSlot(key) : this.#otherSlot(key);
  }

  #integerSlot(key: number): number {
    const { cells, shift } = this.#integers;
    let at = (Math.imul(key, GOLDEN) >>> shift) << 1;
    for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) if (cells[at] === key) return cells[at + 1] - 1;
    return this.#add(this.#integers, at, key, key);
  }

  #stringSlot(key: string): number {
    const hash = hashString(key);
    const { cells, shift } = this.#others;
    let at = (Math.imul(hash, GOLDEN) >>> shift) << 1;
    for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) {
      if (cells[at] === hash && this.keys[cells[at + 1] - 1] === key) return cells[at + 1] - 1;
    }
    return this.#add(this.#others, at, hash, key.length < SLICED_LENGTH ? key : detach(key));
  }

  #otherSlot(key: unknown): number {
    const hash = hashKey(key);
    const { cells, shift } = this.#others;
    let at = (Math.imul(hash, GOLDEN) >>> shift) << 1;
    for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) {
      if (cells[at] === hash && keysEqual(this.keys[cells[at + 1] - 1], key)) return cells[at + 1] - 1;
    }
    // The key may be part of a value that a reducer goes on to change.
    return this.#add(this.#others, at, hash, copy(key));
  }

  #add(table: Cells, at: number, tag: number, key: unknown): number {
    const slot = this.keys.push(key) - 1;
    table.fill(at, tag, slot);
    return slot;
  }

  get bytes(): number {
    return (
      this.#integers.cells.byteLength +
      this.#others.cells.byteLength +
      1.25 * heapSizeOfColumn(this.keys, this.keys.length, 16)
    );
  }
}

/** An equal string that holds no larger one alive. */
function detach(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join('');
}
