import {
  asText,
  type CodedColumn,
  type Column,
  copyBytes,
  Dictionary,
  isTyped,
  SLACK,
  type TextColumn,
  valuesOf,
  viewOf,
  WordTable,
  wordsOf,
} from '@threadfold/codec';
import { unscaledNumber, unscaledOf } from '../sink/decimals.ts';
import { type DecimalType, digitsOf, isDecimal, type LeafType } from '../sink/schema.ts';
import { DAY_MS, fitsFloat32, fitsInteger, INTEGER_BITS } from '../sink/stored-values.ts';
import { packBits } from './run-encoder.ts';
import { physicalTypeOf, WIDE_DECIMAL_BYTES } from './schema.ts';

/** After so many values, a column in which nearly all were new is written plain. */
const TRIAL = 1 << 13;
const NEARLY_ALL = 0.98;

/** The values of a column chunk that has no nulls, as its pages hold them. */
export interface FlatValues {
  /** In the plain encoding: all values or, if there are `indexes`, the distinct ones. */
  plain: Uint8Array;
  entries: number;
  indexes?: Int32Array;
  statistics: { min_value?: Bound; max_value?: Bound; nan_count?: bigint };
}
type Bound = number | bigint | string | boolean | Uint8Array;

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView) => new Uint8Array(buffer, byteOffset, byteLength);
const isTooVaried = (distinct: number, seen: number, length: number) =>
  2 * distinct > length || (seen >= TRIAL && distinct > NEARLY_ALL * seen);

/**
 * Undefined unless the column is in a typed form that holds only values of this type. The values of a type that users
 * cannot declare, and of `'bytes'` and `'json'`, must have passed `storedValue`.
 */
export function flatValues(column: Column, length: number, type: LeafType): FlatValues | undefined {
  const isNumbers = column instanceof Int32Array || column instanceof Float64Array;
  const numbers = isNumbers ? column.subarray(0, length) : undefined;
  const typed = isTyped(column) ? column : undefined;
  const times = typed?.type === 'date' ? typed.times.subarray(0, length) : undefined;
  if (isDecimal(type))
    return (numbers && shortDecimals(numbers, type)) ?? decimals(valuesOf(column, length), length, type);
  switch (type) {
    case 'number':
      return numbers && fixedWidth(new Float64Array(numbers), 2, boundsOf(numbers, true));
    case 'float32': {
      const floats = numbers?.every(fitsFloat32) ? new Float32Array(numbers) : undefined;
      return floats && fixedWidth(floats, 1, boundsOf(new Float64Array(floats), true));
    }
    case 'uint32':
      return numbers && fixedWidth(new Uint32Array(numbers), 1, boundsOf(numbers, false));
    case 'uint64':
      return column instanceof BigInt64Array ? bigInts(column.subarray(0, length), true) : undefined;
    case 'int8':
    case 'int16':
    case 'int32':
      return numbers && shortIntegers(numbers, INTEGER_BITS[type]);
    case 'day':
      return (
        times &&
        shortIntegers(
          times.map((time) => time / DAY_MS),
          32,
        )
      );
    case 'date':
      return times && wholeNumbers(times);
    case 'timestamp':
    case 'local timestamp':
      return times && microseconds(times);
    case 'timestamp in microseconds':
    case 'local timestamp in microseconds':
    case 'bigint':
      return column instanceof BigInt64Array ? bigInts(column.subarray(0, length)) : numbers && wholeNumbers(numbers);
    case 'boolean':
      return typed?.type === 'boolean' ? flags(new Int32Array(typed.flags.subarray(0, length))) : undefined;
    case 'bytes':
      return binaries(column as Uint8Array[], length);
    case 'json':
    case 'string': {
      if (typed?.type === 'coded') return codedStrings(typed, length);
      const text = typed?.type === 'text' ? typed : asText(column, length);
      return text && strings(text, length);
    }
  }
}

