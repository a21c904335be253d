import { ThreadfoldError } from '@threadfold/codec';
import type { ParquetParsers } from 'hyparquet';

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const dateOf = (ticks: bigint, perMillisecond: bigint) =>
  new Date(Number(ticks / perMillisecond - (ticks % perMillisecond < 0n ? 1n : 0n)));

/** hyparquet's own drop a string's leading U+FEFF, and round times before 1970 upwards. */
export const parsers: Partial<ParquetParsers> = {
  stringFromBytes: (bytes) => bytes && utf8.decode(bytes),
  timestampFromMicroseconds: (micros) => dateOf(micros, 1000n),
  timestampFromNanoseconds: (nanos) => dateOf(nanos, 1_000_000n),
};

/**
 * Makes a decoded value a record's own. Rows with equal values share one dictionary entry, and a reducer that
 * mutated it would change them all. `onBigInt` converts each 64-bit integer.
 */
export function ownValue(value: unknown, onBigInt: ((value: bigint) => unknown) | undefined): unknown {
  if (typeof value === 'bigint' && onBigInt) return onBigInt(value);
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (Array.isArray(value)) return Array.from(value, (item) => ownValue(item, onBigInt));
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, ownValue(item, onBigInt)]));
}

export function exactNumber(value: bigint, path: string, column: string): number {
  if (Number.isSafeInteger(Number(value))) return Number(value);
  throw new ThreadfoldError(
    'BAD_RECORD',
    `${path}, column ${JSON.stringify(column)}: ${value} is too large for a number to hold exactly; leave out the option int64 to get bigints.`,
  );
}
