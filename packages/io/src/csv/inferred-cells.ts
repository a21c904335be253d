// The spellings that a column with an inferred type accepts. They are fewer than those of a declared type, because the
// user has not agreed to lose anything: `007`, `+47`, `12E3` and a 16-digit card number are all text.
// `isSurelyLossless` in assembly/csv.ts accepts the commonest of them, and leaves the other cells to these functions.
import type { InferredType } from '../source/types.ts';
import { isPrintedAs } from '../source/whole-numbers.ts';
import { parseDate } from './dates.ts';

const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+(?:e[+-]?\d+)?|e[+-]\d+)?$/i;
const SPECIAL_NUMBER = /^(?:NaN|-?Infinity)$/;
/** A Date has milliseconds, so any further digits must be zeros. */
const ISO_DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,3}0*)?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?$/;
/** Every decimal with so many digits survives the trip through a double. */
const SAFE_DIGITS = 15;

function losslessNumber(text: string): number | undefined {
  if (SPECIAL_NUMBER.test(text)) return Number(text);
  if (!NUMBER.test(text)) return undefined;
  const number = Number(text);
  if (!/[.e]/i.test(text)) return text.replace('-', '').length <= SAFE_DIGITS ? number : undefined;
  if (!Number.isFinite(number)) return undefined;
  if (isPrintedAs(number, text)) return number;
  // C and SQL tools print a double with more digits than it needs, as in 0.10000000000000001.
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+/, '');
  const reprinted = digits.length <= 100 && Math.abs(number).toExponential(digits.length - 1);
  return reprinted && reprinted.replace(/e.*|\D/g, '') === digits ? number : undefined;
}

/** The value of a trimmed cell that is not empty, or undefined if the type cannot hold it without loss. */
export function inferredValue(text: string, { type, decimal }: InferredType): unknown {
  if (type === 'boolean') return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
  if (type === 'number' && decimal === '.') return losslessNumber(text);
  if (type === 'number' && decimal === 'unknown') return /[.,]/.test(text) ? undefined : losslessNumber(text);
  if (type === 'number') return text.includes('.') ? undefined : losslessNumber(text.replace(',', '.'));
  const date = ISO_DATE.test(text) && parseDate(text, undefined);
  return date instanceof Date ? date : undefined;
}