function boundsOf(numbers: Int32Array | Float64Array, areFloats: boolean): FlatValues['statistics'] {
  let [min, max, nans] = [Infinity, -Infinity, 0];
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i];
    if (number < min) min = number;
    if (number > max) max = number;
    if (Number.isNaN(number)) nans++;
  }
  if (!areFloats) return { min_value: min, max_value: max };
  // The format asks for the zero that is sure to be a bound.
  return { ...(min <= max && { min_value: min || -0, max_value: max || 0 }), nan_count: BigInt(nans) };
}

function fixedWidth(items: ArrayBufferView, width: number, statistics: FlatValues['statistics']): FlatValues {
  const words = new Int32Array(items.buffer, items.byteOffset, items.byteLength / 4);
  const length = words.length / width;
  const [table, indexes] = [new WordTable(2), new Int32Array(length)];
  const pairs = width === 2 ? words : wordsOf(new Float64Array(words));
  for (let start = 0; start < length; start += TRIAL) {
    const end = Math.min(length, start + TRIAL);
    indexes.set(table.idsOf(pairs.subarray(2 * start), end - start, true), start);
    if (isTooVaried(table.size, end, length)) return { plain: bytesOf(words), entries: length, statistics };
  }
  const distinct = new Float64Array(table.rows.buffer, 0, table.size);
  return {
    plain: bytesOf(width === 2 ? distinct : new Int32Array(distinct)),
    entries: table.size,
    indexes,
    statistics,
  };
}

function shortIntegers(numbers: Int32Array | Float64Array, bits: number): FlatValues | undefined {
  for (let i = 0; i < numbers.length; i++) if (!fitsInteger(numbers[i], bits)) return undefined;
  return fixedWidth(new Int32Array(numbers), 1, boundsOf(numbers, false));
}

/** Beyond the year 2255, a double cannot count microseconds. */
function microseconds(times: Float64Array): FlatValues | undefined {
  if (times.some(Number.isNaN)) return undefined;
  return (
    wholeNumbers(times.map((time) => time * 1000)) ?? bigInts(BigInt64Array.from(times, (time) => BigInt(time) * 1000n))
  );
}

/** Makes no BigInt for each value. Undefined unless every number is short, and fits. */
function shortDecimals(numbers: Int32Array | Float64Array, type: DecimalType): FlatValues | undefined {
  const { precision, scale } = digitsOf(type);
  const [unscaled, factor, limit] = [new Float64Array(numbers.length), 10 ** scale, 10 ** precision];
  for (let i = 0; i < numbers.length; i++) {
    unscaled[i] = unscaledNumber(numbers[i], factor);
    if (!(Math.abs(unscaled[i]) < limit)) return undefined;
  }
  const physical = physicalTypeOf(type);
  const values =
    physical === 'INT32' ? shortIntegers(unscaled, 32) : physical === 'INT64' ? wholeNumbers(unscaled) : undefined;
  // The footer's writer takes a BigInt for an unscaled value, and would scale a number.
  const [min_value, max_value] = values ? Object.values(values.statistics).map((bound) => BigInt(bound as number)) : [];
  return values && { ...values, statistics: { min_value, max_value } };
}

function decimals(values: ArrayLike<unknown>, length: number, type: DecimalType): FlatValues | undefined {
  const unscaled = Array.from({ length }, (_, row) => unscaledOf(values[row], type));
  if (!unscaled.every((value) => value !== undefined)) return undefined;
  const [min_value, max_value] = extremes(length, (a, b) => unscaled[a] < unscaled[b]).map((row) => unscaled[row]);
  const [physical, statistics] = [physicalTypeOf(type), { min_value, max_value }];
  if (physical === 'INT32') return fixedWidth(Int32Array.from(unscaled, Number), 1, statistics);
  if (physical === 'INT64') return fixedWidth(BigInt64Array.from(unscaled), 2, statistics);
  const plain = Buffer.alloc(WIDE_DECIMAL_BYTES * length);
  for (const [row, value] of unscaled.entries()) {
    plain.writeBigInt64BE(value >> 64n, WIDE_DECIMAL_BYTES * row);
    plain.writeBigUInt64BE(BigInt.asUintN(64, value), WIDE_DECIMAL_BYTES * row + 8);
  }
  return { plain, entries: length, statistics };
}

