import { invalidArgument } from './origin.ts';
import type { Origin } from './plan.ts';

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** About 3,000 years. Added to any timestamp, it still gives an exact integer. */
const LONGEST = 1e14;

export function milliseconds(value: unknown, least: number, name: string, origin: Origin): number {
  const parts = typeof value === 'string' ? /^(-?\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(value) : null;
  // 1.1 * 1000 is not quite 1100.
  const ms = (parts ? Number((Number(parts[1]) * UNITS[parts[2]]).toPrecision(15)) : value) as number;
  if (Number.isInteger(ms) && ms >= least && Math.abs(ms) <= LONGEST) return ms;
  const bound = least > -Infinity ? ` (at least ${least})` : '';
  throw invalidArgument(
    origin,
    name,
    `whole milliseconds${bound} or a duration such as '2s', '5m', '1h' or '1d'`,
    value,
  );
}

/** Whole milliseconds, or a text such as `'250ms'`, `'2s'`, `'1.5m'`, `'8h'` or `'1d'`. */
export type Duration = number | string;
