// Which JavaScript values each type of column takes.
import { show } from '@threadfold/codec';
import { parseJson } from '../json/parse.ts';
import { toJson } from '../json/stringify.ts';
import { Flaw } from '../source/bad-records.ts';
import { unscaledOf } from './decimals.ts';
import { describeShape, isDecimal, type LeafType, type Shape, TYPE_ADVICE } from './schema.ts';
import { isKeyed, unwritable, wellFormed } from './values.ts';

export const DAY_MS = 86_400_000;
export const INTEGER_BITS = { int8: 8, int16: 16, int32: 32 };

export const fitsInteger = (value: number, bits: number) => (value << (32 - bits)) >> (32 - bits) === value;
/** A float32 is rounded by its nature, so only a number that would become infinite does not fit. */
export const fitsFloat32 = (value: number) => Number.isFinite(Math.fround(value)) || !Number.isFinite(value);

/** A value that is not null, in the form that the writers take. Undefined if the type would alter it. */
export function storedValue(value: unknown, type: LeafType): unknown {
  if (isDecimal(type)) return unscaledOf(value, type) === undefined ? undefined : value;
  switch (type) {
    case 'string':
      return typeof value === 'string' ? wellFormed(value) : undefined;
    case 'number':
      if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : undefined;
      return typeof value === 'number' ? value : undefined;
    case 'boolean':
      return typeof value === type ? value : undefined;
    case 'float32':
      return typeof value === 'number' && fitsFloat32(value) ? Math.fround(value) : undefined;
    case 'int8':
    case 'int16':
    case 'int32': {
      const number = typeof value === 'bigint' ? Number(value) : value;
      return typeof number === 'number' && fitsInteger(number, INTEGER_BITS[type]) ? number : undefined;
    }
    case 'uint32':
      return typeof value === 'number' && value >>> 0 === value ? value : undefined;
    case 'bigint':
      if (Number.isSafeInteger(value)) return BigInt(value as number);
      return typeof value === 'bigint' && BigInt.asIntN(64, value) === value ? value : undefined;
    case 'uint64':
      return typeof value === 'bigint' && BigInt.asUintN(64, value) === value ? BigInt.asIntN(64, value) : undefined;
    case 'date':
    case 'timestamp':
    case 'local timestamp':
      return value instanceof Date && !Number.isNaN(value.getTime()) ? new Date(value) : undefined;
    case 'timestamp in microseconds':
    case 'local timestamp in microseconds':
      return typeof value === 'bigint' ? value : undefined;
    case 'day':
      return dayOf(value);
    case 'bytes':
      return value instanceof Uint8Array ? value : undefined;
    case 'json': {
      const text = toJson(value);
      // Readers would round a longer integer.
      return /\d{16}/.test(text) && parseJson(text, {}) instanceof Flaw ? undefined : text;
    }
  }
}

function dayOf(value: unknown): Date | undefined {
  if (value instanceof Date) return value.getTime() % DAY_MS === 0 ? new Date(value) : undefined;
  const day = typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) ? new Date(value) : undefined;
  // `Date` would take 30 February for a day in March.
  return day?.toJSON()?.startsWith(value as string) ? day : undefined;
}

/** A declared struct may lack a property of the value, which must not be dropped unseen. */
export function fitsStruct(value: unknown, fields: Map<string, Shape>): value is Record<string, unknown> {
  return isKeyed(value) && Object.keys(value).every((name) => fields.has(name) || (value[name] ?? null) === null);
}

/** The entries of a `Map` or an object, for a map column. Undefined for any other value. */
export function entriesOf(map: unknown, keyShape: Shape): unknown[][] | undefined {
  if (map instanceof Map) return [...map];
  return isKeyed(map) ? Object.entries(map).map(([key, value]) => [keyFromText(key, keyShape), value]) : undefined;
}

/** A map that has been read is an object, whose keys are text. This gives such a key its type again. */
function keyFromText(text: string, shape: Shape): unknown {
  if (shape === 'boolean') return text === 'true' ? true : text === 'false' ? false : text;
  if (shape === 'bigint') return /^-?\d+$/.test(text) ? BigInt(text) : text;
  if (['number', 'float32', 'int8', 'int16', 'int32'].includes(shape as string))
    return String(Number(text)) === text ? Number(text) : text;
  const isTime = ['date', 'day', 'timestamp', 'local timestamp'].includes(shape as string);
  return isTime && new Date(text).toJSON() === text ? new Date(text) : text;
}

/** The error for a value that its column cannot hold. `column` is such as `Parquet column`, followed by the name. */
export function misfit(value: unknown, shape: Shape, name: string, column: string): Error {
  const hint = isDecimal(shape)
    ? 'It has too many digits before or after the point, or is no number. '
    : shape === 'day'
      ? "A day is a Date at midnight UTC, or text such as '2024-01-31'. "
      : shape === 'bigint' && Number.isInteger(value)
        ? 'A number beyond 2^53 may have lost digits already, so give it as a BigInt. '
        : '';
  return unwritable(value, `to the ${column} ${show(name)}, which expects ${describeShape(shape)}`, hint + TYPE_ADVICE);
}