function wholeNumbers(numbers: Int32Array | Float64Array): FlatValues | undefined {
  const words = new Int32Array(2 * numbers.length);
  for (let i = 0; i < numbers.length; i++) {
    if (!Number.isSafeInteger(numbers[i])) return undefined;
    words[2 * i] = numbers[i];
    words[2 * i + 1] = Math.floor(numbers[i] / 2 ** 32);
  }
  return bigInts(new BigInt64Array(words.buffer));
}

function bigInts(integers: BigInt64Array, areUnsigned = false): FlatValues {
  const words = wordsOf(integers);
  // Flipping the sign bit makes a signed comparison an unsigned one.
  const flip = areUnsigned ? 1 << 31 : 0;
  const isLess = (a: number, b: number) =>
    (words[2 * a + 1] ^ flip) < (words[2 * b + 1] ^ flip) ||
    (words[2 * a + 1] === words[2 * b + 1] && words[2 * a] >>> 0 < words[2 * b] >>> 0);
  const [min, max] = extremes(integers.length, isLess);
  return fixedWidth(integers, 2, { min_value: integers[min], max_value: integers[max] });
}

function extremes(length: number, isLess: (a: number, b: number) => boolean): [number, number] {
  let [min, max] = [0, 0];
  for (let i = 1; i < length; i++) {
    if (isLess(i, min)) min = i;
    else if (isLess(max, i)) max = i;
  }
  return [min, max];
}

function flags(values: Int32Array): FlatValues {
  const plain = new Uint8Array(Math.ceil(values.length / 8));
  packBits(values, 0, values.length, 1, plain, 0);
  return {
    plain,
    entries: values.length,
    statistics: { min_value: !values.includes(0), max_value: values.includes(1) },
  };
}

function codedStrings({ codes, dictionary }: CodedColumn, length: number): FlatValues {
  const table = new WordTable(1);
  const indexes = table.idsOf(codes, length, true);
  if (2 * table.size > length) return plainStrings(dictionary.textOf(codes, length), length);
  return { ...plainStrings(dictionary.textOf(table.rows, table.size), table.size), indexes };
}

function binaries(values: Uint8Array[], length: number): FlatValues {
  const bounds = new Int32Array(length + 1);
  for (let i = 0; i < length; i++) bounds[i + 1] = bounds[i] + values[i].length;
  // Strings are copied a word at a time, which reads a little past the last one.
  const bytes = Buffer.concat(values.slice(0, length), bounds[length] + SLACK);
  return strings({ type: 'text', bytes, starts: bounds, ends: bounds.subarray(1), ascii: false }, length);
}

function strings(text: TextColumn, length: number): FlatValues {
  const [dictionary, indexes, view] = [new Dictionary(), new Int32Array(length), viewOf(text.bytes)];
  for (let i = 0; i < length; i++) {
    indexes[i] = dictionary.codeOf(view, text.starts[i], text.ends[i]);
    if (isTooVaried(dictionary.size, i, length)) return plainStrings(text, length);
  }
  return { ...plainStrings(dictionary.entries, dictionary.size), indexes };
}

function plainStrings(text: TextColumn, entries: number): FlatValues {
  const { bytes, starts, ends } = text;
  let size = 0;
  for (let i = 0; i < entries; i++) size += 4 + ends[i] - starts[i];
  const [from, to] = [viewOf(bytes), new DataView(new ArrayBuffer(size + 4))];
  for (let i = 0, at = 0; i < entries; at += 4 + ends[i] - starts[i], i++) {
    to.setInt32(at, ends[i] - starts[i], true);
    copyBytes(from, starts[i], ends[i], to, at + 4);
  }
  const isLess = (a: number, b: number) => {
    let [x, y] = [starts[a], starts[b]];
    for (; x < ends[a] && y < ends[b]; x++, y++) if (bytes[x] !== bytes[y]) return bytes[x] < bytes[y];
    return y < ends[b];
  };
  const [min_value, max_value] = extremes(entries, isLess).map(
    (n) => new Uint8Array(bytes.subarray(starts[n], ends[n])),
  );
  return { plain: new Uint8Array(to.buffer, 0, size), entries, statistics: { min_value, max_value } };
}
