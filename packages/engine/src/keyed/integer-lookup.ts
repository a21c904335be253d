// The read-only key table of a join whose build keys are all 32-bit integers, as numbers or as BigInts. It is built in
// one go, when the range and the number of the keys are known, so it never grows.
//
// Keys that are not too sparse go into a bitmap over their range. Each word of 32 bits is stored next to the number of
// keys before it, so a key's rank takes one read, and a probe without a match ends there. A bitmap for six million ids
// takes 1.5 MB, and stays in the processor's cache. Sparser keys go into an open-addressing hash table.

import { type Column, hashKey, isTyped, Scratch, valuesOf, zeroedTable } from '@threadfold/codec';
import { GOLDEN, type IntegerType, integerKeysOf, PREFETCH_KEYS, prefetch } from './integer-keys.ts';

/** A bitmap is used for a range of up to so many values for each row, which take 32 bytes. */
const MAX_RANGE_PER_ROW = 128;
/** A bitmap for this range is small whatever the number of keys. */
const SMALL_RANGE = 1 << 14;
/** Ranges stay below this, so that an offset into one is a positive 32-bit integer. */
const MAX_RANGE = 1 << 30;

export type IntegerLookupData = { keyType: IntegerType } & (
  | {
      kind: 'bitmap';
      /** The key of the first bit. */
      base: number;
      /** Pairs of 32 bits, and the number of set bits before them. */
      bitmap: Int32Array;
      /** The group id of each key, in the order of the keys. */
      groupOfRank: Int32Array;
    }
  /** The cells are pairs of a key and its group id + 1. */
  | { kind: 'hash'; cells: Int32Array; shift: number }
);

export class IntegerLookup {
  readonly #groups = new Scratch();

  constructor(private readonly data: IntegerLookupData) {}

  /** Also returns each row's group id. The ids count the distinct keys in order of first appearance. */
  static build(keys: Int32Array, keyType: IntegerType): { lookup: IntegerLookup; groups: Int32Array; size: number } {
    const groups = new Int32Array(keys.length);
    const base = keys.length > 0 ? minOf(keys) : 0;
    const range = keys.length > 0 ? maxOf(keys) - base + 1 : 0;
    if (range <= Math.min(MAX_RANGE, SMALL_RANGE + MAX_RANGE_PER_ROW * keys.length)) {
      const bitmap = zeroedTable(2 * Math.ceil(range / 32));
      setBits(keys, base, bitmap);
      const groupOfRank = new Int32Array(countBits(bitmap)).fill(-1);
      findRanks(keys, base, bitmap, groups);
      const size = numberRanks(groups, groupOfRank);
      return { lookup: new IntegerLookup({ kind: 'bitmap', keyType, base, bitmap, groupOfRank }), groups, size };
    }
    // A small table is kept sparse, since each collision is a branch that the processor cannot predict.
    const shift = Math.clz32(keys.length - 1) - (keys.length < 1 << 12 ? 3 : 1);
    const cells = zeroedTable(2 * 2 ** (32 - shift));
    const size = insertHashed(keys, cells, shift, groups);
    return { lookup: new IntegerLookup({ kind: 'hash', keyType, cells, shift }), groups, size };
  }

  toData(): IntegerLookupData {
    return this.data;
  }

