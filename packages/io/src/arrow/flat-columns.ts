// Turns Arrow arrays that have no children into the engine's columns. Numbers and strings are used where they lie.
import { BytePool, type Column, valuesOf } from '@threadfold/codec';
import { DateUnit, IntervalUnit, Precision, Type } from '@uwdata/flechette/src/constants.js';
import { check } from '../storage/errors.ts';
import type { Kind } from '../table/kinds.ts';
import {
  dayColumn,
  integerColumn,
  safeNumbersOf,
  stringColumn,
  timeColumn,
  uuidText,
  valuesWhere,
} from '../table/typed-columns.ts';
import { integerOf, type ValueRules } from '../table/value-rules.ts';
import { type ArrowArray, bitsOf, boundsOf, itemsOf } from './arrays.ts';

/** Some rows of an array. */
export interface Rows {
  array: ArrowArray;
  start: number;
  end: number;
  /** A 1 for each row that is null, or that lies within a null. */
  nulls: Uint8Array | undefined;
  /** The type that the values have in the whole table. */
  kind: Kind;
  rules: ValueRules;
}

const VIEW_BYTES = 16;
const LONGEST_INLINE = 12;
/** A decimal of up to so many digits becomes a number without loss, and so needs no check. */
export const SAFE_DIGITS = 15;

export function flatColumnOf(rows: Rows): Column {
  const { array, start, end, nulls, rules } = rows;
  const { type } = array;
  const values = <View>(View: Parameters<typeof itemsOf<View>>[0]) => itemsOf(View, array, 1, start, end);
  switch (type.typeId) {
    case Type.Null:
      return new Array(end - start).fill(null);
    case Type.Bool:
      return { type: 'boolean', flags: bitsOf(array, 1, start, end) };
    case Type.Int:
    case Type.Time:
    case Type.Duration:
      return integersOf(values(type.values as Int32ArrayConstructor), rows);
    case Type.Float:
      if (type.precision === Precision.HALF) return Float64Array.from(values(Uint16Array), fromHalf);
      return type.precision === Precision.SINGLE ? new Float64Array(values(Float32Array)) : values(Float64Array);
    case Type.Date:
      return type.unit === DateUnit.DAY ? dayColumn(values(Int32Array)) : timeColumn(values(BigInt64Array), 1000);
    case Type.Timestamp:
      return timeColumn(values(BigInt64Array), 1000 ** type.unit);
    case Type.Decimal:
      return decimalsOf(rows, type.bitWidth / 8, type.scale);
    case Type.Interval:
      return intervalsOf(rows, type.unit);
    case Type.FixedSizeBinary:
      return fixedWidthValues(rows, type.stride, array.extension === 'arrow.uuid' ? uuidText : ownBytes);
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View: {
      const { bytes, bounds } = variableWidthBytes(rows);
      const strings = stringColumn(bytes, bounds, nulls);
      if (array.extension !== 'arrow.json') return strings;
      const texts = valuesOf(strings, end - start);
      return valuesWhere(end - start, nulls, (row) => rules.parsed(texts[row] as string));
    }
    default: {
      check(type.typeId !== Type.NONE, 'a field has no type');
      const { bytes, bounds } = variableWidthBytes(rows);
      return valuesWhere(end - start, nulls, (row) => ownBytes(bytes.subarray(bounds[row], bounds[row + 1])));
    }
  }
}

const ownBytes = (bytes: Buffer) => new Uint8Array(bytes);

function integersOf(stored: Int32Array | BigInt64Array | Uint32Array | BigUint64Array, rows: Rows): Column {
  const { array, nulls, rules, kind } = rows;
  if (array.extension === 'arrow.bool8')
    return { type: 'boolean', flags: Uint8Array.from(stored as Int32Array, (n) => Number(n !== 0)) };
  if (stored instanceof BigUint64Array) {
    const convert = rules.forInteger('int64', kind);
    return valuesWhere(stored.length, nulls, (row) => (convert ? convert(stored[row]) : stored[row]));
  }
  if (stored instanceof Uint32Array) return integerColumn(new Float64Array(stored), nulls, rules, kind);
  return integerColumn(
    stored.BYTES_PER_ELEMENT < 4 ? new Int32Array(stored as Int32Array) : stored,
    nulls,
    rules,
    kind,
  );
}

