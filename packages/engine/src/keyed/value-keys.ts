import {
  ColumnBuilder,
  copy,
  grown,
  hashKey,
  hashString,
  keysEqual,
  SHORTEST_VIEW,
  zeroedTable,
} from '@threadfold/codec';
import { asIntegers, GOLDEN, PREFETCH_KEYS, prefetch } from './integer-keys.ts';

const FIRST_BITS = 6;
/** Integers are looked up directly while that takes at most so many entries for each of them. */
const SPARSEST = 24;
/** Beyond this length, fresh memory costs more than hashing does, so the direct table must be denser. */
const CACHED_DIRECT = 1 << 20;
const SPARSEST_LARGE = 8;
const LONGEST_DIRECT = 1 << 27;

/** Open addressing over cells of (tag, group + 1), side by side so that a probe touches one cache line. */
class Cells {
  cells: Int32Array;
  readonly shift: number;
  count = 0;

  constructor(readonly bits = FIRST_BITS) {
    this.cells = zeroedTable(2 << bits);
    this.shift = 32 - bits;
  }

  /** Tells whether the cells are now half full. */
  fill(at: number, tag: number, group: number): boolean {
    this.cells[at] = tag;
    this.cells[at + 1] = group + 1;
    return ++this.count > this.cells.length >> 2;
  }

  /** The same entries in 2^bits cells, except those that `direct` has room for, which go there. */
  rebuilt(bits: number, direct: Int32Array): Cells {
    const old = this.cells;
    const fresh = new Cells(bits);
    const { cells, shift } = fresh;
    for (let from = 0; from < old.length; from += 2) {
      const tag = old[from];
      if (old[from + 1] === 0) continue;
      if (tag >= 0 && tag < direct.length) direct[tag] = old[from + 1];
      else {
        let at = (Math.imul(tag, GOLDEN) >>> shift) << 1;
        while (cells[at + 1] !== 0) at = (at + 2) & (cells.length - 1);
        fresh.fill(at, tag, old[from + 1] - 1);
      }
    }
    return fresh;
  }

  /** How many tags lie from 0 up to `limit`, and the largest of those. */
  survey(limit: number): { count: number; largest: number } {
    const { cells } = this;
    let count = 0;
    let largest = 0;
    for (let at = 0; at < cells.length; at += 2) {
      if (cells[at + 1] === 0 || cells[at] < 0 || cells[at] >= limit) continue;
      count++;
      largest = Math.max(largest, cells[at]);
    }
    return { count, largest };
  }
}

export const NO_DIRECT = new Int32Array(0);

/** The generic implementation of a `Grouper`, which stores keys of any types as JavaScript values. */
export class ValueKeys {
  readonly keys = new ColumnBuilder();
  /** Group id + 1 at the index of the key itself. Ids are usually dense, and this needs neither hashing nor probing. */
  direct = NO_DIRECT;
  /** The other 32-bit integers, tagged with the key itself. */
  #integers = new Cells();
  /** Tagged with the key's hash. */
  #others = new Cells();

  /** The key's group id. A new key gets the next id, or -1 if `adds` is false. */
  groupOf(key: unknown, adds: boolean): number {
    if (typeof key === 'number' && (key | 0) === key) {
      const group = key >= 0 && key < this.direct.length ? this.direct[key | 0] - 1 : -1;
      return group >= 0 ? group : this.#integerGroup(key | 0, adds);
    }
    return typeof key === 'string' ? this.#stringGroup(key, adds) : this.#otherGroup(key, adds);
  }

  /** Fills `groups` with the group ids of the first keys, and returns it. */
  groupsOf(given: ArrayLike<unknown>, adds: boolean, groups: Int32Array): Int32Array {
    const keys = (given instanceof Float64Array && asIntegers(given, groups.length)) || given;
    if (!(keys instanceof Int32Array)) this.#groupsOfValues(keys, adds, groups);
    else if (findDirectly(keys, this.direct, groups) < 0) this.#groupsOfMissing(keys, adds, groups);
    return groups;
  }