  /** The group id of each key, or -1. */
  find(keys: Column, length: number): Int32Array {
    if (isTyped(keys) && keys.type === 'nullable') return withoutRows(this.find(keys.inner, length), keys.marks);
    const { keyType } = this.data;
    const whole = integerKeysOf(keys, length);
    if (whole?.type === keyType) return this.#findIntegers(whole.integers, length);
    const integers = new Int32Array(length);
    const misfits = fromValues(valuesOf(keys, length), keyType, integers);
    return withoutRows(this.#findIntegers(integers, length), misfits);
  }

  #findIntegers(keys: Int32Array, length: number): Int32Array {
    const [{ data }, groups] = [this, this.#groups.take(length)];
    if (data.kind === 'bitmap') {
      findRanks(keys, data.base, data.bitmap, groups);
      if (data.groupOfRank.length > 0) ranksToGroups(groups, data.groupOfRank);
      return groups;
    }
    for (let start = 0; start < length; start += PREFETCH_KEYS) {
      const end = Math.min(length, start + PREFETCH_KEYS);
      prefetch(keys, start, end, data.cells, data.shift);
      findHashed(keys, start, end, data.cells, data.shift, groups);
    }
    return groups;
  }
}

// Each step is its own loop over the batch, so that the processor overlaps the cache misses of many keys.

function minOf(keys: Int32Array): number {
  let min = keys[0];
  for (let i = 1; i < keys.length; i++) if (keys[i] < min) min = keys[i];
  return min;
}

function maxOf(keys: Int32Array): number {
  let max = keys[0];
  for (let i = 1; i < keys.length; i++) if (keys[i] > max) max = keys[i];
  return max;
}

function popCount(bits: number): number {
  const pairs = (bits - ((bits >>> 1) & 0x55555555)) | 0;
  const nibbles = ((pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333)) | 0;
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

function setBits(keys: Int32Array, base: number, bitmap: Int32Array): void {
  for (let i = 0; i < keys.length; i++) {
    const offset = (keys[i] - base) | 0;
    bitmap[(offset >>> 5) << 1] |= 1 << offset;
  }
}

/** Fills in the number of set bits before each word, and returns the total. */
function countBits(bitmap: Int32Array): number {
  let count = 0;
  for (let at = 0; at < bitmap.length; at += 2) {
    bitmap[at + 1] = count;
    count += popCount(bitmap[at]);
  }
  return count;
}

/** The rank of a key that is missing is -1. The bit is used as a mask, because a branch on it cannot be predicted. */
function findRanks(keys: Int32Array, base: number, bitmap: Int32Array, ranks: Int32Array): void {
  for (let i = 0; i < ranks.length; i++) {
    const offset = (keys[i] - base) | 0;
    const at = (offset >>> 5) << 1;
    let rank = -1;
    if (at < bitmap.length) {
      // The key's own bit becomes the sign, and those of larger keys are shifted out.
      const bits = bitmap[at] << ~offset;
      rank = (bitmap[at + 1] + popCount(bits) - 1) | (~bits >> 31);
    }
    ranks[i] = rank;
  }
}

/** Replaces each rank by a group id, in order of first appearance, and returns the number of groups. */
function numberRanks(ranks: Int32Array, groupOfRank: Int32Array): number {
  let size = 0;
  for (let i = 0; i < ranks.length; i++) {
    if (groupOfRank[ranks[i]] < 0) groupOfRank[ranks[i]] = size++;
    ranks[i] = groupOfRank[ranks[i]];
  }
  return size;
}

function ranksToGroups(ranks: Int32Array, groupOfRank: Int32Array): void {
  for (let i = 0; i < ranks.length; i++) {
    const missing = ranks[i] >> 31;
    ranks[i] = groupOfRank[ranks[i] & ~missing] | missing;
  }
}

function insertHashed(keys: Int32Array, cells: Int32Array, shift: number, groups: Int32Array): number {
  let size = 0;
  for (let i = 0; i < keys.length; i++) {
    let at = (Math.imul(keys[i], GOLDEN) >>> shift) << 1;
    while (cells[at + 1] !== 0 && cells[at] !== keys[i]) at = (at + 2) & (cells.length - 1);
    if (cells[at + 1] === 0) cells[at + 1] = ++size;
    cells[at] = keys[i];
    groups[i] = cells[at + 1] - 1;
  }
  return size;
}

function findHashed(
  keys: Int32Array,
  start: number,
  end: number,
  cells: Int32Array,
  shift: number,
  groups: Int32Array,
): void {
  for (let i = start; i < end; i++) {
    let at = (Math.imul(keys[i], GOLDEN) >>> shift) << 1;
    while (cells[at] !== keys[i] && cells[at + 1] !== 0) at = (at + 2) & (cells.length - 1);
    groups[i] = cells[at + 1] - 1;
  }
}

function withoutRows(groups: Int32Array, flags: Uint8Array): Int32Array {
  for (let i = 0; i < groups.length; i++) if (flags[i] !== 0) groups[i] = -1;
  return groups;
}

/** Converts keys to `integers`, and flags those that are not 32-bit integers of the table's type. */
function fromValues(keys: ArrayLike<unknown>, keyType: IntegerType, integers: Int32Array): Uint8Array {
  const misfits = new Uint8Array(integers.length);
  for (let i = 0; i < integers.length; i++) {
    const key = keys[i];
    const number = typeof key === keyType ? Number(key) : Number.NaN;
    integers[i] = number;
    if (integers[i] === number) continue;
    misfits[i] = 1;
    // Hashing throws for a value that cannot be a key, as it does in every other table.
    hashKey(key);
  }
  return misfits;
}
