// What the statistics in the log say of a file's columns. A file that is skipped by wrong bounds is lost without an
// error, so each bound is widened by whatever its writer may have cut off or rounded.
import type { ColumnBounds } from '@threadfold/codec';
import type { Settings } from '@threadfold/io';
import type { AddFile } from '../protocol/actions.ts';
import { microsecondsIn } from '../protocol/partition-values.ts';
import { type DataType, decimalOf, type Field, physicalNameOf } from '../protocol/schema.ts';
import type { TableDefinition } from '../protocol/table.ts';

export interface FileStatistics {
  numRecords?: number | bigint;
  /** These three are by physical column name. */
  minValues?: Record<string, unknown>;
  maxValues?: Record<string, unknown>;
  nullCount?: Record<string, unknown>;
}

export const UNKNOWN: ColumnBounds = { type: 'other', hasNulls: true, hasNaNs: true };
/** Writers cut a string's bounds off after so many characters, unless the table says otherwise. */
export const STRING_PREFIX = 32;
const ASCII = /^[ -~]*$/;

export function statisticsIn({ stats, stats_parsed }: Pick<AddFile, 'stats' | 'stats_parsed'>): FileStatistics {
  try {
    return (stats ? JSON.parse(stats) : stats_parsed) ?? {};
  } catch {
    // Statistics are optional, so damaged ones count as none.
    return {};
  }
}

/** The bounds of a column's values as the reader gives them under these options, or `null` if all are null. */
export function boundsOf(
  field: Field,
  { numRecords, minValues, maxValues, nullCount }: FileStatistics,
  table: Pick<TableDefinition, 'mapping' | 'properties'>,
  { int64, decimals }: Pick<Settings, 'int64' | 'decimals'>,
): ColumnBounds | null {
  const [{ type }, name] = [field, physicalNameOf(field, table.mapping)];
  if (typeof type !== 'string') return UNKNOWN;
  const nulls = numberOf(nullCount?.[name]);
  if (nulls === numberOf(numRecords)) return null;
  const [least, most] = [minValues?.[name], maxValues?.[name]];
  const flags = { hasNulls: nulls !== 0, hasNaNs: type === 'float' || type === 'double' };
  if (type === 'string') {
    const prefix = Math.min(
      STRING_PREFIX,
      Number(table.properties['delta.dataSkippingStringPrefixLength']) || Infinity,
    );
    return { type, ...flags, ...stringRange(least, most, prefix) };
  }
  const kind = kindOf(type, int64, decimals);
  if (!kind) return UNKNOWN;
  const [min, max] = [widened(least, type, -1), widened(most, type, 1)];
  return { type: kind, ...flags, ...(min <= max && { min, max }) };
}

const numberOf = (value: unknown) => (typeof value === 'number' || typeof value === 'bigint' ? Number(value) : NaN);

function kindOf(
  type: string,
  int64: Settings['int64'],
  decimals: Settings['decimals'],
): ColumnBounds['type'] | undefined {
  if (type === 'long') return int64 === 'number' ? 'number' : 'bigint';
  if (decimalOf(type)) return (decimals ?? 'number') === 'number' ? 'number' : undefined;
  if (['date', 'timestamp', 'timestamp_ntz'].includes(type)) return 'date';
  return ['integer', 'short', 'byte', 'float', 'double'].includes(type) ? 'number' : undefined;
}

/** `direction` is -1 for a lower bound and 1 for an upper one. NaN if there is none. */
function widened(bound: unknown, type: DataType, direction: number): number {
  if (type === 'date' || type === 'timestamp' || type === 'timestamp_ntz') {
    const time =
      bound instanceof Date
        ? bound.getTime()
        : typeof bound === 'string'
          ? Number(microsecondsIn(bound) ?? NaN) / 1000
          : NaN;
    // Timestamps are cut to milliseconds, in the log and by the reader.
    return type === 'date' ? time : Math.round(time) + direction;
  }
  const number = numberOf(bound);
  // A float is printed with few digits, also in a column that has been widened to double. Decimals may have been rounded.
  if (type === 'float' || type === 'double')
    return direction * Math.max(direction * number, direction * Math.fround(number));
  return decimalOf(type) ? number + direction * Math.abs(number) * 1e-14 : number;
}

/** Only ASCII bounds are used, since the log orders strings by their UTF-8 bytes and JavaScript by UTF-16 units. */
function stringRange(min: unknown, max: unknown, prefix: number): Pick<ColumnBounds, 'min' | 'max'> {
  if (typeof min !== 'string' || typeof max !== 'string') return {};
  const upper = max.length < prefix ? max : above(max.slice(0, prefix));
  return upper !== undefined && ASCII.test(min) && ASCII.test(upper) && min <= upper ? { min, max: upper } : {};
}

/** A text that sorts after every text with this start. Undefined unless the last character is ASCII and can be raised. */
export function above(start: string): string | undefined {
  return /[ -}]$/.test(start)
    ? start.slice(0, -1) + String.fromCharCode(start.charCodeAt(start.length - 1) + 1)
    : undefined;
}
