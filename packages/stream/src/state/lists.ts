// A sorted list for each key, such as its window slices or its timers. All lists share one typed array.
//
// An entry is a fixed number of fields, and lists are sorted by the first. An entry is named by its offset in `entries`.
// Each list has a block whose capacity is a power of two, and three fields of its key's row say where:
//
//   entries   . . . | unused | entry entry entry | unused | . . .
//                   block    first               end
import { grown } from '@threadfold/codec';
import type { StateStore } from './state-store.ts';

/** The number of fields that a list takes in its key's row. */
export const LIST_FIELDS = 3;
/** The third field is the block's offset times this, plus one more than the logarithm of its capacity. It is 0 for no block. */
const SIZE_CLASSES = 32;

export class Lists {
  entries = new Float64Array(0);
  #top = 0;
  #used = 0;
  /** The offsets of free blocks, by size class. */
  readonly #free: number[][] = Array.from({ length: SIZE_CLASSES }, () => []);

  /** `field` is the first of the list's fields in a row, and `width` the number of fields in an entry. */
  constructor(
    private readonly store: StateStore,
    private readonly field: number,
    private readonly width: number,
  ) {}

  get bytes(): number {
    return 8 * this.#used;
  }

  first(group: number): number {
    return this.store.get(group, this.field) | 0;
  }

  /** The offset after the last entry. */
  end(group: number): number {
    return this.store.get(group, this.field + 1) | 0;
  }

  isEmpty(group: number): boolean {
    return this.first(group) === this.end(group);
  }

  /** The first entry whose sort key is at least `value`, or the list's end. */
  from(group: number, value: number): number {
    return this.#search(group, value, false);
  }

  /** The first entry whose sort key is above `value`, or the list's end. */
  after(group: number, value: number): number {
    return this.#search(group, value, true);
  }

  #search(group: number, value: number, skipsEqual: boolean): number {
    const { entries, width } = this;
    const first = this.first(group);
    let low = 0;
    for (let high = ((this.end(group) - first) / width) | 0; low < high; ) {
      const middle = (low + high) >> 1;
      const key = entries[first + middle * width];
      if (key < value || (skipsEqual && key === value)) low = middle + 1;
      else high = middle;
    }
    return first + low * width;
  }

  /** Makes room before the entry `at`, and gives the new entry, whose fields are arbitrary. The list and `entries` may move. */
  insert(group: number, at: number): number {
    const { width } = this;
    const first = this.first(group);
    const header = this.store.get(group, this.field + 2);
    const block = Math.floor(header / SIZE_CLASSES);
    const sizeClass = (header - block * SIZE_CLASSES) | 0;
    if (at === first && first > block) {
      this.store.set(group, this.field, first - width);
      return first - width;
    }
    const shift =
      this.end(group) === block + this.#capacityOf(sizeClass) ? this.#makeRoom(group, block, sizeClass) - first : 0;
    const end = this.end(group);
    if (at + shift < end) this.entries.copyWithin(at + shift + width, at + shift, end);
    this.store.set(group, this.field + 1, end + width);
    return at + shift;
  }

  append(group: number): number {
    return this.insert(group, this.end(group));
  }

  /** Earlier entries keep their offsets. */
  remove(group: number, at: number): void {
    const end = this.end(group);
    if (at === this.first(group)) this.store.set(group, this.field, at + this.width);
    else {
      this.entries.copyWithin(at, at + this.width, end);
      this.store.set(group, this.field + 1, end - this.width);
    }
  }

  removeBefore(group: number, at: number): void {
    this.store.set(group, this.field, at);
  }

  /** Frees the list's block. */
  clear(group: number): void {
    const header = this.store.get(group, this.field + 2);
    if (header === 0) return;
    const block = Math.floor(header / SIZE_CLASSES);
    this.#release(block, (header - block * SIZE_CLASSES) | 0);
    for (let n = 0; n < LIST_FIELDS; n++) this.store.set(group, this.field + n, 0);
  }

  /** Calls `convert` with each entry. */
  map<T>(group: number, convert: (at: number) => T): T[] {
    const results: T[] = [];
    for (let at = this.first(group), end = this.end(group); at < end; at += this.width) results.push(convert(at));
    return results;
  }

  #capacityOf(sizeClass: number): number {
    return ((1 << sizeClass) >> 1) * this.width;
  }

  /** Moves the list to the start of its block if that frees half of it, and otherwise to a block twice as large. */
  #makeRoom(group: number, block: number, sizeClass: number): number {
    const first = this.first(group);
    const length = this.end(group) - first;
    const grows = sizeClass === 0 || 2 * length > this.#capacityOf(sizeClass);
    const target = grows ? this.#allocate(sizeClass + 1) : block;
    const { entries } = this;
    for (let n = 0; n < length; n++) entries[target + n] = entries[first + n];
    if (grows && sizeClass > 0) this.#release(block, sizeClass);
    this.store.set(group, this.field, target);
    this.store.set(group, this.field + 1, target + length);
    this.store.set(group, this.field + 2, target * SIZE_CLASSES + sizeClass + Number(grows));
    return target;
  }

  #allocate(sizeClass: number): number {
    const capacity = this.#capacityOf(sizeClass);
    this.#used += capacity;
    if (this.#free[sizeClass].length > 0) return this.#free[sizeClass].pop() as number;
    this.#top += capacity;
    if (this.#top > this.entries.length) this.entries = grown(this.entries, this.#top);
    return this.#top - capacity;
  }

  #release(block: number, sizeClass: number): void {
    this.#used -= this.#capacityOf(sizeClass);
    this.#free[sizeClass].push(block);
  }
}