function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 2 ** (exponent - 15) * (1 + fraction) : 2 ** -14 * fraction);
}

function decimalsOf(rows: Rows, width: number, scale: number): Column {
  const { array, start, end, rules, kind } = rows;
  check(Math.abs(scale) <= 128, 'a decimal has an impossible scale');
  const words = width / 4;
  const mayDivide = (rules.settings.decimals ?? 'number') === 'number' && scale >= 0 && scale <= SAFE_DIGITS;
  const numbers = mayDivide
    ? safeNumbersOf(itemsOf(Int32Array, array, 1, words * start, words * end), words)
    : undefined;
  if (numbers?.every((unscaled) => Math.abs(unscaled) < 10 ** SAFE_DIGITS)) {
    // Both operands are exact, so the quotient is the double that is nearest to the decimal.
    const divisor = Number(`1e${scale}`);
    for (let row = 0; row < numbers.length; row++) numbers[row] /= divisor;
    return numbers;
  }
  const convert = rules.forDecimal(scale, kind);
  return fixedWidthValues(rows, width, (bytes) => convert(integerOf(ownBytes(bytes).reverse())));
}

function intervalsOf(rows: Rows, unit: number): Column {
  const interval = (months: number, days: number, nanoseconds: bigint) => ({ months, days, nanoseconds });
  if (unit === IntervalUnit.YEAR_MONTH)
    return fixedWidthValues(rows, 4, (bytes) => interval(bytes.readInt32LE(), 0, 0n));
  return unit === IntervalUnit.DAY_TIME
    ? fixedWidthValues(rows, 8, (bytes) => interval(0, bytes.readInt32LE(), BigInt(bytes.readInt32LE(4)) * 1_000_000n))
    : fixedWidthValues(rows, 16, (bytes) =>
        interval(bytes.readInt32LE(), bytes.readInt32LE(4), bytes.readBigInt64LE(8)),
      );
}

function fixedWidthValues(
  { array, start, end, nulls }: Rows,
  width: number,
  valueIn: (bytes: Buffer) => unknown,
): Column {
  const bytes = array.buffer(1);
  check(width >= 0 && end * width <= bytes.length, 'a buffer is too short');
  return valuesWhere(end - start, nulls, (row) =>
    valueIn(bytes.subarray((start + row) * width, (start + row + 1) * width)),
  );
}

/** The strings or byte strings end to end. */
function variableWidthBytes(rows: Rows): { bytes: Buffer; bounds: Int32Array } {
  const { array, start, end } = rows;
  if (array.type.typeId === Type.Utf8View || array.type.typeId === Type.BinaryView) return bytesOfViews(rows);
  const { first, bounds } = boundsOf(array, start, end, array.buffer(2).length);
  return { bytes: array.buffer(2).subarray(first, first + bounds[end - start]), bounds };
}

/** A view has four words: a length, then either the bytes themselves, or a prefix, a buffer's number and an offset in it. */
function bytesOfViews({ array, start, end, nulls }: Rows): { bytes: Buffer; bounds: Int32Array } {
  const views = itemsOf(Int32Array, array, 1, 4 * start, 4 * end);
  const [pool, bounds] = [new BytePool(), new Int32Array(end - start + 1)];
  for (let row = 0; row < end - start; row++) {
    const length = nulls?.[row] ? 0 : views[4 * row];
    const isInline = length <= LONGEST_INLINE;
    const source = array.buffer(isInline ? 1 : 2 + views[4 * row + 2]);
    const from = isInline ? (start + row) * VIEW_BYTES + 4 : views[4 * row + 3];
    check(length >= 0 && from >= 0 && from + length <= source.length, 'a string view points past its buffer');
    pool.reserve(length);
    if (length > 4 * LONGEST_INLINE) source.copy(pool.bytes, pool.length, from, from + length);
    else for (let n = 0, { bytes, length: at } = pool; n < length; n++) bytes[at + n] = source[from + n];
    pool.length += length;
    bounds[row + 1] = pool.length;
  }
  return { bytes: pool.bytes.subarray(0, pool.length), bounds };
}
