// A runtime join filter: a compact set of the keys on one side of a join, with which the other side drops rows early.
// It may pass a key that it does not hold, but never drops one that it holds.
//
// Integer keys in a narrow range get an exact bitmap. All others get a blocked Bloom filter, in which a key sets three
// bits of one word. Integers, and tuples of numbers, are hashed by their low 32 bits, which costs far less than the
// hash that places keys.
import { type Column, hashesOf, isTyped, Scratch, shred, valuesOf, wordsOf } from '@threadfold/codec';

/** Each batch of keys, with its number of rows. */
export type KeyColumns = (readonly [keys: Column, length: number])[];

export interface BuiltKeyFilter {
  bytes: Uint8Array;
  /** Set if every key is an integer. A scan can then skip row groups. */
  range?: { min: number; max: number };
}

/** The bytes start with three doubles: the kind of filter, a bitmap's smallest key, and the number of bits. */
const HEADER_BYTES = 24;
const Kind = { bitmap: 0, integerBloom: 1, bloom: 2, tupleBloom: 3 };
const BLOOM_BITS_PER_KEY = 12;
/** With few keys, a single false positive may make a scan decode a page of every column, so those get a sparse filter. */
const MIN_BLOOM_BITS = 1 << 19;
/** A bitmap of up to 8 MB is always cheap enough. A larger one must not take more than this many bits for each key. */
const [CHEAP_BITMAP_BITS, MAX_BITMAP_BITS_PER_KEY] = [1 << 26, 64];

const scratch = new Scratch();

/** A Bloom filter has a power of two of words, so that the top bits of a product choose one. */
const wordOf = (hash: number, words: number) => Math.imul(hash, 0x9e3779b1 | 0) >>> (Math.clz32(words) + 1);
const bitsOf = (hash: number) => (1 << hash) | (1 << (hash >>> 5)) | (1 << (hash >>> 10));

export function buildKeyFilter(columns: KeyColumns): BuiltKeyFilter {
  const count = columns.reduce((total, [, length]) => total + length, 0);
  const numbers = columns.map(([keys, length]) => (isTyped(keys) ? [Number.NaN] : numbersOf(keys, length)));
  const range = integerRangeOf(numbers);
  const span = range ? range.max - range.min + 1 : Infinity;
  const isBitmap = range !== undefined && span <= Math.max(CHEAP_BITMAP_BITS, MAX_BITMAP_BITS_PER_KEY * count);
  const bits = isBitmap ? span : Math.max(MIN_BLOOM_BITS, 2 ** Math.ceil(Math.log2(BLOOM_BITS_PER_KEY * count)));
  // Every task fetches the filter, and shared memory reaches a thread without a copy.
  const bytes = new Uint8Array(new SharedArrayBuffer(HEADER_BYTES + 4 * Math.ceil(bits / 32)));
  const areTuples = count > 0 && columns.every(([keys]) => partsOf(keys)?.every((part) => ArrayBuffer.isView(part)));
  const kind = isBitmap ? Kind.bitmap : range ? Kind.integerBloom : areTuples ? Kind.tupleBloom : Kind.bloom;
  new Float64Array(bytes.buffer, 0, 3).set([kind, range?.min ?? 0, bits]);
  // The zeros are written to save page faults, as in `zeroedTable`.
  const words = new Int32Array(bytes.buffer, HEADER_BYTES).fill(0);
  if (isBitmap) for (const some of numbers) setBits(words, some, range.min);
  else for (const [keys, length] of columns) addHashes(words, bloomHashesOf(kind, keys, length) as Int32Array);
  return { bytes, range };
}

function setBits(words: Int32Array, numbers: ArrayLike<number>, min: number): void {
  for (let i = 0; i < numbers.length; i++) words[(numbers[i] - min) >>> 5] |= 1 << (numbers[i] - min);
}

function addHashes(words: Int32Array, hashes: Int32Array): void {
  for (let i = 0; i < hashes.length; i++) words[wordOf(hashes[i], words.length)] |= bitsOf(hashes[i]);
}

const partsOf = (keys: Column) => (isTyped(keys) && keys.type === 'parts' && !keys.names ? keys.parts : undefined);

/** Undefined if the filter is of tuples, and the keys are not all tuples. */
function bloomHashesOf(kind: number, keys: Column, length: number): Int32Array | undefined {
  if (kind === Kind.bloom) return hashesOf(keys, length);
  const parts = kind === Kind.integerBloom ? [keys] : partsOf(shred(keys, length));
  if (!parts) return undefined;
  const hashes = scratch.take(length).fill(0);
  for (const part of parts) mixInto(hashes, ...lowWordsOf(part, length));
  return hashes;
}

/** Every `stride`th number has the low 32 bits of one value. A value that is no number or BigInt may give any. */
function lowWordsOf(column: Column, length: number): [lows: ArrayLike<number>, stride: number] {
  if (isTyped(column) && column.type === 'nullable') return lowWordsOf(column.inner, length);
  if (column instanceof BigInt64Array) return [wordsOf(column), 2];
  // Converting a long BigInt to a number would round its low bits away.
  const shortened = (value: unknown) => (typeof value === 'bigint' ? BigInt.asIntN(32, value) : value);
  return [numbersOf(Array.isArray(column) ? column.map(shortened) : column, length), 1];
}

