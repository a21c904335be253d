import { asText, type Column, isTyped, Mark, shred, type TextColumn, valuesOf, wordsOf } from '@threadfold/codec';
import type { Directions } from '../plan.ts';
import { compareInOrder, isAscending } from './directions.ts';
import { forEachTie, radixSort } from './radix-sort.ts';

/**
 * Sorts rows that are tied so far by one part of their keys, and passes each run of remaining ties to `next`. `flip` is
 * XORed into the sort words: 0 sorts in ascending order, and -1 in descending order.
 */
type Sorter = (rows: Int32Array, flip: number, next: Next) => void;
type Next = ((tied: Int32Array) => void) | undefined;

/**
 * The positions of the keys in sorted order. Equal keys keep their order, in both directions. Typed keys are sorted a
 * word at a time, and only ties are looked at further. If `keysSorted`, the keys themselves have been put in that order,
 * which saves fetching each from its old place.
 */
export function sortedPositions(
  keys: Column,
  length: number,
  ascending: Directions,
): { positions: Int32Array; keysSorted: boolean } {
  const positions = new Int32Array(length);
  for (let i = 0; i < length; i++) positions[i] = i;
  const flip = isAscending(ascending) ? 0 : -1;
  if (
    (keys instanceof Int32Array || keys instanceof Float64Array) &&
    sortIntegers(keys.subarray(0, length), positions, flip)
  )
    return { positions, keysSorted: true };
  const sorter = sorterOf(shred(keys, length), length, ascending);
  if (sorter) sorter(positions, flip, undefined);
  else sortByComparison(valuesOf(keys, length), positions, ascending);
  return { positions, keysSorted: false };
}

/**
 * Undefined if the keys have to be compared as values, which also finds out whether they have an order at all. The
 * sorter reverses `flip` for the parts of a tuple whose direction differs from that of the first part.
 */
function sorterOf(column: Column, length: number, directions: Directions = true): Sorter | undefined {
  if (column instanceof Int32Array) return byWord((row) => column[row] ^ 0x80000000);
  if (column instanceof Float64Array) return byNumber(column);
  if (column instanceof BigInt64Array) {
    const words = wordsOf(column);
    return inTurn([byWord((row) => words[2 * row + 1] ^ 0x80000000), byWord((row) => words[2 * row])]);
  }
  if (!isTyped(column)) {
    const text = asText(column, length);
    return text && byText(text);
  }
  switch (column.type) {
    case 'boolean':
      return byWord((row) => column.flags[row]);
    case 'date':
      return byNumber(column.times);
    case 'text':
      return byText(column);
    case 'coded': {
      const { codes, dictionary } = column;
      if (2 * dictionary.size > length) return byText(dictionary.textOf(codes, length));
      const ranks = new Int32Array(dictionary.size);
      for (const [rank, code] of sortedPositions(dictionary.entries, dictionary.size, true).positions.entries())
        ranks[code] = rank;
      return byWord((row) => ranks[codes[row]]);
    }
    case 'nullable': {
      const [{ marks }, inner] = [column, sorterOf(column.inner, length, directions)];
      const byMark = byWord((row) => Mark.undefined - marks[row]);
      return (
        inner &&
        ((rows, flip, next) =>
          byMark(rows, flip, (tied) => (marks[tied[0]] === 0 ? inner(tied, flip, next) : next?.(tied))))
      );
    }
    case 'parts': {
      const sorters = column.names ? [] : column.parts.map((part) => sorterOf(part, length));
      if (sorters.length === 0 || !sorters.every((sorter) => sorter !== undefined)) return undefined;
      const first = isAscending(directions);
      return inTurn(sorters.map((sorter, n) => (isAscending(directions, n) === first ? sorter : reversed(sorter))));
    }
    case 'list':
    case 'variants':
    case 'typedArrays':
      return undefined;
  }
}