  #groupsOfValues(keys: ArrayLike<unknown>, adds: boolean, groups: Int32Array): void {
    for (let i = 0; i < groups.length; i++) groups[i] = this.groupOf(keys[i], adds);
  }

  #groupsOfMissing(keys: Int32Array, adds: boolean, groups: Int32Array): void {
    for (let start = 0; start < groups.length; start += PREFETCH_KEYS) {
      const end = Math.min(groups.length, start + PREFETCH_KEYS);
      prefetch(keys, start, end, this.#integers.cells, this.#integers.shift);
      for (let i = start; i < end; i++) if (groups[i] < 0) groups[i] = this.#integerGroup(keys[i], adds);
    }
  }

  #integerGroup(key: number, adds: boolean): number {
    const group = this.keys.length;
    const direct = this.direct;
    if (key >= 0 && key < direct.length) {
      if (direct[key] !== 0 || !adds) return direct[key] - 1;
      direct[key] = group + 1;
    } else {
      const { cells, shift } = this.#integers;
      let at = (Math.imul(key, GOLDEN) >>> shift) << 1;
      for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) if (cells[at] === key) return cells[at + 1] - 1;
      if (!adds) return -1;
      if (this.#integers.fill(at, key, group)) this.#growIntegers();
    }
    this.keys.push(key);
    return group;
  }

  /** Makes room in `direct` for keys that are known to be dense. */
  reserve(length: number): void {
    if (length <= this.direct.length) return;
    this.direct = grown(this.direct, length);
    this.#integers = this.#integers.rebuilt(this.#integers.bits, this.direct);
  }

  /** Lengthens the direct table if that would take in most of the hashed integers; otherwise doubles their cells. */
  #growIntegers(): void {
    const integers = this.#integers;
    const size = this.keys.length;
    const limit = Math.min(LONGEST_DIRECT, Math.max(SPARSEST_LARGE * size, Math.min(CACHED_DIRECT, SPARSEST * size)));
    const { count, largest } = integers.survey(limit);
    const length = Math.min(limit, Math.max(Math.ceil(largest * 1.05) + 1, 2 * this.direct.length));
    // Copying the table again for a small gain in length would take quadratic time.
    const lengthens = 2 * count > integers.count && length >= 1.25 * this.direct.length;
    if (lengthens) {
      const direct = zeroedTable(length);
      direct.set(this.direct);
      this.direct = direct;
    }
    const bits = lengthens ? Math.max(FIRST_BITS, 34 - Math.clz32(integers.count - count)) : integers.bits + 1;
    this.#integers = integers.rebuilt(bits, this.direct);
  }

  #stringGroup(key: string, adds: boolean): number {
    const hash = hashString(key);
    const { cells, shift } = this.#others;
    let at = (Math.imul(hash, GOLDEN) >>> shift) << 1;
    for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) {
      if (cells[at] === hash && this.keys.at(cells[at + 1] - 1) === key) return cells[at + 1] - 1;
    }
    return adds ? this.#addOther(at, hash, key.length < SHORTEST_VIEW ? key : detach(key)) : -1;
  }

  #otherGroup(key: unknown, adds: boolean): number {
    const hash = hashKey(key);
    const { cells, shift } = this.#others;
    let at = (Math.imul(hash, GOLDEN) >>> shift) << 1;
    for (; cells[at + 1] !== 0; at = (at + 2) & (cells.length - 1)) {
      if (cells[at] === hash && keysEqual(this.keys.at(cells[at + 1] - 1), key)) return cells[at + 1] - 1;
    }
    // The key may be part of a value that a reducer goes on to change.
    return adds ? this.#addOther(at, hash, copy(key)) : -1;
  }

  #addOther(at: number, hash: number, key: unknown): number {
    const group = this.keys.length;
    this.keys.push(key);
    if (this.#others.fill(at, hash, group)) this.#others = this.#others.rebuilt(this.#others.bits + 1, NO_DIRECT);
    return group;
  }

  get bytes(): number {
    return this.direct.byteLength + this.#integers.cells.byteLength + this.#others.cells.byteLength + this.keys.bytes;
  }
}

/** The result is negative if some key is missing. No read depends on another, so the processor waits for many cache misses at once. */
function findDirectly(keys: Int32Array, direct: Int32Array, groups: Int32Array): number {
  let signs = 0;
  for (let i = 0; i < groups.length; i++) {
    const key = keys[i];
    const group = key >= 0 && key < direct.length ? direct[key] - 1 : -1;
    groups[i] = group;
    signs |= group;
  }
  return signs;
}

/** An equal string that holds no larger one alive. */
function detach(text: string): string {
  return [text.slice(0, 1), text.slice(1)].join('');
}