function mixInto(hashes: Int32Array, lows: ArrayLike<number>, stride: number): void {
  for (let i = 0; i < hashes.length; i++) {
    const product = Math.imul(hashes[i] ^ lows[stride * i], 0x85ebca6b | 0);
    hashes[i] = product ^ (product >>> 15);
  }
}

function integerRangeOf(columns: ArrayLike<number>[]): BuiltKeyFilter['range'] {
  let [min, max] = [Infinity, -Infinity];
  for (const numbers of columns) {
    for (let i = 0; i < numbers.length; i++) {
      if (!Number.isSafeInteger(numbers[i])) return undefined;
      if (numbers[i] < min) min = numbers[i];
      if (numbers[i] > max) max = numbers[i];
    }
  }
  return min <= max ? { min, max } : undefined;
}

/** Each number or BigInt as a number, and anything else as NaN. A null row of a nullable column may give any number. */
function numbersOf(column: Column, length: number): ArrayLike<number> {
  if (column instanceof Int32Array || column instanceof Float64Array) return column.subarray(0, length);
  if (isTyped(column) && column.type === 'nullable') return numbersOf(column.inner, length);
  const numbers = new Float64Array(length);
  if (isTyped(column)) return numbers.fill(Number.NaN);
  if (column instanceof BigInt64Array) {
    const words = wordsOf(column);
    for (let i = 0; i < length; i++) numbers[i] = words[2 * i + 1] * 2 ** 32 + (words[2 * i] >>> 0);
    return numbers;
  }
  const values = valuesOf(column, length);
  for (let i = 0; i < length; i++)
    numbers[i] = typeof values[i] === 'number' || typeof values[i] === 'bigint' ? Number(values[i]) : Number.NaN;
  return numbers;
}

export class KeyFilter {
  readonly #kind: number;
  readonly #min: number;
  readonly #bits: number;
  readonly #words: Int32Array;

  constructor(given: Uint8Array) {
    const { buffer, byteOffset, length } = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
    [this.#kind, this.#min, this.#bits] = new Float64Array(buffer, byteOffset, 3);
    this.#words = new Int32Array(buffer, byteOffset + HEADER_BYTES, (length - HEADER_BYTES) / 4);
  }

  /** Appends `first + i` to the `count` positions in `kept` for each key `i` that passes, and gives the new count. */
  probe(keys: Column, length: number, first: number, kept: Int32Array, count: number): number {
    if (this.#kind !== Kind.bitmap) {
      const hashes = bloomHashesOf(this.#kind, keys, length);
      if (hashes) return probeBloom(this.#words, hashes, first, kept, count);
      for (let i = 0; i < length; i++) kept[count + i] = first + i;
      return count + length;
    }
    // `| 0` tells V8 that the header's doubles are integers here, which keeps floating point out of the loop.
    if (keys instanceof BigInt64Array && this.#min >= 0 && this.#min + this.#bits < 2 ** 31)
      return probeBitmapByWords(this.#words, this.#min | 0, this.#bits | 0, wordsOf(keys), length, first, kept, count);
    return probeBitmap(this.#words, this.#min, this.#bits, numbersOf(keys, length), first, kept, count);
  }
}

// Each loop writes every position and advances the count by the outcome, because a branch would often be mispredicted.

function probeBloom(words: Int32Array, hashes: Int32Array, first: number, kept: Int32Array, start: number): number {
  let count = start;
  for (let i = 0; i < hashes.length; i++) {
    const missing = ~words[wordOf(hashes[i], words.length)] & bitsOf(hashes[i]);
    kept[count] = first + i;
    count += 1 + ((missing | -missing) >> 31);
  }
  return count;
}

function probeBitmap(
  words: Int32Array,
  min: number,
  bits: number,
  numbers: ArrayLike<number>,
  first: number,
  kept: Int32Array,
  start: number,
): number {
  let count = start;
  for (let i = 0; i < numbers.length; i++) {
    const bit = numbers[i] - min;
    kept[count] = first + i;
    if (bit >= 0 && bit < bits) count += (words[bit >>> 5] >>> bit) & 1;
  }
  return count;
}

/** Reads only the low word of each 64-bit key. A larger key may pass by mistake, which is allowed. */
function probeBitmapByWords(
  words: Int32Array,
  min: number,
  bits: number,
  keyWords: Int32Array,
  length: number,
  first: number,
  kept: Int32Array,
  start: number,
): number {
  let count = start;
  for (let i = 0; i < length; i++) {
    const bit = (keyWords[2 * i] - min) | 0;
    kept[count] = first + i;
    if (bit >= 0 && bit < bits) count += (words[bit >>> 5] >>> bit) & 1;
  }
  return count;
}