function inTurn(sorters: Sorter[]): Sorter {
  return sorters.reduceRight(
    (later, sorter) => (rows, flip, next) => sorter(rows, flip, (tied) => later(tied, flip, next)),
  );
}

/** Only this part is reversed: `inTurn` gives the later parts the flip that it was itself given. */
function reversed(sorter: Sorter): Sorter {
  return (rows, flip, next) => sorter(rows, ~flip, next);
}

function sortByComparison(keys: ArrayLike<unknown>, rows: Int32Array, directions: Directions): void {
  rows.set(Array.from(rows).sort((a, b) => compareInOrder(keys[a], keys[b], directions)));
}

/** By a word that is read as unsigned. */
function byWord(wordAt: (row: number) => number): Sorter {
  return (rows, flip, next) => {
    const words = new Int32Array(rows.length);
    for (let i = 0; i < rows.length; i++) words[i] = wordAt(rows[i]) ^ flip;
    radixSort(words, rows);
    if (next) forEachTie(words, (start, end) => next(rows.subarray(start, end)));
  };
}

/** Read as an unsigned integer, a double sorts rightly once a negative one's bits, or another's sign, are flipped. */
function byNumber(numbers: Float64Array): Sorter {
  const words = wordsOf(numbers);
  // All NaNs are one, and so are both zeros.
  const high = (row: number) => (Number.isNaN(numbers[row]) ? 0x7ff80000 : numbers[row] === 0 ? 0 : words[2 * row + 1]);
  return inTurn([
    byWord((row) => high(row) ^ ((high(row) >> 31) | 0x80000000)),
    byWord((row) => (Number.isNaN(numbers[row]) ? 0 : words[2 * row] ^ (high(row) >> 31))),
  ]);
}

/**
 * The rank of each UTF-8 byte in JavaScript's string order, with 0 for the end of a string. UTF-16 puts the characters
 * that start with 0xee or 0xef after those that take four bytes.
 */
export const BYTE_RANKS = new Uint8Array(256).map((_, byte) => (byte === 0xee || byte === 0xef ? byte + 8 : byte + 1));

/** By the first four bytes, then each run of ties by the next four, and so on. */
function byText({ bytes, starts, ends }: TextColumn): Sorter {
  return (all, flip, next) => {
    const pending = [{ rows: all, offset: 0 }];
    for (let task = pending.pop(); task; task = pending.pop()) {
      const { rows, offset } = task;
      const words = new Int32Array(rows.length);
      for (let i = 0; i < rows.length; i++) {
        const [start, end] = [starts[rows[i]] + offset, ends[rows[i]]];
        let word = 0;
        for (let at = start; at < start + 4; at++) word = (word << 8) | (at < end ? BYTE_RANKS[bytes[at]] : 0);
        words[i] = word ^ flip;
      }
      radixSort(words, rows);
      forEachTie(words, (start, end) => {
        const tied = rows.subarray(start, end);
        let hasEnded = true;
        for (let i = 0; hasEnded && i < tied.length; i++) hasEnded = ends[tied[i]] - starts[tied[i]] <= offset + 4;
        if (hasEnded) next?.(tied);
        else pending.push({ rows: tied, offset: offset + 4 });
      });
    }
  };
}

/** Sorts in place if the numbers are integers within 2^32 of each other, which each fit one word. */
function sortIntegers(numbers: Int32Array | Float64Array, positions: Int32Array, flip: number): boolean {
  let least = Infinity;
  let most = -Infinity;
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i];
    if (!Number.isSafeInteger(number) || (number === 0 && 1 / number < 0)) return false;
    if (number < least) least = number;
    if (number > most) most = number;
  }
  if (most - least > 0xffffffff) return false;
  const words = new Int32Array(numbers.length);
  for (let i = 0; i < numbers.length; i++) words[i] = (numbers[i] - least) ^ flip;
  radixSort(words, positions);
  for (let i = 0; i < numbers.length; i++) numbers[i] = least + ((words[i] ^ flip) >>> 0);
  return true;
}
