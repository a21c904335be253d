// Turns the plain buffers that the Arrow and Avro readers produce into the engine's columns. Where a function takes
// `nulls`, a 1 marks a row whose bytes mean nothing, and must not cause an error.
import { isAscii, isUtf8 } from 'node:buffer';
import { type Column, isTyped, Mark, wordsOf } from '@threadfold/codec';
import { check } from '../storage/errors.ts';
import type { Kind } from './kinds.ts';
import type { ValueRules } from './value-rules.ts';

const WORD = 2 ** 32;
const LATEST_TIME = 8.64e15;

export function withNulls(column: Column, nulls: Uint8Array | undefined): Column {
  if (!nulls) return column;
  if (Array.isArray(column)) return column.map((value, row) => (nulls[row] ? null : value));
  if (!isTyped(column) || column.type !== 'nullable') return { type: 'nullable', marks: nulls, inner: column };
  return { ...column, marks: nulls.map((mark, row) => mark || column.marks[row]) };
}

/** A column of arbitrary values, which are computed only for the rows that are not null. */
export function valuesWhere(
  length: number,
  nulls: Uint8Array | undefined,
  valueAt: (row: number) => unknown,
): unknown[] {
  const values: unknown[] = new Array(length);
  for (let row = 0; row < length; row++) values[row] = nulls?.[row] === Mark.null ? null : valueAt(row);
  return values;
}

/** Gives integers the type that their column has in the whole table. A `Float64Array` holds unsigned ones of 32 bits. */
export function integerColumn(
  integers: Int32Array | Float64Array | BigInt64Array,
  nulls: Uint8Array | undefined,
  rules: ValueRules,
  kind: Kind,
): Column {
  const isWide = integers instanceof BigInt64Array;
  const convert = rules.forInteger(isWide ? 'int64' : 'int32', kind);
  if (!convert) return integers;
  const numbers = isWide && typeof kind !== 'object' && safeNumbersOf(wordsOf(integers), 2);
  return numbers || valuesWhere(integers.length, nulls, (row) => convert(integers[row]));
}

/** Reads little-endian integers of `width` words each. Undefined if one is too large for a number to hold it exactly. */
export function safeNumbersOf(words: Int32Array, width: number): Float64Array | undefined {
  if (width === 1) return new Float64Array(words);
  const numbers = new Float64Array(words.length / width);
  for (let row = 0, at = 0; row < numbers.length; row++, at += width) {
    const high = words[at + 1];
    if ((high << 10) >> 10 !== high) return undefined;
    for (let word = 2; word < width; word++) if (words[at + word] !== high >> 31) return undefined;
    numbers[row] = high * WORD + (words[at] >>> 0);
  }
  return numbers;
}

/** Cuts times to milliseconds, downwards. A time beyond the range of `Date` gives an invalid one. */
export function timeColumn(ticks: BigInt64Array, ticksPerSecond: number): Column {
  const [words, times] = [wordsOf(ticks), new Float64Array(ticks.length)];
  const [divisor, factor] = ticksPerSecond < 1000 ? [1, 1000] : [ticksPerSecond / 1000, 1];
  for (let row = 0; row < times.length; row++) {
    // This is long division in base 2^32, since nanoseconds since 1970 have too many digits for a double.
    const high = Math.floor(words[2 * row + 1] / divisor);
    const rest = (words[2 * row + 1] - high * divisor) * WORD + (words[2 * row] >>> 0);
    times[row] = validTime((high * WORD + Math.floor(rest / divisor)) * factor);
  }
  return { type: 'date', times };
}

export function dayColumn(days: Int32Array): Column {
  const times = new Float64Array(days.length);
  for (let row = 0; row < days.length; row++) times[row] = validTime(days[row] * 86_400_000);
  return { type: 'date', times };
}

const validTime = (time: number) => (Math.abs(time) <= LATEST_TIME ? time : NaN);

/** String `n` is the UTF-8 bytes from `bounds[n]` up to `bounds[n + 1]`, and the strings fill `bytes`. */
export function stringColumn(bytes: Buffer, bounds: Int32Array, nulls: Uint8Array | undefined): Column {
  const ascii = isAscii(bytes);
  const startsCharacter = (at: number) => bytes[at] >> 6 !== 2;
  if (ascii || (isUtf8(bytes) && bounds.every(startsCharacter)))
    return { type: 'text', bytes, starts: bounds, ends: bounds.subarray(1), ascii };
  return valuesWhere(bounds.length - 1, nulls, (row) => checkedText(bytes.subarray(bounds[row], bounds[row + 1])));
}

export function checkedText(bytes: Buffer): string {
  check(isUtf8(bytes), 'a string is not UTF-8');
  return bytes.toString();
}

export const uuidText = (bytes: Buffer) => bytes.toString('hex').replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
