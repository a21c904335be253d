import { show } from '@threadfold/codec';
import { invalidArgument as invalid, misuse, type Origin, originOf } from '@threadfold/engine';

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
/** About 3,000 years. Added to any timestamp, it still gives an exact integer. */
const LONGEST = 1e14;

export { invalid, misuse, originOf };

export function milliseconds(value: unknown, least: number, name: string, origin: Origin): number {
  const parts = typeof value === 'string' ? /^(-?\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/.exec(value) : null;
  // 1.1 * 1000 is not quite 1100.
  const ms = (parts ? Number((Number(parts[1]) * UNITS[parts[2]]).toPrecision(15)) : value) as number;
  if (Number.isInteger(ms) && ms >= least && Math.abs(ms) <= LONGEST) return ms;
  const bound = least > -Infinity ? ` (at least ${least})` : '';
  throw invalid(origin, name, `whole milliseconds${bound} or a duration such as '2s', '5m', '1h' or '1d'`, value);
}

export function positiveCount(value: unknown, name: string, origin: Origin): number {
  if (Number.isSafeInteger(value) && (value as number) >= 1) return value as number;
  throw invalid(origin, name, 'a whole number of at least 1', value);
}

export function flag(value: unknown, name: string, origin: Origin): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? false;
  throw invalid(origin, name, 'true or false', value);
}

export function text(value: unknown, name: string, origin: Origin): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalid(origin, name, 'a text that is not empty', value);
}

/** A misspelt option would otherwise be ignored in silence. */
export function optionsOf<O extends object>(given: O | undefined, names: (keyof O)[], origin: Origin): Partial<O> {
  if (given === undefined) return {};
  if (typeof given !== 'object' || given === null || given instanceof AbortSignal) {
    throw invalid(origin, 'its options', `an object with any of ${names.join(', ')}`, given);
  }
  const unknown = Object.keys(given).find((name) => !names.includes(name as keyof O));
  if (unknown === undefined) return given;
  throw misuse(origin, `there is no option ${show(unknown)}. There are ${names.join(', ')}.`);
}
