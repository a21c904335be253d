// The Arrow type in which each type of saved column is stored.
import { DateUnit, Precision, TimeUnit } from '@uwdata/flechette/src/constants.js';
import {
  binary,
  bool,
  date,
  decimal,
  field,
  float,
  int,
  list,
  mapType,
  struct,
  timestamp,
  utf8,
} from '@uwdata/flechette/src/data-types.js';
import { digitsOf, isDecimal, type LeafType, type Shape, settled } from '../sink/schema.ts';
import type { DataType, Field } from './metadata.ts';

const LEAF_TYPES: Partial<Record<LeafType, DataType>> = {
  string: utf8(),
  json: utf8(),
  bytes: binary(),
  boolean: bool(),
  number: float(Precision.DOUBLE),
  float32: float(Precision.SINGLE),
  int8: int(8),
  int16: int(16),
  int32: int(32),
  uint32: int(32, false),
  bigint: int(64),
  uint64: int(64, false),
  day: date(DateUnit.DAY),
  date: timestamp(TimeUnit.MILLISECOND, 'UTC'),
};
const JSON_EXTENSION = new Map([
  ['ARROW:extension:name', 'arrow.json'],
  ['ARROW:extension:metadata', ''],
]);

export function arrowFieldOf(name: string, given: Shape, isNullable = true): Field {
  const shape = settled(given);
  return field(name, typeOf(shape), isNullable, shape === 'json' ? JSON_EXTENSION : undefined);
}

export function typeOf(shape: Exclude<Shape, 'null'>): DataType {
  if (isDecimal(shape)) return decimal(digitsOf(shape).precision, digitsOf(shape).scale, 128);
  if (typeof shape === 'string') return LEAF_TYPES[shape] as DataType;
  if ('item' in shape) return list(arrowFieldOf('item', shape.item));
  if ('fields' in shape) return struct([...shape.fields].map(([name, inner]) => arrowFieldOf(name, inner)));
  const entries = struct([arrowFieldOf('key', shape.key, false), arrowFieldOf('value', shape.value)]);
  return mapType(false, field('entries', entries, false));
}
