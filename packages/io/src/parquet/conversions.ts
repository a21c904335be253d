import type { SchemaElement } from 'hyparquet';
import { timestampUnitOf } from './stored-types.ts';

/** The numbers are those of assembly/parquet-values.ts. */
const Kernel = {
  copy: 0,
  unsigned: 1,
  float: 2,
  decimal32: 3,
  decimal64: 4,
  decimalBytes: 5,
  days: 6,
  MILLIS: 7,
  MICROS: 8,
  NANOS: 9,
  julian: 10,
};
const SIZES = { INT32: 4, FLOAT: 4, INT64: 8, DOUBLE: 8, INT96: 12 };
const WIDEST_DECIMAL = 16;

/** How a flat column's stored values become a typed column. */
export interface Conversion {
  type: 'int32' | 'number' | 'bigint' | 'date' | 'boolean' | 'string';
  kernel: number;
  /** The bytes of one stored value, where all have the same. */
  size: number;
  /** What a decimal is divided by. */
  scale: number;
}

/** The bytes of one value in the plain encoding, or 0 if values differ in length or are single bits. */
export const storedSizeOf = ({ type, type_length = 0 }: SchemaElement) =>
  type === 'FIXED_LEN_BYTE_ARRAY' ? type_length : (SIZES[type as keyof typeof SIZES] ?? 0);

/** Undefined for the rarer types, which hyparquet converts. Where both could, they give the same values. */
export function conversionOf(element: SchemaElement, isLossless = false): Conversion | undefined {
  const unit = timestampUnitOf(element);
  if (isLossless && unit)
    return unit === 'MICROS'
      ? conversionOf({ ...element, converted_type: undefined, logical_type: undefined })
      : undefined;
  const { type, converted_type: converted, logical_type: logical, repetition_type, num_children } = element;
  if (num_children || repetition_type === 'REPEATED' || !type) return undefined;
  const size = storedSizeOf(element);
  const as = (to: Conversion['type'], kernel = Kernel.copy, scale = 1): Conversion => ({
    type: to,
    kernel,
    size,
    scale,
  });
  if (converted === 'DECIMAL') {
    const scale = 10 ** (element.scale ?? 0);
    if (!(scale >= 1 && scale <= 1e38)) return undefined;
    if (type === 'INT32' || type === 'INT64')
      return as('number', type === 'INT32' ? Kernel.decimal32 : Kernel.decimal64, scale);
    return type === 'FIXED_LEN_BYTE_ARRAY' && size > 0 && size <= WIDEST_DECIMAL
      ? as('number', Kernel.decimalBytes, scale)
      : undefined;
  }
  if (type === 'BYTE_ARRAY')
    return converted === 'UTF8' && (logical?.type ?? 'STRING') === 'STRING' ? as('string') : undefined;
  const isBare = !converted && !logical;
  if (type !== 'INT32' && type !== 'INT64') {
    if (!isBare || type === 'FIXED_LEN_BYTE_ARRAY') return undefined;
    return type === 'INT96'
      ? as('date', Kernel.julian)
      : type === 'BOOLEAN'
        ? as('boolean')
        : as('number', type === 'FLOAT' ? Kernel.float : Kernel.copy);
  }
  if (converted === 'DATE') return type === 'INT32' ? as('date', Kernel.days) : undefined;
  if (unit) return type === 'INT64' ? as('date', Kernel[unit as 'MILLIS']) : undefined;
  if (!/^(U?INT_|TIME_|$)/.test(converted ?? '') || !['INTEGER', 'TIME'].includes(logical?.type ?? 'INTEGER'))
    return undefined;
  const unsignedBits =
    logical?.type === 'INTEGER' && !logical.isSigned
      ? logical.bitWidth
      : Number(/^UINT_(\d+)/.exec(converted ?? '')?.[1]);
  if (unsignedBits >= 32) return type === 'INT32' && unsignedBits === 32 ? as('number', Kernel.unsigned) : undefined;
  return as(type === 'INT32' ? 'int32' : 'bigint');
}
