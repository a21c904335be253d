// Decides from statistics, or from the values in a folder's name, that no row of a row group passes a predicate.
import type { ColumnBounds, ScanPredicate } from '@threadfold/codec';
import { type Comparison, holds, numbersAmong, rangeOf } from './comparison.ts';

/** What is known of a column in some rows: its bounds, or the one primitive value that it has throughout. */
type ColumnSummary = ColumnBounds | { constant: unknown };

/** False only if it is certain that no row passes. */
export function mayMatch(predicate: ScanPredicate, summaryOf: (column: string) => ColumnSummary | undefined): boolean {
  if ('parts' in predicate) {
    const matches = (part: ScanPredicate) => mayMatch(part, summaryOf);
    return predicate.op === 'and' ? predicate.parts.every(matches) : predicate.parts.some(matches);
  }
  const summary = summaryOf(predicate.column);
  if (!summary) return true;
  if ('constant' in summary) return holds(predicate, summary.constant);
  const { type, min, max, hasNulls, hasNaNs } = summary;
  if (type === 'other' || (hasNulls && holds(predicate, null))) return true;
  if (predicate.op === '===' && predicate.value === null) return false;
  if (min === undefined || max === undefined) return true;
  return type === 'string'
    ? stringsMayMatch(predicate, min as string, max as string)
    : numbersMayMatch(predicate, min as number, max as number, hasNaNs);
}

function numbersMayMatch(comparison: Comparison, min: number, max: number, hasNaNs: boolean): boolean {
  if (comparison.op === 'in')
    return numbersAmong(comparison.values).some((n) => (n >= min && n <= max) || (hasNaNs && Number.isNaN(n)));
  const range = rangeOf(comparison);
  return !range || (range.low <= max && range.high >= min);
}

/** The bounds are ASCII, so they bound the strings in JavaScript's order just as they do in that of UTF-8. */
function stringsMayMatch(comparison: Comparison, min: string, max: string): boolean {
  const isWithin = (value: unknown) => typeof value === 'string' && value >= min && value <= max;
  if (comparison.op === 'in') return comparison.values.some(isWithin);
  const { op, value } = comparison;
  if (op === '===') return isWithin(value);
  if (op === '!==') return min !== max || min !== value;
  // A string is compared with any other type as a number, and the bounds say nothing of that.
  return typeof value !== 'string' || holds(comparison, op === '<' || op === '<=' ? min : max);
}

/** The bounds of a column that has one value throughout. */
export function boundsOfValue(value: unknown): ColumnBounds {
  const known = { hasNulls: false, hasNaNs: false };
  if (typeof value === 'string' && /^[ -~]*$/.test(value)) return { type: 'string', min: value, max: value, ...known };
  const type = value instanceof Date ? 'date' : typeof value;
  const number = type === 'date' || type === 'number' || type === 'bigint' ? Number(value) : NaN;
  if (Number.isNaN(number)) return { type: 'other', hasNulls: true, hasNaNs: true };
  return { type: type as ColumnBounds['type'], min: number, max: number, ...known };
}
