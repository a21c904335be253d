import type { ParquetWriter } from 'hyparquet-writer';
import { type DecimalType, digitsOf, isDecimal, type LeafType, type Shape, settled } from '../sink/schema.ts';

type SchemaElement = ParquetWriter['schema'][number];

type LeafElement = Omit<SchemaElement, 'name'>;

const MICROSECONDS: LeafElement = {
  type: 'INT64',
  converted_type: 'TIMESTAMP_MICROS',
  logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
};
const LOCAL_MICROSECONDS: LeafElement = {
  type: 'INT64',
  logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MICROS' },
};

const ELEMENTS: Record<Exclude<LeafType, DecimalType>, LeafElement> = {
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  number: { type: 'DOUBLE' },
  float32: { type: 'FLOAT' },
  int8: { type: 'INT32', converted_type: 'INT_8' },
  int16: { type: 'INT32', converted_type: 'INT_16' },
  int32: { type: 'INT32' },
  uint32: { type: 'INT32', converted_type: 'UINT_32' },
  bigint: { type: 'INT64' },
  uint64: { type: 'INT64', converted_type: 'UINT_64' },
  boolean: { type: 'BOOLEAN' },
  date: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
  day: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
  timestamp: MICROSECONDS,
  'timestamp in microseconds': MICROSECONDS,
  'local timestamp': LOCAL_MICROSECONDS,
  'local timestamp in microseconds': LOCAL_MICROSECONDS,
  bytes: { type: 'BYTE_ARRAY' },
  json: { type: 'BYTE_ARRAY', converted_type: 'JSON' },
};

export const WIDE_DECIMAL_BYTES = 16;

function leafElementOf(type: LeafType): LeafElement {
  if (!isDecimal(type)) return ELEMENTS[type];
  const digits = digitsOf(type);
  const stored: LeafElement =
    digits.precision > 18
      ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: WIDE_DECIMAL_BYTES }
      : { type: digits.precision > 9 ? 'INT64' : 'INT32' };
  return { ...stored, ...digits, converted_type: 'DECIMAL', logical_type: { type: 'DECIMAL', ...digits } };
}

export const physicalTypeOf = (type: LeafType) => leafElementOf(type).type as NonNullable<SchemaElement['type']>;

export function elementsOf(name: string, given: Shape): SchemaElement[] {
  const shape = settled(given);
  const optional = { name, repetition_type: 'OPTIONAL' } as const;
  if (typeof shape === 'string') return [{ ...optional, ...leafElementOf(shape) }];
  if ('fields' in shape) {
    const fields = [...shape.fields].flatMap(([field, inner]) => elementsOf(field, inner));
    return [{ ...optional, num_children: shape.fields.size }, ...fields];
  }
  if ('key' in shape) {
    const [key, ...insideKey] = elementsOf('key', shape.key);
    return [
      { ...optional, converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      { ...key, repetition_type: 'REQUIRED' },
      ...insideKey,
      ...elementsOf('value', shape.value),
    ];
  }
  return [
    { ...optional, converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    ...elementsOf('element', shape.item),
  ];
}
