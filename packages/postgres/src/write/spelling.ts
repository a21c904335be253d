import { show, ThreadfoldError } from '@threadfold/codec';
import { textOf, toJson } from '@threadfold/io';
import type { Form, NewType, PostgresColumn } from '../plans.ts';
import { literal } from '../sql.ts';

// Values as the text that Postgres parses.

const isNull = (value: unknown) => value === null || value === undefined;

export function unwritable(value: unknown, column: string, why: string): ThreadfoldError {
  return new ThreadfoldError(
    'UNWRITABLE_VALUE',
    `Cannot write ${show(value)} to the Postgres column ${show(column)}: ${why}.`,
  );
}

/** Of a value that is not null. */
export function spell(value: unknown, column: PostgresColumn): string {
  const isList =
    Array.isArray(value) || value instanceof Set || (ArrayBuffer.isView(value) && !(value instanceof DataView));
  if (!column.isArray || !isList) return column.isArray && typeof value === 'string' ? value : scalar(value, column);
  const items = Array.from(value as Iterable<unknown>, (item) => {
    if (isNull(item)) return 'NULL';
    return Array.isArray(item) && column.form !== 'json' ? spell(item, column) : arrayItem(scalar(item, column));
  });
  return `{${items.join(',')}}`;
}

export const arrayItem = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;

function scalar(value: unknown, { name, form }: PostgresColumn): string {
  if (form === 'json') return toJson(value);
  if (typeof value === 'string') return form === 'bytes' ? hex(Buffer.from(value)) : value;
  // A large double prints with zeros in place of its last digits.
  if (
    typeof value === 'number' &&
    Math.abs(value) > Number.MAX_SAFE_INTEGER &&
    form === 'bigint' &&
    Number.isFinite(value)
  )
    return String(BigInt(value));
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw unwritable(value, name, 'it is no time. Make it null');
    return timeOf(value);
  }
  if (!(value instanceof Uint8Array)) return textOf(value);
  if (form !== 'bytes') throw unwritable(value, name, 'it is not of the type bytea. Convert it with map');
  return hex(value);
}

const hex = ({ buffer, byteOffset, length }: Uint8Array) =>
  `\\x${Buffer.from(buffer, byteOffset, length).toString('hex')}`;

/** In UTC, which a `timestamp` or a `date` takes as it stands. Postgres has no year 0, and no sign before a year. */
function timeOf(date: Date): string {
  const [iso, year] = [date.toISOString(), date.getUTCFullYear()];
  if (year >= 1 && year <= 9999) return iso;
  return `${String(year < 1 ? 1 - year : year).padStart(4, '0')}${iso.slice(-20)}${year < 1 ? ' BC' : ''}`;
}

/** The type that a value that is not null asks of a new column. */
export function newTypeOf(value: unknown): NewType {
  switch (typeof value) {
    case 'number':
      return Object.is(value | 0, value) ? 'integer' : 'double precision';
    case 'bigint':
      return BigInt.asIntN(64, value) === value ? 'bigint' : 'numeric';
    case 'string':
      return 'text';
    case 'boolean':
      return 'boolean';
    default:
      return value instanceof Date ? 'timestamptz' : value instanceof Uint8Array ? 'bytea' : 'jsonb';
  }
}

export function formOf(type: NewType): Form {
  return type === 'jsonb' ? 'json' : type === 'bytea' ? 'bytes' : 'text';
}

const NUMBERS: NewType[] = ['integer', 'double precision', 'bigint', 'numeric'];

export function widerType(a: NewType | undefined, b: NewType | undefined, column: string): NewType | undefined {
  if (a === b || !a || !b) return a ?? b;
  if (NUMBERS.includes(a) && NUMBERS.includes(b)) return a === 'integer' ? b : b === 'integer' ? a : 'numeric';
  throw new ThreadfoldError(
    'UNWRITABLE_VALUE',
    `The new Postgres column ${show(column)} would hold both ${a} and ${b}. Convert it with map, or create the table first.`,
  );
}

/** A literal of no type, as a parameter is. */
export function parameterOf(value: unknown, index: number): string {
  if (isNull(value)) return 'NULL';
  const form = value instanceof Uint8Array ? 'bytes' : 'text';
  return literal(spell(value, { name: `$${index + 1}`, form, isArray: Array.isArray(value) }));
}
