import { ThreadfoldError } from './errors.ts';
import { show } from './show.ts';

const UNITS = ['', 'k', 'm', 'g', 't'];

/** Reads a number of bytes, or a text such as `'256m'`. Units are powers of 1024. */
export function parseSize(size: unknown, optionName: string): number {
  const match =
    typeof size === 'string' ? /^(\d+(?:\.\d+)?)\s*([kmgt]?)(?:i?b)?$/.exec(size.trim().toLowerCase()) : null;
  const bytes = match ? Number(match[1]) * 1024 ** UNITS.indexOf(match[2]) : size;
  if (typeof bytes === 'number' && Number.isFinite(bytes) && bytes >= 1) return Math.floor(bytes);
  throw new ThreadfoldError(
    'INVALID_ARGUMENT',
    `${optionName} must be a positive number of bytes or a size such as '256m' or '4g', but it is ${show(size)}.`,
  );
}

export function formatSize(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return power === 0
    ? `${Math.round(bytes)} B`
    : `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power].toUpperCase()}B`;
}

/** The driver plans a task for each, and every writer of a shuffle keeps an entry for each. */
export const MOST_PARTITIONS = 1 << 20;
